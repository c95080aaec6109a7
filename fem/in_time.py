"""A run in time by the quickest way that is right: a reduced model or full steps, on loads without needless detail."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from .arrays import Floats
from .errors import ProblemError
from .heat.flows import Balance, heat_flows
from .heat.legs import Leg, Ripple, Run, Stepping, leg_of
from .heat.problem import HeatProblem
from .heat.pulse_trains import PulseTrain
from .heat.reading_points import ReadingPoints
from .heat.smoothing import smoothed
from .heat.solution import HeatSolution, describe
from .heat.solver import HeatSolver
from .heat.system import State
from .heat.transient import Transient
from .parallel import largest
from .reduction.basis import is_reducible
from .reduction.in_time import Learning, ReducedTransient
from .reduction.projection import Surfaces
from .schedules import Moment

# In tolerances: the bound on what thinning the schedules may change. The change itself is a few times smaller.
_THINNING = 5.0
# The last so many whole cycles of a fast train are followed pulse by pulse, as is the first.
_LAST_CYCLES = 2
# No more cycles than these are followed one by one.
_MOST_FOLLOWED = 100_000
# In kelvin, in a nonlinear problem. A ripple above the first is found anew each time the run's length has grown by the
# factor. One above the second would shift the mean, so then each pulse is followed.
_FELT_RIPPLE, _LARGEST_RIPPLE, _ANEW_AFTER = 0.1, 10.0, 4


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


def _refuse_endless_cycles(problem: HeatProblem, seconds: float) -> None:
    for name, schedule in problem.heating_schedules().items():
        if schedule.period and (cycles := seconds / schedule.period) > _MOST_FOLLOWED:
            raise ProblemError(
                f"the heat of {name} repeats {cycles:.3g} times, and each pulse would have to be followed; the limit is "
                f"{_MOST_FOLLOWED:,}. Pulses are not averaged with a time.max_step under their period, a relaxation "
                "time, a pulsing flow, a fit, a large ripple or other fast loads. Give the mean value instead"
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
        thinning_bound: In kelvin, what that may have changed; None if no schedule was thinned.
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
            solver.system, problem, stepping.end, _THINNING * stepping.tolerance
        )
        self._stepping, self._train = stepping, PulseTrain.of(self.problem, stepping) if averages else None
        self.energy, self.sudden_change = Balance(), 0.0
        self.error_bound: float | None = None
        self.averaged_period: float | None = None

    def legs(self, initial: Floats, stops: Sequence[float] = (), with_energy: bool = True) -> Iterator[Leg]:
        """From this field at time zero. A leg also ends at each of these further stops."""
        self._with_energy = with_energy
        self._stepping = replace(self._stepping, stops=sorted({*self._stepping.stops, *stops}))
        self._field, self._time, end = initial, 0.0, self._stepping.end
        if train := self._train:
            yield from self._until(train.period, self.problem)
            yield from self._averaged(train, math.floor(end / train.period * (1 + 1e-12)) - _LAST_CYCLES)
        yield from self._until(end, self.problem)

    def solution(self) -> HeatSolution:
        return self._last.solution()

    def _averaged(self, train: PulseTrain, last_cycle: int) -> Iterator[Leg]:
        """From the first cycle's end. The mean starts from the field less the ripple, which is put back at the end."""
        system, cycle = self._solver.system, 1
        is_linear = system.is_linear_in_time
        while cycle < last_cycle:
            alone, field = train.alone(self.problem, self._time), self._field
            ripple, at_start = train.ripple(
                system.comm,
                self._stepping.tolerance,
                lambda stepping: self._run(alone, field, stepping).legs(),  # noqa: B023
            )
            size = 0.0 if is_linear else largest(system.comm, np.ptp(ripple.values, axis=0))
            if size > _LARGEST_RIPPLE:
                return
            cycle = min(max(_ANEW_AFTER * cycle, 16), last_cycle) if size > _FELT_RIPPLE else last_cycle
            self._field, self.averaged_period = field - at_start, train.period
            yield from self._until(cycle * train.period, train.at_its_mean(self.problem), ripple)
            self._field = self._field + at_start

    def _until(self, end: float, problem: HeatProblem, ripple: Ripple | None = None) -> Iterator[Leg]:
        """A run of its own, whose clock starts at zero, so that short pulses keep their digits late in a long run."""
        start, whole = self._time, self._stepping
        _refuse_endless_cycles(problem, end - start)
        stops = [
            stop - start for stop in whole.stops if start < stop * (1 - 1e-12) and stop < end * (1 - 1e-12)
        ]
        later = problem.with_schedules(lambda _, __, each: each.shifted(start)) if start else problem
        self._last = run = self._run(later, self._field, replace(whole, end=end - start, stops=stops))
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
        if not found:
            return _FullSteps(self._solver, problem, initial, self._points, stepping)
        self.error_bound = (self.error_bound or 0.0) + found.error_bound
        return found
