"""Conduction across tied faces, by Nitsche's method with a contact resistance R.

With q the flux that a side's own field sends from the first side to the second, and r a small resistance of each side,

    ∫ ([T] + r₁ q₁(T) + r₂ q₂(T)) ([v] + r₁ q₁(v) + r₂ q₂(v)) / (R + r₁ + r₂) − r₁ q₁(T) q₁(v) − r₂ q₂(T) q₂(v).

So each side is read a little inside its cell, behind the resistance of that depth, as a cut face is; and the last two
terms take back what that layer would count twice. The exact solution satisfies this for any R, zero included. What
leaves one side enters the other, and the joint is no stiffer than a few times the softer of the two cells.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..schedules import STEADY, Curve, Moment, Schedule, value_at
from ..space import Operator, Space, sparse_operator
from .boundaries import HeatFlux
from .problem import HeatProblem

# The reading depth is the cell's depth over this and the squared degree. The form stays positive from about 1 on; the
# rest is room for distorted cells.
_MARGIN = 4.0


class TiedFaces:
    """The term above as Bᵀ diag(weights) B, with three rows of B for each quadrature point."""

    def __init__(self, space: Space) -> None:
        tied = space.domain.layout.tied
        assert tied
        self._space, self._tied = space, tied
        self._depths = tied.depths / (_MARGIN * space.degree**2)
        self._cells = space.domain.local_cells(tied.cells)
        self._tensors: Floats | None = None
        self._directions: Floats | None = None

    def term(
        self, problem: HeatProblem, table: Floats, between: Floats, temperature: Floats | None
    ) -> tuple[Operator, Floats]:
        """B and this rank's weights.

        Args:
            problem: For its media.
            table: As `Interior.table`.
            between: R, as (piece, point).
            temperature: The field at which tables of the conductivity are read; None takes them from `table`.
        """
        tied, media = self._tied, [problem.media[name] for name in self._space.domain.layout.region_names]
        self._set_tensors(np.array([each.tensor(row[:-1]) for each, row in zip(media, table, strict=True)]))
        across = self._across.copy()
        tables = [
            (i, each.conductivity) for i, each in enumerate(media) if isinstance(each.conductivity, Curve)
        ]
        if tables and temperature is not None:
            values = np.concatenate(self._space.comm.allgather(self._values(temperature))).reshape(
                across.shape
            )
            for index, curve in tables:
                across[tied.regions == index] = curve(values[tied.regions == index])
        self._read, self._between = across, between
        self._own = own = self._depths[..., None] / across
        weights = np.concatenate([1 / (between + own.sum(axis=1))[:, None], -1 / own], axis=1)
        self._weights = self._own_rows(weights * tied.areas[:, None])
        return self._sample, self._weights

    def heating(self, problem: HeatProblem, moment: Moment) -> Floats | float:
        """What a heater between tied faces adds to its plain load, for the last `term`. It sums to zero.

        Its flux does not pass the resistances r, so their drops are taken off the readings.
        """
        fluxes = [
            value_at(each.flux, moment) * self._tied.shares[name]
            for each in problem.boundaries.values()
            if isinstance(each, HeatFlux)
            for name in each.on
            if name in self._tied.shares
        ]
        if not fluxes:
            return 0.0
        drops = self._own * np.sum(fluxes, axis=0)[..., None]
        offsets = np.concatenate([np.diff(drops, axis=1), drops], axis=1)
        return self._sample.transposed(self._weights * self._own_rows(offsets))

    def inflows(self, problem: HeatProblem, temperature: Floats) -> list[Floats]:
        """Two readings of the flux into each side, as (piece, side, point), with heaters at their strongest.

        The first is that of the last `term`, which misses the heat through nodes that both sides happen to share. The
        second is from the other side's gradient.
        """
        heaters = np.zeros(self._own.shape)
        for each in problem.boundaries.values():
            if isinstance(each, HeatFlux):
                flux = each.flux
                strongest = (
                    max(flux.values, key=abs) if isinstance(flux, Schedule) else value_at(flux, STEADY)
                )
                for name in self._tied.shares.keys() & each.on:
                    heaters += strongest * self._tied.shares[name][..., None]
        rows = np.concatenate(self._space.comm.allgather(self._sample(temperature))).reshape(
            len(heaters), 3, -1
        )
        steps = rows[:, 0] - np.diff(self._own * heaters, axis=1)[:, 0]
        crossing = steps / (self._between + self._own.sum(axis=1))
        return [
            heaters + np.stack([-crossing, crossing], axis=1),
            heaters.sum(axis=1, keepdims=True) - (rows[:, 1:] / self._own)[:, ::-1],
        ]

    def spreading(self) -> tuple[Floats, Floats]:
        """At each side, the geometric mean of the conductivities across and along it; and each region's least."""
        assert self._tensors is not None
        traces = np.trace(self._tensors, axis1=1, axis2=2)[self._tied.regions, None]
        along = (traces - self._across) / (self._tensors.shape[1] - 1)
        means = (self._read * np.sqrt(along / self._across)).min(axis=2)
        return means, np.linalg.eigvalsh(self._tensors)[:, 0]

    def _own_rows(self, values: Floats) -> Floats:
        return values.ravel()[slice(*self._sample.matrix.getOwnershipRange())]

    def _set_tensors(self, tensors: Floats) -> None:
        """B depends only on the direction in which a side conducts across, so most new values leave it as it is."""
        if self._tensors is not None and np.array_equal(tensors, self._tensors):
            return
        conducted = self._tied.normals @ tensors[self._tied.regions]
        self._tensors, self._across = tensors, np.vecdot(conducted, self._tied.normals)
        directions = conducted / self._across[..., None]
        if self._directions is None or np.abs(directions - self._directions).max() > 1e-12:
            self._directions, self._sample = directions, self._sampler(directions)

    def _sampler(self, directions: Floats) -> Operator:
        space, count = self._space, self._tied.areas.shape[1]
        pieces, sides = np.nonzero(self._cells >= 0)
        cells, field = self._cells[pieces, sides], self._tabulated(space.cell_type.element, 1)
        geometry = self._tabulated(space.domain.layout.cell_type.element, 1)
        jacobians = np.einsum("rpqn,pna->pqar", geometry[1:], space.domain.cell_nodes(cells))
        steps = np.linalg.solve(jacobians, directions[pieces, sides, :, :, None])[..., 0]
        drops = np.einsum("pqr,rpqn->pqn", steps * self._depths[pieces, sides, None, None], field[1:])
        readings = (1 - 2 * sides)[:, None, None] * (field[0] - drops)
        blocks = np.stack([3 * pieces, 3 * pieces + 1 + sides])
        rows = count * blocks[..., None, None] + np.arange(count)[:, None]
        dofs = space.cell_dofs[cells][:, None]
        return sparse_operator(space, rows, dofs, np.stack([readings, drops]), 3 * self._tied.areas.size)

    @cached_property
    def _values(self) -> Operator:
        """Takes a field to both sides of all points."""
        space, count = self._space, self._tied.areas.shape[1]
        own = np.flatnonzero(self._cells >= 0)
        rows = count * own[:, None, None] + np.arange(count)[:, None]
        dofs = space.cell_dofs[self._cells.ravel()[own]][:, None]
        values = self._tabulated(space.cell_type.element, 0)[0]
        return sparse_operator(space, rows, dofs, values, 2 * self._tied.areas.size)

    def _tabulated(self, element: Any, derivatives: int) -> Floats:
        """At the points of this rank's sides, as (derivative, side, point, node)."""
        at = self._tied.reference[self._cells >= 0]
        shape = (1 + derivatives * at.shape[2], *at.shape[:2], element.dim)
        if not len(at):
            return np.empty(shape)
        return np.asarray(element.tabulate(derivatives, at.reshape(-1, at.shape[2])).reshape(shape))
