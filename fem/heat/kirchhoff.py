"""Conduction by Kirchhoff's transform, ∇·(k ∇T) = ∇²U with U = ∫ k dT, for a conductivity that steps at a front."""

import numpy as np
from petsc4py import PETSc

from ..arrays import Floats, Indices
from ..parallel import total
from ..schedules import Curve
from ..space import Operator, Space
from .enthalpy import Antiderivative


class Kirchhoff:
    """One region's conduction, with U interpolated between the nodes.

    U has no kink at a front, so the heat flow changes smoothly while the front crosses a cell. A conductivity that is
    read at quadrature points would make it jump at each of them.

    Args:
        laplacian: The region's conduction matrix for a conductivity of one.
    """

    def __init__(self, space: Space, nodes: Indices, conductivity: Curve, laplacian: Operator) -> None:
        self._comm, self._nodes, self._laplacian = space.comm, nodes, laplacian
        self._potential, self._count = Antiderivative.of(conductivity), total(space.comm, np.ones(len(nodes)))

    def residual(self, field: Floats) -> Floats:
        potential = np.zeros_like(field)
        potential[self._nodes] = self._potential(field[self._nodes])
        # Its uniform part conducts nothing but rounding.
        return self._laplacian(potential - total(self._comm, potential) / self._count)

    def add_jacobian(self, matrix: PETSc.Mat, field: Floats) -> None:
        scaled, conductivities = self._laplacian.matrix.copy(), matrix.createVecRight()
        conductivities.array[:] = self._potential.slope(field)
        scaled.diagonalScale(R=conductivities)
        matrix.axpy(1.0, scaled, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
