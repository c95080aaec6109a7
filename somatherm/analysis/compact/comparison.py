"""What the full solver makes of some loads, to hold a compact model against. Maxima are those of whole places."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import fem
from ...fem import Floats, Place
from ...progress import Progress
from ...simulation.steady import solve_steady
from .open_loop import OpenLoop

_RANDOM_HOLDS = 10
# No more inputs than these are also tried alone.
_MOST_ALONE = 4
_SHARES = (0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 1.0)


@dataclass(frozen=True)
class Load:
    """Each row of powers is held from one edge to the next."""

    edges: Floats
    powers: Floats

    @classmethod
    def random(cls, full: Floats, period: float, settling: float) -> "Load":
        """A short pulse, full power and a pause until each has nearly settled, and then holds of any length."""
        random, longest = np.random.default_rng(1), max(settling / period, 4.0)
        alone = np.eye(len(full))[:_MOST_ALONE] if len(full) > 1 else np.zeros((0, 1))
        ends = np.outer([1, 0, 1, 0], np.ones(len(full)))
        shares = np.vstack([ends, alone, random.uniform(-0.3, 1.3, (_RANDOM_HOLDS, len(full))).clip(0, 1)])
        drawn = (longest / 2) ** random.permutation(np.linspace(0, 1, _RANDOM_HOLDS) ** 0.5)
        periods = np.concatenate([[1, longest / 20, longest, longest / 2], [longest / 3] * len(alone), drawn])
        return cls(period * np.append(0, np.cumsum(np.ceil(periods))), shares * full)

    def schedules(self) -> list[fem.Schedule]:
        times = tuple(np.repeat(self.edges, 2)[1:-1].tolist())
        return [fem.Schedule(times, tuple(np.repeat(each, 2).tolist())) for each in self.powers.T]


@dataclass(frozen=True)
class Course:
    """The highest temperature and the highest rise of each place, as (time, place)."""

    times: Floats
    temperatures: Floats
    rises: Floats


def full_course(
    loop: OpenLoop,
    load: Load,
    start: Floats,
    baseline: Floats,
    places: Sequence[Sequence[Place]],
    period: float,
    tolerance: float,
    progress: Progress,
) -> Course:
    """From a field, at times that lie at least one period after the last switch. `baseline` is at the reading points."""
    model, spec, end = loop.model, loop.setup.case.spec, float(load.edges[-1])
    problem, points = loop.problem_at(load.schedules()), model.reading_points(spec)
    run = model.in_time(spec, problem, fem.Stepping(end, tolerance), "none", averages=False)
    hottest, most_risen = (fem.Exposure(model.solver, {}, math.inf, points) for _ in range(2))
    times, temperatures, rises = [], [], []
    for leg in run.legs(start, (load.edges[:-1] + period).tolist(), with_energy=False):
        weights = np.column_stack([leg.weights, -np.ones(len(leg.weights))])
        risen = replace(leg, weights=weights, readings=np.vstack([leg.readings, baseline]))
        times.append(leg.times[leg.listed])
        temperatures.append(hottest.follow(leg, places))
        rises.append(most_risen.follow(risen, places))
        progress("comparing with the full model", leg.end / end)
    # A switch that the solver has put a rounding error later still ends the hold before it.
    at, first = np.unique(np.concatenate(times), return_index=True)
    hold = np.searchsorted(load.edges, at - 1e-6 * period).clip(1, None) - 1
    kept = at - load.edges[hold] > 0.999 * period
    at = np.minimum(at, load.edges[hold + 1])
    return Course(at[kept], np.vstack(temperatures)[first[kept]], np.vstack(rises)[first[kept]])


def steady_states(
    loop: OpenLoop, places: Sequence[Sequence[Place]], progress: Progress
) -> list[tuple[Floats, Floats | None]]:
    """Over the range of power: the powers, and each place's temperature if there is a steady state."""
    model, full = loop.model, loop.full
    points, found = model.reading_points(loop.setup.case.spec), list[tuple[Floats, Floats | None]]()
    alone = np.diag(full)[: _MOST_ALONE if len(full) > 1 else 0]
    for number, powers in enumerate(loads := [*np.outer(_SHARES, full), *alone]):
        progress("solving over the range of power", number / len(loads))
        try:
            solution = solve_steady(model, loop.problem_at(powers), "none")[1]
        except fem.SolveError:
            found.append((powers, None))
            continue
        exposure = fem.Exposure(model.solver, {}, math.inf, points)
        exposure.hold(solution, 0.0)
        found.append((powers, np.array([exposure.highest(exposure.peaks, each) for each in places])))
    return found
