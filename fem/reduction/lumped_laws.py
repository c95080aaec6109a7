"""A start for Newton's method in the basis, found without visiting the surfaces' points.

Each surface law is taken as linear in the temperature around its surface's mean. That is exact for a flux and for
convection, natural or not, and close for radiation. The true laws then judge the result, and improve it if need be.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..heat.boundaries import FixedTemperature, StillAir
from ..heat.system import HeatSystem
from ..parallel import largest
from ..schedules import STEADY
from .basis import Basis

_MAX_STEPS = 20
# In kelvin. The next step would be about the square of this.
_LAST_STEP = 1e-3


@dataclass(frozen=True)
class Start:
    coefficients: Floats
    jacobian: Floats
    steps: int


def lumped_start(
    system: HeatSystem, basis: Basis, matrix: Floats, known: Floats, first: Floats
) -> Start | None:
    """None if the laws cannot be lumped, or if no balance is found.

    Args:
        system: With the problem loaded.
        basis: The fields.
        matrix, known: All of the residual but the surface laws, tested with the free fields.
        first: The coefficients to begin with.
    """
    if system.enclosure or largest(system.comm, system.exterior.resistance) > 0:
        return None
    laws = []
    for law in system.problem.boundaries.values():
        if isinstance(law, StillAir):
            return None
        if not isinstance(law, FixedTemperature) and (moments := basis.moments(law.on)):
            laws.append((law, moments))
    coefficients, free = first.copy(), slice(basis.lifted, None)
    for steps in range(1, _MAX_STEPS + 1):
        residual, jacobian = matrix @ coefficients + known, matrix.copy()
        for law, (area, means, spread) in laws:
            if not 0 < (mean := basis.level + float(means @ coefficients)) < np.inf:
                return None
            # The second point shows how the slope follows the mean.
            loss = law.loss(np.array([mean, mean + 1]), mean, STEADY)
            slope, uneven = np.ravel(loss.slope)[0], spread @ coefficients
            by_mean, further = (0.0, 0.0) if loss.by_mean is None else loss.by_mean
            residual += area * loss.flux[0] * means[free] + slope * uneven
            by_means = area * (slope + by_mean) * means[free] + (further - by_mean) * uneven
            jacobian += slope * spread + by_means[:, None] * means
        try:
            step = np.linalg.solve(jacobian[:, free], residual)
        except np.linalg.LinAlgError:
            return None
        coefficients[free] -= step
        if step @ step < _LAST_STEP**2:
            return Start(coefficients, jacobian[:, free], steps)
    return None
