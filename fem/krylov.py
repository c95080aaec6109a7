"""GMRES on an operator that is given as a function."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from .arrays import Floats
from .space import Space

MAX_ITERATIONS = 240


class _Shell:
    operator: Callable[[Floats], Floats] | None = None

    def mult(self, matrix: PETSc.Mat, vector: PETSc.Vec, product: PETSc.Vec) -> None:
        assert self.operator is not None
        product.array[:] = self.operator(vector.array_r)


class Krylov:
    """Solves operator(x) = b, where the caller has already applied its preconditioner to both."""

    def __init__(self, space: Space) -> None:
        self._shell, self._space = _Shell(), space

    @cached_property
    def _parts(self) -> tuple[PETSc.KSP, PETSc.Vec, PETSc.Vec]:
        space = self._space
        sizes = space.size, space.global_size
        matrix = PETSc.Mat().createPython((sizes, sizes), self._shell, comm=space.comm)
        matrix.setUp()
        ksp = PETSc.KSP().create(space.comm)
        ksp.setOperators(matrix)
        ksp.setType(PETSc.KSP.Type.GMRES)
        ksp.setGMRESRestart(60)
        ksp.getPC().setType(PETSc.PC.Type.NONE)
        return ksp, *matrix.createVecs()

    def solve(
        self, operator: Callable[[Floats], Floats], right: Floats, reduction: float
    ) -> tuple[Floats, int]:
        """The solution and the number of iterations, which is `MAX_ITERATIONS` if it failed."""
        ksp, solution, given = self._parts
        self._shell.operator, given.array[:] = operator, right
        ksp.setTolerances(rtol=reduction, max_it=MAX_ITERATIONS)
        try:
            ksp.solve(given, solution)
        except PETSc.Error as error:
            # PETSc wraps what the operator raised, such as Ctrl-C, and leaves its vectors locked.
            del self._parts
            raise error.__cause__ or error from None
        finally:
            self._shell.operator = None
        return np.array(
            solution.array_r
        ), ksp.getIterationNumber() if ksp.getConvergedReason() > 0 else MAX_ITERATIONS
