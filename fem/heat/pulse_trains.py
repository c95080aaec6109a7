"""A fast pulse train as its mean and a ripple, so that a run's cost does not grow with its number of cycles."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from mpi4py import MPI

from ..arrays import Floats
from ..flow.pulsatile import PulsatileFlow
from ..parallel import largest
from ..schedules import Moment, Schedule, Value
from .legs import Leg, Ripple, Stepping
from .problem import HEATERS, HeatProblem

# A train is fast if a run holds this many cycles of it, and the switches of anything else are this many cycles apart.
_MANY_CYCLES, _APART = 100, 20
# The ripple is that of the last of so many cycles, less the parabola through the ends of the last three.
_SETTLING_CYCLES = 6
# In tolerances. A smaller ripple needs no phase. A larger one does where the mean bends by more than the second within a
# cycle, or moves by more than the third; for a ripple under 1 K, it may move as many times faster.
UNFELT, _BEND, _MOVE = 4.0, 8.0, 20.0
# So many cycles are followed on both sides of such a place.
_AROUND = 2
# A common period is sought among this many of the longest one.
_MOST_CYCLES = 1000


def common_period(periods: Sequence[float], longest: float) -> float | None:
    """For periods in rising order: zero without any, and None if they do not all repeat within `longest`."""
    if not periods:
        return 0.0
    multiples = periods[-1] * np.arange(1, min(longest / periods[-1] * (1 + 1e-9), _MOST_CYCLES) // 1 + 1)
    cycles = multiples[:, None] / np.array(periods)
    fits = multiples[(np.abs(cycles - np.rint(cycles)) < 1e-8).all(axis=1)]
    return float(fits[0]) if len(fits) else None


@dataclass(frozen=True)
class PulseTrain:
    """The heaters with the `periods`, which all repeat after `period`."""

    periods: frozenset[float]
    period: float

    @classmethod
    def of(cls, problem: HeatProblem, stepping: Stepping) -> "PulseTrain | None":
        """None unless averaging is both right and of use. The problem must hold no burst."""
        if any(medium.relaxation_time for medium in problem.media.values()):
            return None
        schedules = [(key, each) for _, key, each in problem.schedules() if np.ptp(each.rows[1])]
        periods = sorted({each.period for key, each in schedules if key in HEATERS and each.period})
        longest = min(stepping.end / _MANY_CYCLES, stepping.max_step or math.inf)
        for count in range(len(periods), 0, -1):
            if (period := common_period(periods[:count], longest)) and period != stepping.max_step:
                train = cls(frozenset(periods[:count]), period)
                others = train.at_its_mean(problem).switching_times(stepping.end)
                most = stepping.end / period / _APART
                if all(number < most for number, _ in enumerate(others)) and _has_steady_flow(problem):
                    return train
        return None

    def at_its_mean(self, problem: HeatProblem) -> HeatProblem:
        return problem.with_schedules(
            lambda _, key, each: each.mean(0.0, self.period) if self._holds(key, each) else each
        )

    def alone(self, problem: HeatProblem, time: float, h: Callable[[Floats], float]) -> HeatProblem:
        """With all else held as it is at that time, but each convection coefficient at what `h` picks of its values."""

        def held(_: object, key: str, each: Schedule) -> Value:
            if key == "h":
                return float(h(each.rows[1]))
            return each if self._holds(key, each) else each.at(Moment(time, time))

        return problem.with_schedules(held)

    def calm_cycles(
        self, comm: MPI.Comm, stepping: Stepping, ripple: Ripple, of_mean: Iterable[Leg]
    ) -> list[tuple[int, int]]:
        """The spans of cycles in which it does not matter where in a cycle the mean's changes fall."""
        tolerance, sizes = stepping.tolerance, np.ptp(ripple.values, axis=0)
        felt = sizes > UNFELT * tolerance
        weights, earlier, followed = np.minimum(sizes[felt], 1.0), 0.0, [(0.0, 0.0)]
        for leg in of_mean:
            readings = leg.readings[:, felt]
            for start, end, change in zip(
                leg.times, leg.times[1:], np.diff(leg.weights, axis=0), strict=False
            ):
                # In kelvin for each cycle. A jump counts as a very steep piece.
                slopes = change @ readings * self.period / max(end - start, 1e-3 * self.period)
                bend, earlier = largest(comm, np.abs(slopes - earlier)), slopes
                if largest(comm, np.abs(slopes) * weights) > _MOVE * tolerance:
                    followed.append((start / self.period, end / self.period))
                elif bend > _BEND * tolerance:
                    followed.append((start / self.period, start / self.period))
        followed.append((stepping.end / self.period * (1 + 1e-12), 0.0))
        gaps = (
            (math.ceil(before[1]) + _AROUND, math.floor(after[0]) - _AROUND)
            for before, after in pairwise(followed)
        )
        return [(first, last) for first, last in gaps if last - first >= _APART]

    def ripple(
        self, comm: MPI.Comm, tolerance: float, legs_of: Callable[[Stepping], Iterable[Leg]]
    ) -> tuple[Ripple, Floats]:
        """From a short run of the train `alone`. Also what it adds to the field at the start of a cycle."""
        period, ends, fields = self.period, [], []
        stops = [period * (_SETTLING_CYCLES - count) for count in (2, 1, 0)]
        times, rows, means = [], [], [np.zeros(1)]
        for leg in legs_of(Stepping(stops[-1], tolerance, period / 4, stops[:-1])):
            if leg.end > stops[1] * (1 + 1e-12):
                kept = np.union1d(leg.listed, [0, len(leg.times) // 2])
                kept = np.arange(len(leg.times)) if len(leg.listed) > 1 else kept
                times.append((leg.times[kept] - stops[1]) / period)
                rows.append(leg.weights[kept] @ leg.readings)
                means = [means[0] + leg.mean() * (leg.end - leg.start) / period]
            if np.isclose(leg.end, stops, rtol=1e-12, atol=0.0).any():
                ends.append(leg.weights[-1] @ leg.readings)
                fields.append(leg.fields()[0])
        phases = np.concatenate(times)
        trend = np.column_stack([phases * (phases - 1) / 2, 1 - phases**2, phases * (phases + 1) / 2])
        values = np.vstack(rows) - trend @ np.array(ends)
        values -= np.trapezoid(values, phases, axis=0)
        corners = _corners(
            comm, phases, values, max(2 * tolerance, min(0.01 * largest(comm, np.abs(values)), 0.02))
        )
        at_start = np.array([-1, 8, 5]) / 12 @ np.array(fields) - means[0]
        return Ripple(np.diff(phases[corners]), values[corners], values.max(axis=0)), at_start

    def _holds(self, key: str, schedule: Schedule) -> bool:
        return key in HEATERS and schedule.period in self.periods


def _has_steady_flow(problem: HeatProblem) -> bool:
    """A pulsing flow cannot be started at another time, and would change the ripple from cycle to cycle."""
    return not (problem.stream and isinstance(problem.stream.flow, PulsatileFlow))


def _corners(comm: MPI.Comm, phases: Floats, values: Floats, allowed: float) -> list[int]:
    """The rows between which all points run straight (Douglas and Peucker 1973)."""
    kept, pending = {0, len(phases) - 1}, [(0, len(phases) - 1)]
    while pending:
        low, high = pending.pop()
        if high - low < 2:
            continue
        shares = (phases[low + 1 : high, None] - phases[low]) / max(phases[high] - phases[low], 1e-300)
        off = np.abs(values[low + 1 : high] - values[low] - shares * (values[high] - values[low]))
        worst = np.max(comm.allgather(off.max(axis=1, initial=0.0)), axis=0)
        if worst.max() > allowed:
            kept.add(row := low + 1 + int(worst.argmax()))
            pending += [(low, row), (row, high)]
    return sorted(kept)
