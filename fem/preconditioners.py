"""Approximate inverses of a sparse matrix on a space: a factorisation, or a two-level cycle."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Literal

import basix
import numpy as np
from petsc4py import PETSc

from .arrays import Floats, Mask
from .errors import SolveError
from .parallel import largest
from .space import Space
from .strong_blocks import strong_blocks
from .two_level import Inverse, TwoLevel, from_linear

type Method = Literal["auto", "direct", "iterative"]

# The unknowns up to which a factorisation is quicker: for a few solves, and for dozens with one matrix.
_DIRECT_UP_TO, _FOR_MANY_UP_TO = 15_000, 60_000
_COARSE_DIRECT_UP_TO = 10_000
# Smoothers stall on cells flatter than this, such as those of a micrometre layer.
_FLATTEST_ITERATIVE = 300.0
_FLATTEST_WELL_SHAPED = 10.0
# Weaker links, as `strong_blocks` measures them, are common in cubes and in well-shaped simplices.
_STRONG_IN_BOXES, _STRONG_IN_SIMPLICES = 0.2, 0.4
_ALGEBRAIC_MULTIGRID = {
    "pc_type": "gamg",
    "pc_gamg_threshold": -1,  # Dropping weak links coarsens graded meshes too slowly.
    "mg_levels_ksp_type": "richardson",
    "mg_levels_ksp_max_it": 2,
    "mg_levels_pc_type": "sor",
}
_prefixes = (f"somatherm{count}_" for count in itertools.count())


class Preconditioner:
    """A set-up PETSc preconditioner that acts on NumPy arrays."""

    def __init__(self, pc: PETSc.PC, matrix: PETSc.Mat, options: Mapping[str, object]) -> None:
        self._pc, (self._right, self._left) = pc, matrix.createVecs()
        pc.setOperators(matrix)
        with _options(pc, options):
            try:
                pc.setFromOptions()
                pc.setUp()
                self(np.zeros(self._right.local_size))  # Nested solvers read their options on first use.
            except PETSc.Error as error:
                raise SolveError(
                    f"the linear solver could not be set up; is memory short? {error}"
                ) from error
        if pc.comm.tompi4py().allreduce(int(pc.getFailedReason() != 0)):
            raise SolveError("the matrix could not be factorised: it is singular, or memory is short")

    def __call__(self, values: Floats) -> Floats:
        self._right.array[:] = values
        self._pc.apply(self._right, self._left)
        return np.array(self._left.array_r)

    def at_once(self, rows: Floats) -> Floats:
        """For each row. A factorisation is then read from memory only once."""
        sizes = self._right.sizes, (PETSc.DECIDE, len(rows))
        right = PETSc.Mat().createDense(sizes, array=np.array(rows).ravel(), comm=self._pc.comm)
        left = right.duplicate()
        self._pc.matApply(right, left)
        return np.array(left.getDenseArray().T)


@contextlib.contextmanager
def _options(pc: PETSc.PC, options: Mapping[str, object]) -> Iterator[None]:
    """PETSc's options are global to the process: set them under a private prefix, and only for a while."""
    database = PETSc.Options(pc.getOptionsPrefix())
    for key, value in options.items():
        database[key] = value
    try:
        yield
    finally:
        for key in options:
            del database[key]


def _set_up(matrix: PETSc.Mat, symmetric: bool, options: Mapping[str, object]) -> Preconditioner:
    matrix.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
    pc = PETSc.PC().create(matrix.comm)
    pc.setOptionsPrefix(next(_prefixes))  # Before any nested solver is made, which inherits it.
    return Preconditioner(pc, matrix, options)


def _factorisation(symmetric: bool) -> dict[str, object]:
    return {
        "pc_type": "cholesky" if symmetric else "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_14": 60,  # Per cent of spare working memory, for pivoting.
    }


def _blockwise(symmetric: bool) -> dict[str, object]:
    """For a matrix of many small blocks, which PETSc's own factorisation solves much faster than MUMPS."""
    return {
        "pc_type": "bjacobi",
        "sub_pc_type": "cholesky" if symmetric else "lu",
        "sub_pc_factor_mat_ordering_type": "rcm",
    }


def _coarse_inverse(matrix: PETSc.Mat, symmetric: bool) -> Inverse:
    is_small = matrix.getSize()[0] <= _COARSE_DIRECT_UP_TO
    return _set_up(matrix, symmetric, _factorisation(symmetric) if is_small else _ALGEBRAIC_MULTIGRID)


class Preconditioning:
    """Chooses and builds preconditioners for one space."""

    def __init__(self, space: Space, method: Method = "auto") -> None:
        self._space, self.method = space, method

    def is_direct(self, symmetric: bool, for_many: bool = False) -> bool:
        if self.method != "auto":
            return self.method == "direct"
        most = _FOR_MANY_UP_TO if for_many else _DIRECT_UP_TO
        small = self._space.domain.dimension == 2 or self._space.global_size <= most
        return small or not symmetric or self._flatness > _FLATTEST_ITERATIVE

    def build(self, matrix: PETSc.Mat, held: Mask, symmetric: bool, for_many: bool = False) -> Inverse:
        """Takes over `matrix`, and cuts the held nodes out of it."""
        rows = self._space.global_dofs[np.flatnonzero(held)].astype(PETSc.IntType)
        if self._space.comm.allreduce(len(rows)):
            diagonal = matrix.getDiagonal()
            matrix.zeroRowsColumns(rows)
            matrix.setDiagonal(diagonal)
        try:
            return self._inverse(matrix, symmetric, for_many)
        except PETSc.Error as error:
            raise SolveError(f"the linear solver could not be set up; is memory short? {error}") from error

    def _inverse(self, matrix: PETSc.Mat, symmetric: bool, for_many: bool) -> Inverse:
        if self.method == "auto" and self._space.domain.layout.cut:
            # The stiff joints of thin layers stall every smoother. Low-rank blocks make a factorisation three
            # times as fast, at the cost of a few iterations.
            compressed = {"mat_mumps_icntl_35": 2, "mat_mumps_cntl_7": 3e-6}
            return _set_up(matrix, symmetric, _factorisation(symmetric) | compressed)
        if self.is_direct(symmetric, for_many):
            return _set_up(matrix, symmetric, _factorisation(symmetric))
        if self._space.degree == 1:
            return _set_up(matrix, symmetric, _ALGEBRAIC_MULTIGRID)
        smoother = self._smoother(matrix, symmetric)
        return TwoLevel(matrix, self._from_linear, smoother, partial(_coarse_inverse, symmetric=symmetric))

    def _smoother(self, matrix: PETSc.Mat, symmetric: bool) -> Inverse:
        """Blocks repay their cost except among well-shaped simplices with no stiff links between them."""
        layout = self._space.domain.layout
        is_simplex, has_links = layout.cell_type.is_simplex, bool(layout.openings or layout.tied)
        if is_simplex and not has_links and self._flatness <= _FLATTEST_WELL_SHAPED:
            return partial(np.multiply, 1 / matrix.getDiagonal().array_r)
        least = _STRONG_IN_SIMPLICES if is_simplex else _STRONG_IN_BOXES
        return _set_up(strong_blocks(matrix, least), symmetric, _blockwise(symmetric))

    @cached_property
    def _flatness(self) -> float:
        """The largest ratio of a cell's longest to its shortest edge."""
        domain = self._space.domain
        edges = np.array(basix.topology(domain.layout.cell_type.element.cell_type)[1])
        nodes, shortest, longest = domain.nodes_by_axis(), np.inf, 0.0
        for one, other in edges:
            squares = np.square(nodes[:, one] - nodes[:, other]).sum(axis=0)
            shortest, longest = np.minimum(shortest, squares), np.maximum(longest, squares)
        return largest(domain.comm, np.sqrt(longest / shortest))

    @cached_property
    def _from_linear(self) -> PETSc.Mat:
        return from_linear(self._space)
