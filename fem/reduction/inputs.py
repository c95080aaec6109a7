"""A problem's schedules as a few signals that run straight between its switching times."""

import numpy as np
import scipy.linalg

from ..arrays import Floats
from ..heat.legs import Stepping
from ..heat.problem import HeatProblem
from ..schedules import Moment


class Inputs:
    """Whatever is linear in the schedules' values is a weighted sum of its values at a few `moments`.

    So a new kind of load needs no code here, and schedules that keep step count as one.

    Attributes:
        knots: Zero, the switching times and the stops, and the end.
    """

    def __init__(self, problem: HeatProblem, stepping: Stepping) -> None:
        self.knots = knots = np.array([0.0, *problem.stops(0.0, stepping.end, stepping.stops)])
        self._schedules = [schedule for _, _, schedule in problem.schedules()]
        self._middles = np.array([np.ptp(each.rows[1]) / 2 + each.rows[1].min() for each in self._schedules])
        self._sizes = np.array([np.ptp(each.rows[1]) or 1.0 for each in self._schedules])
        values = self._values(knots[:-1], knots[1:]).reshape(2 * len(knots) - 2, -1)
        triangle, order = scipy.linalg.qr(values.T, mode="r", pivoting=True, check_finite=False)
        chosen = order[: int((np.abs(triangle.diagonal()) > 1e-10).sum())]
        self._to_weights = np.linalg.pinv(values[chosen])
        self.moments = [
            Moment(float(knots[interval + is_end]), float(knots[interval : interval + 2].mean()))
            for is_end, interval in zip(*np.divmod(chosen, len(knots) - 1), strict=True)
        ]

    def weights(self, edges: Floats) -> tuple[Floats, Floats]:
        """At the start and at the end of each interval, as (interval, moment). No knot may lie within one."""
        first, last = self._values(edges[:-1], edges[1:])
        return first @ self._to_weights, last @ self._to_weights

    def _values(self, starts: Floats, ends: Floats) -> Floats:
        values = np.ones((2, len(starts), len(self._schedules) + 1))
        for index, schedule in enumerate(self._schedules):
            values[:, :, index] = (schedule.across(starts, ends) - self._middles[index]) / self._sizes[index]
        return values
