"""Runs in time in a reduced basis, which grows until its residual shows that the whole field is right.

The basis is a rational Krylov space: solutions of (K + s M) x = r for the worst residuals r, and of (K + s M) x = M x
from there on (Grimme 1997, "Krylov projection methods for model reduction"). One factorisation serves a whole run.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..heat.legs import Stepping
from ..heat.problem import SAME_TIME, HeatProblem
from ..heat.reading_points import ReadingPoints
from ..heat.solver import HeatSolver
from ..heat.system import Stage, State
from ..parallel import largest, total
from ..schedules import Moment, Schedule
from .basis import Basis, capacities, is_reducible
from .checking import Check, Seed
from .dynamics import Dynamics
from .inputs import Inputs
from .projection import Projection, Surfaces, softening
from .run import ReducedRun

# "none" starts from nothing; "learn" from the kept basis, and keeps what it adds; "use" leaves the kept one as it is.
type Learning = Literal["none", "learn", "use"]

_MOST_FIELDS = 200
# A basis serves runs whose lengths lie within this factor, and so many bases are kept.
_ALIKE, _MOST_BASES = 8.0, 6
# The first shift is this many times the inverse of the run's length, and further ones lie this factor apart.
_FIRST_SHIFT, _SHIFTS_APART = 40.0, 50.0
# The Krylov vectors that follow from the worst residual of a kind, and from each further one.
_LONG_CHAIN, _SHORT_CHAIN = 8, 2
# After so many rounds, a further factorisation is worth its cost for what happens soon after a switch.
_PATIENCE = 4
# A kept basis that learns must pass its check by this factor, so that it also serves the cases in between.
_SPARE = 1.5
# In W/(m²·K): a law's conductance counts as at least this, since the heat capacity beside it limits the error too.
_LEAST_FILM = 5.0


@dataclass
class _Known:
    """A basis, with the shift and the conductances that its sketches were made with, and the `excess` for `Check`."""

    basis: Basis
    shift: float
    sketched: dict[object, float]
    excess: float | None = None


class ReducedTransient:
    """Keeps bases for one solver."""

    def __init__(self, solver: HeatSolver) -> None:
        self._solver, self._system = solver, solver.system
        self._kept: dict[int, _Known] = {}

    @property
    def has_basis(self) -> bool:
        return bool(self._kept)

    def learner(self, learning: Learning) -> "ReducedTransient":
        """For several runs that share their fields. Only with "learn" does this one keep what they add."""
        if learning == "learn":
            return self
        other = ReducedTransient(self._solver)
        other._kept = dict(self._kept) if learning == "use" else {}
        return other

    def serves(self, problem: HeatProblem) -> bool:
        """Whether its equations are linear inside the regions, without flow, and follow Fourier's law."""
        self._system.load(problem)
        timed = [
            each for part in problem.parts for each in vars(part).values() if hasattr(each, "switching_times")
        ]
        return (
            is_reducible(self._system)
            and not self._system.interior.storage
            and not any(medium.relaxation_time for medium in problem.media.values())
            and all(isinstance(each, Schedule) for each in timed)
        )

    def run(
        self,
        problem: HeatProblem,
        initial: Floats,
        points: ReadingPoints,
        stepping: Stepping,
        learning: Learning,
    ) -> ReducedRun | None:
        """None if full steps must do it."""
        if not self.serves(problem) or loses_pulses(problem, stepping.end):
            return None
        scale, inputs = round(math.log(stepping.end, _ALIKE)), Inputs(problem, stepping)
        kept = self._kept.get(scale) if learning != "none" else None
        for known in [kept] * bool(kept and kept.basis.fits) + [None]:
            with contextlib.suppress(SolveError):
                known = known or self._begin(initial, inputs, _FIRST_SHIFT / _ALIKE**scale)
                known = replace(known, basis=known.basis.copy())
                if run := self._grow(
                    known, initial, inputs, points, stepping, _SPARE if learning == "learn" else 1.0
                ):
                    if learning == "learn":
                        self._kept.pop(scale, None)
                        self._kept = dict([*self._kept.items(), (scale, known)][-_MOST_BASES:])
                    return run
        return None

    def _begin(self, initial: Floats, inputs: Inputs, shift: float) -> _Known:
        system, moment = self._system, Moment(0.0, float(inputs.knots[1]) / 2)
        state = system.evaluate(initial, moment)
        level = float(system.interior.means(initial).mean())
        basis = Basis(system, self._inverse(state, shift), level)
        return _Known(
            basis, shift, self._conductances(Surfaces.at(system, system.trace.sample(initial), moment))
        )

    def _grow(
        self,
        known: _Known,
        initial: Floats,
        inputs: Inputs,
        points: ReadingPoints,
        stepping: Stepping,
        spare: float,
    ) -> ReducedRun | None:
        system, basis = self._system, known.basis
        basis.learn_media(with_capacity=True)
        assert basis.capacity
        shares, of_capacity = (
            basis.conduction.shares(system.interior.table),
            basis.capacity.shares(capacities(system)),
        )
        if shares is None or of_capacity is None:
            return None
        if (missing := self._missing(basis, initial)) > stepping.tolerance / 10:
            basis.add([initial - basis.level])
            missing = self._missing(basis, initial)
        start, smaller, bound = Moment(0.0, float(inputs.knots[1]) / 2), None, 0.0
        now = self._conductances(Surfaces.at(system, system.trace.sample(initial), start))
        factor = softening(known.sketched, now)
        for done in itertools.count():
            projection, capacity = Projection(system, basis, shares), basis.capacity.tested(of_capacity)
            dynamics = Dynamics(
                projection, capacity, known.shift, inputs, stepping, basis.coefficients(initial)
            )
            check = Check(
                dynamics.gauge,
                stepping.tolerance,
                known.shift,
                factor if smaller else spare * factor,
                smaller,
                known.excess,
            )
            if (error := check.read(dynamics.stretches()).error) is not None:
                if smaller:
                    known.excess = min(bound / max(error, 1e-300), known.excess or math.inf)
                stretches = dynamics.stretches if check.kept is None else check.kept.copy
                return ReducedRun(
                    projection, of_capacity, initial, points, stepping, stretches, error + missing
                )
            if not done:
                system.interior.adopt(basis.conduction.matrix(shares))
            before, smaller, fields, bound = (
                len(basis.fields),
                len(basis.fields) - basis.lifted,
                [],
                check.bound * factor / check.factor,
            )
            for seed, shift, length in _chains(check, known.shift, done >= _PATIENCE):
                fields += self._chain(projection, of_capacity, seed, shift, length)
            basis.add(fields)
            # A basis that holds the whole space cannot grow, and then the next round finds no change.
            if len(basis.fields) > _MOST_FIELDS or (len(basis.fields) == before and check.smaller == smaller):
                break
        return None

    def _missing(self, basis: Basis, initial: Floats) -> float:
        left = np.where(basis.held, 0.0, initial - basis.level - basis.coefficients(initial) @ basis.fields)
        return largest(self._system.comm, np.abs(self._system.trace.in_parts(left)))

    def _chain(
        self, projection: Projection, of_capacity: Floats, seed: Seed, shift: float, length: int
    ) -> list[Floats]:
        """The correction for a seed's residual, and the Krylov vectors after it."""
        system, basis, comm = self._system, projection.basis, self._system.comm
        assert basis.capacity
        surfaces = projection.surfaces(seed.coefficients, seed.moment)
        state = projection.state(seed.coefficients, seed.moment, surfaces, is_whole=True)
        load: Floats = state.residual + basis.capacity.times(of_capacity, seed.rate @ basis.fields)
        capacity, inverse = system.interior.capacity(), self._inverse(state, shift)
        fields: list[Floats] = []
        loads: list[Floats] = []
        for _ in range(length):
            field = inverse(load)
            for earlier, its_load in zip(fields, loads, strict=True):
                field = field - total(comm, its_load * field) * earlier
            load = capacity(field)
            if not (size := math.sqrt(max(total(comm, field * load), 0.0))):
                break
            fields.append(field / size)
            loads.append(load := load / size)
        return fields

    def _inverse(self, state: State, shift: float) -> Callable[[Floats], Floats]:
        interior = self._system.interior
        stage = Stage(
            terms=[(shift, interior.capacity())], scales=tuple(np.multiply(interior.heat_capacities, shift))
        )
        return self._solver.newton.inverse(self._system.linearise(state, stage))

    def _conductances(self, surfaces: Surfaces) -> dict[object, float]:
        system = self._system
        found = surfaces.conductances(system)
        for name, points in system.exterior.points.items():
            found[name] += _LEAST_FILM * total(system.comm, system.trace.areas[points])
        return found | {("capacity", index): each for index, each in enumerate(capacities(system).tolist())}


def loses_pulses(problem: HeatProblem, end: float) -> bool:
    """Whether rounding may spoil a pulse's length. Full steps then measure what is lost."""
    for _, _, each in problem.schedules():
        if (
            each.period
            and each.cycles(end)
            and np.diff(np.unique([0.0, each.period, *each.times])).min() < 10 * SAME_TIME * end
        ):
            return True
        if not each.period and _merged_heat(each, end) > 1e-6 * each.magnitude().integral(end):
            return True
    return False


def _merged_heat(schedule: Schedule, end: float) -> float:
    """What lies between rows that count as one time."""
    times, values = schedule.rows
    spans = np.diff(times)
    is_merged = (spans < 10 * SAME_TIME * times[1:]) & (times[1:] < end)
    return float(spans[is_merged] @ np.abs(values[1:] + values[:-1])[is_merged])


def _chains(check: Check, shift: float, is_slow: bool) -> Iterator[tuple[Seed, float, int]]:
    """Each seed with its shift and its number of vectors. A short pulse needs a shift of its own."""
    shifts = []
    for place, seed in enumerate(check.brief):
        rate = 1 / seed.age if is_slow else 1 / seed.interval
        shifts.append(shift * _SHIFTS_APART ** max(round(math.log(rate / shift, _SHIFTS_APART)), 0))
        yield seed, shifts[-1], _SHORT_CHAIN if place else _LONG_CHAIN
    for place, seed in enumerate(check.lasting):
        yield seed, shift, _SHORT_CHAIN if place or shifts[:1] == [shift] else _LONG_CHAIN
