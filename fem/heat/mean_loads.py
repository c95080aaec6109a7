"""The constant loads that stand in for repeating ones."""

from dataclasses import replace

import numpy as np

from ..bursts import Burst
from ..flow.pulsatile import PulsatileFlow
from ..schedules import Schedule
from .boundaries import Convection, Radiation, StillAir
from .problem import HeatProblem
from .pulse_trains import common_period

# An ambient and its h are weighed together over so many of the shorter one's cycles at most.
_MOST_CYCLES = 1e5


def felt_mean(part: object, key: str, schedule: Schedule, time: float = 0.0) -> float:
    """The constant that gives the same heat as a repeating schedule does around that time.

    An ambient is weighted by an h that repeats with it, or by its fourth power.
    """
    assert schedule.period
    both, span = [_in_phase(schedule, time)], schedule.period
    if key != "ambient":
        return both[0].mean(0.0, span)
    if isinstance(part, Convection) and isinstance(h := part.h, Schedule) and h.period:
        is_on = not isinstance(h, Burst) or h.start <= max(time, _start_of(schedule)) < h.stop
        if is_on and (common := common_period(sorted([span, h.period]), _MOST_CYCLES * min(span, h.period))):
            both, span = [*both, _in_phase(h, time)], common
    edges = np.unique([0.0, span, *(switch for each in both for switch in each.switching_times(span))])
    # Simpson's rule on each interval.
    simpson, shares = np.outer([1, 4, 1], np.diff(edges)), np.array([[1, 0], [0.5, 0.5], [0, 1]])
    kelvin, *films = (shares @ each.across(edges[:-1], edges[1:]) for each in both)
    weights = simpson * films[0] if films and films[0].any() else simpson
    power = 4 if isinstance(part, Radiation | StillAir) else 1
    return float(np.average(kelvin**power, weights=weights) ** (1 / power))


def with_steady_flow(problem: HeatProblem) -> HeatProblem:
    """A flow that repeats is held at its most average moment, and any other that follows time at its last."""
    if not problem.stream or not isinstance(flow := problem.stream.flow, PulsatileFlow):
        return problem
    rates = np.abs([each.flow_rate for each in flow.snapshots])
    steady = flow.snapshots[int(np.abs(rates - rates.mean()).argmin()) if flow.repeats else -1]
    return replace(problem, stream=replace(problem.stream, flow=steady))


def _in_phase(schedule: Schedule, time: float) -> Schedule:
    assert schedule.period
    return Schedule(schedule.times, schedule.values, schedule.period).shifted(
        (time - _start_of(schedule)) % schedule.period
    )


def _start_of(schedule: Schedule) -> float:
    return schedule.start if isinstance(schedule, Burst) else 0.0
