"""A matrix that is linear in some material properties, as a sum of a few known ones that are projected already."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from ..arrays import Floats, Mask
from ..parallel import summed
from ..space import Operator

_MOST = 20


@dataclass(frozen=True)
class _Direction:
    """Properties over the scale, and their matrix, with that matrix's products with the fields.

    Attributes:
        tested: As (test, field).
        at_held: As (field, held node).
    """

    properties: Floats
    matrix: Operator
    tested: Floats
    at_held: Floats


@dataclass(frozen=True)
class Directions:
    """A few sets of properties span all that a sweep asks for.

    Attributes:
        scale: The size of each property.
    """

    comm: MPI.Comm
    held: Mask
    scale: Floats
    known: tuple[_Direction, ...] = ()

    @classmethod
    def around(cls, comm: MPI.Comm, held: Mask, properties: Floats) -> "Directions":
        return cls(comm, held, np.where(properties > 0, properties, 1.0))

    def shares(self, properties: Floats) -> Floats | None:
        """The properties as a sum of the known ones; None if they are no such sum."""
        if properties.shape != self.scale.shape:
            return None
        shares, lacking = self._split(wanted := (properties / self.scale).ravel())
        return shares if np.abs(lacking).max() <= 1e-11 * np.abs(wanted).max() else None

    def spanning(self, properties: Floats, matrix: Callable[[], Operator]) -> "Directions":
        """With a further direction, if these properties need one and may have it. `matrix` gives theirs."""
        if (
            self.shares(properties) is not None
            or len(self.known) >= _MOST
            or properties.shape != self.scale.shape
        ):
            return self
        # Only the part that is new, so that the directions stay orthogonal.
        shares, lacking = self._split((properties / self.scale).ravel())
        again, lacking = self._split(lacking)
        new = matrix()
        if self.known:
            new = Operator(new.matrix.copy())
            self._add_to(new.matrix, -(shares + again))
        added = _Direction(lacking, new, np.zeros((0, 0)), np.zeros((0, int(self.held.sum()))))
        return replace(self, known=(*self.known, added))

    def projected(self, fields: Floats, lifted: int, sketches: Floats) -> "Directions":
        """For a basis that has only grown since the last time. The tests are the free fields and the sketches."""

        def grown(each: _Direction) -> _Direction:
            if (old := len(each.at_held)) == len(fields):
                return each
            products = np.array([*map(each.matrix, fields[old:])])
            columns = summed(self.comm, np.vstack([fields @ products.T, sketches @ products.T]))[lifted:]
            if old:  # The matrix is symmetric, so the new fields' products give the new rows too.
                rows = summed(self.comm, products @ fields[:old].T)
                columns = np.hstack([np.insert(each.tested, old - lifted, rows, axis=0), columns])
            return replace(each, tested=columns, at_held=np.vstack([each.at_held, products[:, self.held]]))

        return replace(self, known=tuple(map(grown, self.known)))

    def tested(self, shares: Floats) -> Floats:
        """The matrix, as (test, field)."""
        return np.asarray(sum(share * each.tested for share, each in zip(shares, self.known, strict=True)))

    def held_rows(self, shares: Floats) -> Floats:
        """The matrix times each field, as (field, held node)."""
        pairs = zip(shares, self.known, strict=True)
        return np.asarray(sum(share * each.at_held for share, each in pairs))

    def times(self, shares: Floats, field: Floats) -> Floats:
        pairs = zip(shares, self.known, strict=True)
        return np.asarray(sum(share * each.matrix(field) for share, each in pairs))

    def matrix(self, shares: Floats) -> Operator:
        """Adding up the known matrices is several times faster than assembling."""
        matrix = self.known[0].matrix.matrix.duplicate()
        self._add_to(matrix, shares)
        return Operator(matrix)

    def _add_to(self, matrix: PETSc.Mat, shares: Floats) -> None:
        for share, each in zip(shares, self.known, strict=True):
            matrix.axpy(share, each.matrix.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)

    def _split(self, wanted: Floats) -> tuple[Floats, Floats]:
        known = np.array([each.properties for each in self.known]).reshape(-1, wanted.size)
        shares = known @ wanted / (known * known).sum(axis=1)
        return shares, wanted - shares @ known
