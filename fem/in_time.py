"""A run in time by the quickest way that is right: a reduced model or full steps, on loads without needless detail."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from .arrays import Floats
from .bursts import Burst
from .errors import ProblemError
from .flow.pulsatile import PulsatileFlow
from .heat.averaging import averaging
from .heat.flows import Balance, heat_flows
from .heat.legs import Leg, Ripple, Run, Stepping, leg_of
from .heat.problem import HEATERS, HeatProblem
from .heat.pulse_trains import PulseTrain
from .heat.reading_points import ReadingPoints
from .heat.smoothing import THINNING, smoothed
from .heat.solution import HeatSolution, describe
from .heat.solver import HeatSolver
from .heat.system import State
from .heat.transient import Transient
from .reduction.basis import is_reducible
from .reduction.in_time import Learning, ReducedTransient
from .reduction.projection import Surfaces
from .schedules import Moment

# No more cycles than these are followed one by one.
_MOST_FOLLOWED = 100_000


def before_the_start(solver: HeatSolver, problem: HeatProblem, initial: Floats) -> HeatSolution:
    """A field as a problem's surfaces show it at time zero. Its heat flows leave out what the field stores."""
    system, moment = solver.system, Moment(0.0, 0.0)
    system.load(problem)
    if is_reducible(system):  # That needs no matrix.
        surfaces = Surfaces.at(system, system.trace.sample(initial), moment)
        state = State(
            initial, moment, np.zeros_like(initial), surfaces.exchange, {}, None, surfaces.radiation
        )
    else:
        state = system.evaluate(initial, moment)
    return describe(system, state, heat_flows(system, state, None), 0)


def _refuse_endless_cycles(problem: HeatProblem, seconds: float, but: Sequence[str] = ()) -> None:
    """`but` are the keys that are not asked."""
    names = {id(part): repr(name) for name, part in (*problem.sources.items(), *problem.boundaries.items())}
    counts = [
        (names.get(id(part), "the flow"), key, each.cycles(seconds))
        for part, key, each in problem.schedules()
    ]
    if problem.stream and isinstance(flow := problem.stream.flow, PulsatileFlow) and flow.repeats:
        counts.append(("the flow", "rate", seconds / flow.duration))
    for name, key, cycles in counts:
        if cycles > _MOST_FOLLOWED and key not in but:
            why = (
                "Pulses are not averaged with a time.max_step under their period, a relaxation time, a pulsing flow, a "
                "fit, other fast loads, or a ripple that changes"
                if key in HEATERS
                else "Only pulses of heat can be averaged"
            )
            raise ProblemError(
                f"the {'heat' if key in HEATERS else key} of {name} repeats {cycles:.3g} times, and each pulse would "
                f"have to be followed; the limit is {_MOST_FOLLOWED:,}. {why}; give the mean value instead"
            )


class _FullSteps:
    """A `Transient` as a `Run`."""

    error_bound = None

    def __init__(
        self,
        solver: HeatSolver,
        problem: HeatProblem,
        initial: Floats,
        points: ReadingPoints,
        stepping: Stepping,
    ) -> None:
        self._transient, self._system = Transient(solver, problem, initial), solver.system
        self._points, self._stepping, self.solution = points, stepping, self._transient.solution

    @property
    def energy(self) -> Balance:
        return self._transient.energy

    @property
    def sudden_change(self) -> float:
        return self._transient.sudden_change

    def legs(self) -> Iterator[Leg]:
        asked = self._stepping
        for step in self._transient.steps(asked.end, asked.tolerance, asked.max_step, asked.stops):
            yield leg_of(step, self._system, self._points)


class RunInTime:
    """Iterate over `legs`, then ask for the `solution`. The solver must not be used for another problem in between.

    Args:
        reduced: None takes full steps.
        averages: Whether a fast pulse train may be taken as its mean and a ripple.

    Attributes:
        problem: With its long schedules thinned.
        thinning_bound: In kelvin, what that and averaging may have changed; None if neither was done.
        averaged_period: That of the train which was averaged, if any was.
        energy, sudden_change, error_bound: As for `Run`, once the last leg has been taken.
    """

    def __init__(
        self,
        solver: HeatSolver,
        problem: HeatProblem,
        points: ReadingPoints,
        stepping: Stepping,
        reduced: ReducedTransient | None = None,
        learning: Learning = "none",
        averages: bool = True,
    ) -> None:
        self._solver, self._points, self._reduced, self._learning = solver, points, reduced, learning
        self.problem, self.thinning_bound = smoothed(
            solver.system, problem, stepping.end, THINNING * stepping.tolerance
        )
        _refuse_endless_cycles(self.problem, stepping.end, but=HEATERS)
        self._stepping, self._averages = stepping, averages
        self.energy, self.sudden_change = Balance(), 0.0
        self.error_bound: float | None = None
        self.averaged_period: float | None = None

    def legs(self, initial: Floats, stops: Sequence[float] = (), with_energy: bool = True) -> Iterator[Leg]:
        """From this field at time zero. A leg also ends at each of these further stops."""
        self._with_energy = with_energy
        self._stepping = replace(self._stepping, stops=sorted({*self._stepping.stops, *stops}))
        self._field, self._time, end = initial, 0.0, self._stepping.end
        bursts = [each for _, _, each in self.problem.schedules() if isinstance(each, Burst)]
        edges = {time for each in bursts for time in (each.start, each.stop) if 0 < time < end}
        for start, stop in pairwise(sorted({0.0, *edges, end})) if self._averages else ():
            yield from self._averaged(start, stop)
        yield from self._until(end, self.problem)

    def solution(self) -> HeatSolution:
        return self._last.solution()

    def _averaged(self, start: float, end: float) -> Iterator[Leg]:
        """Up to the end of the last calm span between two times, if a fast train lasts from the one to the other.

        In each such span, the mean starts from the field less the ripple.
        """
        problem = self.problem.with_schedules(lambda _, __, each: each.between(start, end))
        stepping = replace(self._stepping, end=end - start, stops=())
        if not (train := PulseTrain.of(problem, stepping)):
            return
        if self._reduced:  # Its many short runs share their fields.
            self._reduced, self._learning = self._reduced.learner(self._learning), "learn"
        if start > self._time:
            yield from self._until(start, self.problem)
        if not (found := averaging(self._solver.system, problem, train, self._field, stepping, self._run)):
            return
        self.averaged_period = train.period
        self.thinning_bound = (self.thinning_bound or 0.0) + found.error
        for first, last in found.calm:
            yield from self._until(start + first * train.period, self.problem)
            self._field = self._field - found.at_start
            yield from self._until(start + last * train.period, found.mean, found.ripple, start)
            self._field = self._field + found.at_start

    def _until(
        self, end: float, problem: HeatProblem, ripple: Ripple | None = None, zero: float = 0.0
    ) -> Iterator[Leg]:
        """A run of its own, whose clock starts at zero, so that short pulses keep their digits late in a long run.

        The problem's own times count from `zero`.
        """
        start, whole = self._time, self._stepping
        stops = [
            stop - start for stop in whole.stops if start < stop * (1 - 1e-12) and stop < end * (1 - 1e-12)
        ]
        later = problem.with_schedules(lambda _, __, each: each.shifted(start - zero)) if start else problem
        _refuse_endless_cycles(later, end - start)
        self._last = run = self._run(later, self._field, replace(whole, end=end - start, stops=stops))
        if run.error_bound is not None:
            self.error_bound = max(self.error_bound or 0.0, run.error_bound)
        for leg in run.legs():
            is_last = leg.end == end - start
            times = np.append(start + leg.times[:-1], end if is_last else start + leg.end)
            yield replace(leg, times=times, ripple=ripple)
        if end < whole.end:
            self._field, self._time = leg.fields()[0], end
        self.sudden_change = max(self.sudden_change, run.sudden_change)
        if self._with_energy:
            self.energy = self.energy.plus(run.energy)

    def _run(self, problem: HeatProblem, initial: Floats, stepping: Stepping) -> Run:
        found = self._reduced and self._reduced.run(problem, initial, self._points, stepping, self._learning)
        return found or _FullSteps(self._solver, problem, initial, self._points, stepping)
