"""Full steps and a reduced basis as the `Plant` of a closed loop."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..heat.legs import Stepping
from ..heat.stepping import MIDDLE, Step
from ..heat.system import HeatSystem, State
from ..heat.transient import Transient
from ..parallel import largest
from ..probes import Probes
from ..reduction.basis import SKETCHES
from ..reduction.inputs import Inputs
from ..reduction.modes import Modes, Pieces, settling
from ..reduction.projection import Projection, Surfaces
from ..reduction.run import ReducedRun
from ..reduction.stretches import Gauge
from ..schedules import Moment, Schedule
from .loop import ClosedLoop

# In tolerances: how far a sensor may bend within a piece, and how far its mean may lie from the parabola's.
_BEND, _OFF_PARABOLA = 50.0, 0.1
# In tolerances: what the linearised surface laws may miss.
_OF_LAWS = 2.0
# The shares of a piece, and the weights of a parabola's mean there.
_SHARES = np.array([0.0, MIDDLE, 1.0])
_MEAN = np.linalg.solve(np.vander(_SHARES, increasing=True).T, [1, 1 / 2, 1 / 3])


@dataclass(frozen=True)
class Sensors:
    """Some of the probes, by their numbers."""

    system: HeatSystem
    probes: Probes
    numbers: Sequence[int]

    def __call__(self, state: State) -> Floats:
        return self.highest(self.sides(state))

    def sides(self, state: State) -> Floats:
        field = self.system.for_probes(state.temperature, self.system.as_read(state).temperature)
        return self.probes.all_sides(field)

    def highest(self, sides: Floats) -> Floats:
        """As `Probes` reads a contact. The sides are the first axis."""
        if len(sides) == len(self.probes.inside):
            return sides[self.numbers]
        return np.array([sides[self.probes.owners == number].max(axis=0) for number in self.numbers])


class FullPlant:
    def __init__(self, transient: Transient, sensors: Sensors, tolerance: float) -> None:
        self._transient, self._sensors, self._tolerance = transient, sensors, tolerance
        self.enter, self.accept = transient.enter_interval, transient.accept

    def sensed(self) -> Floats:
        return self._sensors(self._transient.state)

    def attempt(self, target: float) -> tuple[tuple[Step, Floats] | None, float]:
        step, growth = self._transient.attempt(target, self._tolerance)
        return (
            step,
            np.column_stack([self._sensors(each) for each in step.states]),
        ) if step else None, growth


@dataclass
class _Tangent:
    """The equations for the departure from an anchor state, in their modes.

    The signals are the weights of `Inputs`, the dials less their `values` at the anchor, and one.

    Attributes:
        loads, offsets: For each signal: the modes' loads, and what the sensors' sides read.
        storing: The modes' loads for the rate of each of the inputs' weights, through the fixed temperatures.
        readings: As (mode, side).
        reach, age: Up to so many kelvin and seconds from the anchor, the equations are known to hold.
    """

    time: float
    anchor: Floats
    values: Floats
    modes: Modes
    loads: Floats
    offsets: Floats
    storing: Floats
    readings: Floats
    reach: float = 0.0
    age: float = 0.0


class ReducedPlant:
    """Exact in the modes of a run's basis. Curved surface laws are linearised anew wherever the last tangent fails.

    Its pieces are their end and the modes there. It loads the loop's problem.
    """

    def __init__(self, run: ReducedRun, loop: ClosedLoop, sensors: Sensors, stepping: Stepping) -> None:
        self._system = system = run.projection.system
        system.load(loop.problem)
        self._basis = basis = run.projection.basis
        self._projection, self._capacity = (
            Projection(system, basis, run.projection.shares),
            run.tested_capacity,
        )
        self._dials, self._sensors, self._stepping = loop.dials, sensors, stepping
        self._inputs, self._free = Inputs(loop.problem, stepping), slice(basis.lifted, None)
        self._held = np.array([self._projection.lifted(moment) for moment in self._inputs.moments])
        self._sizes = [
            max(each.values if isinstance(each, Schedule) else [each]) or 1.0 for each in loop.heaters.values
        ]
        start = basis.coefficients(run.initial)[self._free]
        self._gauge, self._is_on_grid = (
            Gauge(basis.telltales[self._free], start),
            bool(system.space.domain.layout.cut),
        )
        self._side_readings = np.array([sensors.probes.all_sides(field) for field in basis.fields])
        self._first_sensed = sensors(system.evaluate(run.initial, Moment(0.0, 0.0)))
        # Where the laws change by themselves, the distance from the anchor tells nothing of their error.
        is_behind_resistance = largest(system.comm, system.exterior.resistance) > 0
        self._laws_move = any(
            part in loop.problem.boundaries.values() for part, _, _ in loop.problem.schedules()
        ) or (is_behind_resistance and any(section == "boundaries" for section, _ in loop.heaters.names))
        self._time, self._stop, self._start, self._is_fresh = 0.0, 0.0, start, False
        self._tangent: _Tangent | None = None
        self._is_linear = system.is_linear_in_time

    def sensed(self) -> Floats:
        return self._first_sensed

    def enter(self, stop: float) -> bool:
        if stop != self._stop:
            (first,), (last,) = self._inputs.weights(np.array([self._time, stop]))
            self._stop, self._last_weights, self._slopes = stop, last, (last - first) / (stop - self._time)
        self._is_fresh = False
        if self._tangent is None:
            self._linearise(self._start)
        return True

    def attempt(self, target: float) -> tuple[tuple[tuple[float, Floats], Floats] | None, float]:
        assert self._tangent
        tangent = self._tangent
        times = self._time + _SHARES * (target - self._time)
        signals = self._signals(tangent, times)
        loads = signals @ tangent.loads + self._slopes @ tangent.storing
        pieces = Pieces.apart(
            tangent.modes.rates, self._amplitudes, times[1:] - times[0], loads[0], loads[1:]
        )
        sides = np.vstack([self._amplitudes, pieces.after]) @ tangent.readings
        off = np.abs(pieces.mean[1] @ tangent.readings - _MEAN @ sides)
        sides += signals @ tangent.offsets
        bend = np.abs(sides[1] - sides[0] - MIDDLE * (sides[2] - sides[0]))
        errors = self._sensors.highest(np.maximum(off / _OFF_PARABOLA, bend / _BEND))
        error = float(errors.max()) / self._stepping.tolerance
        if not math.isfinite(error):
            raise SolveError("the reduced equations have no stable solution")
        if error <= 1 and not self._is_linear:
            missed = self._missed(tangent, target, pieces.after[1], signals[2], sides[2])
            if missed > 1 and not self._is_fresh:
                self._linearise(tangent.anchor + self._amplitudes @ tangent.modes.shapes)
                return self.attempt(target)
            error = max(error, missed if self._is_fresh else 0.0)
        growth = min(4.0, max(0.1, 0.85 / max(error, 1e-300) ** 0.4))
        return ((target, pieces.after[1]), self._sensors.highest(sides.T)) if error <= 1 else None, growth

    def accept(self, piece: tuple[float, Floats]) -> None:
        (self._time, self._amplitudes), self._is_fresh = piece, False

    def _signals(self, tangent: _Tangent, times: Floats) -> Floats:
        values = [[dial.at(Moment(time, time)) for dial in self._dials] for time in times.tolist()]
        weights = self._last_weights + np.outer(times - self._stop, self._slopes)
        return np.column_stack([weights, values - tangent.values, np.ones(len(times))])

    def _missed(
        self, tangent: _Tangent, time: float, amplitudes: Floats, signals: Floats, sides: Floats
    ) -> float:
        """What the true laws would add at a piece's end if it lasted, over what is allowed."""
        modes, age = tangent.modes, time - tangent.time
        departure = amplitudes @ modes.shapes
        moved = float(self._gauge.kelvin(departure))
        if moved <= tangent.reach and age <= tangent.age and not self._laws_move:
            return 0.0
        state = tangent.anchor + departure
        try:
            load, read, _ = self._evaluate(state, self._moment(time), [dial.last for dial in self._dials])
        except SolveError:
            return 30.0
        remainder = load @ modes.from_loads - (signals @ tangent.loads - modes.rates * amplitudes)
        lasting = settling(modes.rates, np.array([min(8 * age, self._stepping.end)]))[1][0]
        kelvin = max(
            float(self._gauge.kelvin(remainder * lasting @ modes.shapes)), np.abs(read - sides).max()
        )
        missed = kelvin / (_OF_LAWS * self._stepping.tolerance * float(self._gauge.allowance(state)))
        if missed <= 1:
            further = min(2.0, max(missed, 1e-300) ** (-1 / 3))
            tangent.reach, tangent.age = further * moved, further * age
        return float(missed)

    def _linearise(self, anchor: Floats) -> None:
        now, values = self._moment(self._time), np.array([dial.first for dial in self._dials])
        load, sides, surfaces = self._evaluate(anchor, now, values)
        present, steps = np.append(load, sides), 0.01 * np.diag(self._sizes)
        of_inputs = np.array(
            [np.append(*self._evaluate(anchor, each, values)[:2]) for each in self._inputs.moments]
        )
        of_dials = [
            (np.append(*self._evaluate(anchor, now, values + each)[:2]) - present) / each.sum()
            for each in steps
        ]
        weights = self._last_weights + (self._time - self._stop) * self._slopes
        loads, offsets = np.hsplit(
            np.vstack([of_inputs, *of_dials, present - weights @ of_inputs]), [len(load)]
        )
        matrix = (self._projection.matrix + self._projection.surface_matrix(surfaces))[:-SKETCHES, self._free]
        capacity = self._capacity[:-SKETCHES]
        try:
            modes = Modes.of((matrix + matrix.T) / 2, capacity[:, self._free], 40 / self._stepping.end)
        except np.linalg.LinAlgError:
            raise SolveError("the reduced equations have no stable solution") from None
        if (
            self._is_on_grid and self._tangent is None
        ):  # There, what a probe reads depends on the surface laws too.
            nudges = np.diag(0.01 / np.abs(self._gauge.telltales).max(axis=1))
            self._side_readings[self._free] = [
                (self._evaluate(anchor + each, now, values)[1] - sides) / each.sum() for each in nudges
            ]
        storing = -self._held @ capacity[:, : self._basis.lifted].T @ modes.from_loads
        readings = modes.shapes @ self._side_readings[self._free]
        self._tangent = _Tangent(
            self._time, anchor, values, modes, loads @ modes.from_loads, offsets, storing, readings
        )
        self._amplitudes, self._is_fresh = np.zeros(len(anchor)), True

    def _evaluate(
        self, free: Floats, moment: Moment, values: Floats | list[float]
    ) -> tuple[Floats, Floats, Surfaces]:
        """The net heat into each free field and the sensors' sides, with the dials at these values."""
        projection, kept = self._projection, [(dial.first, dial.last) for dial in self._dials]
        try:
            for dial, value in zip(self._dials, values, strict=True):
                dial.first = dial.last = float(value)
            coefficients = np.append(projection.lifted(moment), free)
            surfaces = projection.surfaces(coefficients, moment)
            leaving = (
                projection.matrix @ coefficients + projection.known(moment) + projection.tested(surfaces)
            )
            if self._is_on_grid:
                sides = self._sensors.sides(projection.state(coefficients, moment, surfaces))
            else:
                sides = self._basis.level + coefficients @ self._side_readings
        finally:
            for dial, ends in zip(self._dials, kept, strict=True):
                dial.first, dial.last = ends
        return -leaving[:-SKETCHES], sides, surfaces

    def _moment(self, time: float) -> Moment:
        return Moment(time, (self._time + self._stop) / 2)
