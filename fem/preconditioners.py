"""Approximate inverses of a sparse matrix on a space: a factorisation, or a two-level cycle."""

import contextlib
import itertools
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Literal

import basix
import numpy as np
from petsc4py import PETSc
from scipy.sparse import csr_array

from .arrays import Floats, Mask
from .cells import CellType
from .errors import SolveError
from .parallel import largest
from .space import Space

type Method = Literal["auto", "direct", "iterative"]

_DIRECT_UP_TO = 15_000
_COARSE_DIRECT_UP_TO = 10_000
# Point smoothers stall on cells flatter than this, such as those of a micrometre layer.
_FLATTEST_ITERATIVE = 300.0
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


def _factorisation(symmetric: bool, prefix: str = "") -> dict[str, object]:
    options = {
        "pc_type": "cholesky" if symmetric else "lu",
        "pc_factor_mat_solver_type": "mumps",
        "mat_mumps_icntl_14": 60,  # Per cent of spare working memory, for pivoting.
    }
    return {prefix + key: value for key, value in options.items()}


def _algebraic_multigrid(prefix: str = "") -> dict[str, object]:
    options = {
        "pc_type": "gamg",
        "pc_gamg_threshold": -1,  # Dropping weak links coarsens graded meshes too slowly.
        "mg_levels_ksp_type": "richardson",
        "mg_levels_ksp_max_it": 2,
        "mg_levels_pc_type": "sor",
    }
    return {prefix + key: value for key, value in options.items()}


class Preconditioning:
    """Chooses and builds preconditioners for one space."""

    def __init__(self, space: Space, method: Method = "auto") -> None:
        self._space, self.method = space, method

    def is_direct(self, symmetric: bool) -> bool:
        if self.method != "auto":
            return self.method == "direct"
        small = self._space.domain.dimension == 2 or self._space.global_size <= _DIRECT_UP_TO
        return small or not symmetric or self._flatness > _FLATTEST_ITERATIVE

    def build(self, matrix: PETSc.Mat, held: Mask, symmetric: bool) -> Preconditioner:
        """Takes over `matrix`, and cuts the held nodes out of it."""
        rows = self._space.global_dofs[np.flatnonzero(held)].astype(PETSc.IntType)
        if self._space.comm.allreduce(len(rows)):
            diagonal = matrix.getDiagonal()
            matrix.zeroRowsColumns(rows)
            matrix.setDiagonal(diagonal)
        matrix.setOption(PETSc.Mat.Option.SYMMETRIC, symmetric)
        pc = PETSc.PC().create(self._space.comm)
        pc.setOptionsPrefix(next(_prefixes))  # Before any nested solver is made, which inherits it.
        if self.method == "auto" and self._space.domain.layout.cut:
            # The stiff joints of thin layers stall every smoother. Low-rank blocks make a factorisation three
            # times as fast, at the cost of a few iterations.
            compressed = {"mat_mumps_icntl_35": 2, "mat_mumps_cntl_7": 3e-6}
            return Preconditioner(pc, matrix, _factorisation(symmetric) | compressed)
        if self.is_direct(symmetric):
            return Preconditioner(pc, matrix, _factorisation(symmetric))
        if self._space.degree == 1:
            return Preconditioner(pc, matrix, _algebraic_multigrid())
        pc.setType(PETSc.PC.Type.MG)
        pc.setMGLevels(2)
        pc.setMGInterpolation(1, self._from_linear)
        options: dict[str, object] = {
            "pc_mg_galerkin": "both",
            # As good as a Gauss-Seidel sweep here, at half the cost, and the same on any number of ranks.
            "mg_levels_ksp_type": "chebyshev",
            "mg_levels_ksp_max_it": 2,
            "mg_levels_pc_type": "jacobi",
        }
        if self._from_linear.getSize()[1] <= _COARSE_DIRECT_UP_TO:
            options |= _factorisation(symmetric, "mg_coarse_")
        else:
            options |= _algebraic_multigrid("mg_coarse_")
        return Preconditioner(pc, matrix, options)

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
        """Takes values at the cells' corners to all nodes."""
        space, linear = self._space, CellType(self._space.cell_type.shape, 1)
        cells, places = space.homes
        is_corner = places < linear.element.dim
        counts = space.comm.allgather(int(is_corner.sum()))
        numbers = space.with_ghosts(np.cumsum(is_corner) - 1.0 + sum(counts[: space.comm.rank]))
        basis = linear.element.tabulate(0, space.cell_type.element.points)[0, :, :, 0].round(12)
        rows, corners = np.nonzero((basis != 0)[places])
        columns = numbers[space.cell_dofs[cells[rows], corners]].astype(PETSc.IntType)
        table = csr_array((basis[places[rows], corners], (rows, columns)), shape=(space.size, sum(counts)))
        sizes = (space.size, space.global_size), (counts[space.comm.rank], sum(counts))
        arrays = table.indptr.astype(PETSc.IntType), table.indices.astype(PETSc.IntType), table.data
        return PETSc.Mat().createAIJ(sizes, csr=arrays, comm=space.comm)
