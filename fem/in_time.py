"""A run in time by the quickest way that is right: a reduced model or full steps, on loads without needless detail."""

import collections
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .arrays import Floats
from .errors import ProblemError
from .heat.flows import Balance, heat_flows
from .heat.legs import Leg, Ripple, Run, Stepping, leg_of
from .heat.problem import HeatProblem
from .heat.pulse_trains import UNFELT, PulseTrain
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
from .schedules import Curve, Moment

# In tolerances: the bound on what thinning the schedules may change. The change itself is a few times smaller.
_THINNING = 5.0
# No more cycles than these are followed one by one.
_MOST_FOLLOWED = 100_000
# In kelvin: a larger ripple may shift the mean, through curved surface laws and through property tables.
_WITH_CURVED_LAWS, _WITH_TABLES = 2.0, 0.05
# In a region that melts, the ripple must also be under this share of the melting range.
_OF_MELTING = 0.01
# In tolerances: how far the ripples at a run's extreme states may differ, for one of them to stand for all.
_RIPPLES_APART = 10.0
# Those states are sought at so many times. Before a ripple is taken, the mean settles for so many cycles.
_STATES, _SETTLING = 16, 30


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
                "time, a pulsing flow, a fit, other fast loads, or a ripple that changes. Give the mean value instead"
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
            # Its many short runs share their fields.
            if self._reduced and self._learning != "learn":
                self._reduced, self._learning = self._reduced.branch(self._learning == "use"), "learn"
            yield from self._averaged(train)
        yield from self._until(end, self.problem)

    def solution(self) -> HeatSolution:
        return self._last.solution()

    def _averaged(self, train: PulseTrain) -> Iterator[Leg]:
        """Up to the end of the last calm span. In each, the mean starts from the field less the ripple."""
        system, whole, mean = self._solver.system, self._stepping, train.at_its_mean(self.problem)
        system.load(self.problem)
        is_linear, states = system.is_linear_in_time, [(0.0, self._field)]
        has_tables = not system.interior.is_linear or any(
            isinstance(getattr(law, "h", None), Curve) for law in self.problem.boundaries.values()
        )
        most = math.inf if is_linear else _WITH_TABLES if has_tables else _WITH_CURVED_LAWS
        ripple, at_start = self._ripple(train, *states[0], np.min)
        heights = np.ptp(ripple.values, axis=0)
        if largest(system.comm, heights) > most:
            return
        for store in system.interior.storage.stores if system.interior.storage else ():
            # Adding the ripple to a melting node, or taking it away, would change its latent heat.
            low, high = store.enthalpy.front or (0.0, math.inf)
            if largest(system.comm, heights[store.nodes]) > min(_WITH_TABLES, _OF_MELTING * (high - low)):
                return

        def scouted() -> Iterator[Leg]:
            stops = np.linspace(0, whole.end, _STATES + 1)[1:-1].tolist()
            for leg in self._run(mean, self._field, replace(whole, stops=stops)).legs():
                if not is_linear:
                    both = [*states[1:], (leg.end, leg.fields()[0])]
                    states[1:] = [
                        max(both, key=lambda each: largest(system.comm, np.abs(each[1] - self._field)))
                    ]
                yield leg

        calm, apart = train.calm_cycles(system.comm, whole, ripple, scouted()), 0.0
        has_h = any(key == "h" for _, key, _ in mean.schedules())
        picks: list[Callable[[Floats], float]] = [np.min, np.max] if has_h else [np.min]
        if not calm:
            return
        for (time, field), pick in list(itertools.product(states, picks))[1:]:
            other = self._ripple(train, time, field, pick)[0]
            apart = max(apart, largest(system.comm, np.abs(other.top - ripple.top)))
        if apart > _RIPPLES_APART * whole.tolerance:
            return
        self.averaged_period = train.period
        self.thinning_bound = (self.thinning_bound or 0.0) + apart + UNFELT * whole.tolerance
        for first, last in calm:
            yield from self._until(first * train.period, self.problem)
            self._field = self._field - at_start
            yield from self._until(last * train.period, mean, ripple)
            self._field = self._field + at_start

    def _ripple(
        self, train: PulseTrain, time: float, field: Floats, h: Callable[[Floats], float]
    ) -> tuple[Ripple, Floats]:
        alone, tolerance = train.alone(self.problem, time, h), self._stepping.tolerance
        settling = Stepping(_SETTLING * train.period, tolerance, _SETTLING * train.period)
        (last,) = collections.deque(self._run(train.at_its_mean(alone), field, settling).legs(), maxlen=1)
        settled = last.fields()[0]
        return train.ripple(
            self._solver.system.comm, tolerance, lambda stepping: self._run(alone, settled, stepping).legs()
        )

    def _until(self, end: float, problem: HeatProblem, ripple: Ripple | None = None) -> Iterator[Leg]:
        """A run of its own, whose clock starts at zero, so that short pulses keep their digits late in a long run."""
        start, whole = self._time, self._stepping
        _refuse_endless_cycles(problem, end - start)
        stops = [
            stop - start for stop in whole.stops if start < stop * (1 - 1e-12) and stop < end * (1 - 1e-12)
        ]
        later = problem.with_schedules(lambda _, __, each: each.shifted(start)) if start else problem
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
