"""The projected heat equation in time. Its linear part is integrated exactly, across any number of switches.

What natural convection and radiation add to that is taken as straight in time over a stretch. It is evaluated at the
stretch's mean temperature, so the heat that leaves is the one that the laws give there, and energy balances.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats, Indices
from ..errors import SolveError
from ..heat.legs import Stepping
from ..heat.problem import SAME_TIME
from ..parallel import largest
from ..schedules import Moment
from .basis import SKETCHES
from .inputs import Inputs
from .modes import Pieces
from .projection import Projection, Surfaces
from .stretches import Equations, Gauge, Signals, Stretch

# So many switches are integrated at once, which bounds the memory.
_AT_ONCE = 4096
# In tolerances: how far the drop across a coating may bend within a stretch.
_DROP_BEND = 20.0
_MOST_ITERATIONS = 12
# A run gives up after so many tries, and so many more for each switch. Full steps need far fewer.
_MOST_TRIES, _TRIES_A_SWITCH = 2000, 50
# The surface laws are linearised anew once their conductance has changed by this share.
_STALE = 0.05


@dataclass(frozen=True)
class _Linearised:
    """The equations around one state, with the surface laws' matrix, as (test, field), and their conductance."""

    equations: Equations
    surface: Floats
    conductance: float


@dataclass(frozen=True)
class _Remainder:
    """What the laws add to the linear part at one state, as a load; and the drop across coatings."""

    load: Floats
    drop: Floats


class Dynamics:
    """One run in one basis.

    Args:
        capacity: As (test, field).
        shift: As for `Modes.of`.
        start: The coefficients at time zero.
    """

    def __init__(
        self,
        projection: Projection,
        capacity: Floats,
        shift: float,
        inputs: Inputs,
        stepping: Stepping,
        start: Floats,
    ) -> None:
        self._projection, self._capacity, self._shift = projection, capacity, shift
        self._inputs, self._stepping, self._start = inputs, stepping, start
        self._free = slice(projection.basis.lifted, None)
        self.gauge = Gauge(projection.basis.telltales[self._free], start[self._free])
        self._held = np.array([projection.lifted(moment) for moment in inputs.moments])
        self._known = np.array([projection.known(moment) for moment in inputs.moments])

    def stretches(self) -> Iterator[Stretch]:
        """Raises `SolveError` if the surface laws cannot be met."""
        return self._exact() if self._projection.system.is_linear_in_time else self._iterated()

    def _exact(self) -> Iterator[Stretch]:
        projection, moments, knots = self._projection, self._inputs.moments, self._inputs.knots
        zero, coefficients = np.zeros_like(self._start), self._start
        at_zero = [projection.surfaces(zero, moment) for moment in moments]
        equations, anchors = (
            self._linearised(at_zero[0]).equations,
            tuple((zero, moment) for moment in moments),
        )
        equations.loads[: len(moments)] -= [projection.tested(each) for each in at_zero]
        breaks = np.union1d(self._knots_at(self._stepping.stops), np.arange(0, len(knots), _AT_ONCE)).tolist()
        for low, high in itertools.pairwise(breaks):
            signals = self._signals(knots[low : high + 1])
            pieces = equations.follow(signals, coefficients[self._free])
            stretch = Stretch.of(equations, signals, pieces, self.gauge, self._stepping)
            weights = stretch.signals.first[:, : len(moments)], stretch.signals.last[:, : len(moments)]
            yield replace(stretch, anchors=anchors, weights=weights)
            coefficients = stretch.after[-1]

    def _iterated(self) -> Iterator[Stretch]:
        projection, stepping, knots = self._projection, self._stepping, self._inputs.knots
        of_laws = replace(projection.system.problem, sources={}).switching_times(stepping.end)
        time, coefficients, size, linear = 0.0, self._start, stepping.end / 64, None
        tries = itertools.count()
        for stop in knots[self._knots_at([*stepping.stops, *of_laws])].tolist():
            while time < stop:
                following = int(np.searchsorted(knots, time * (1 + SAME_TIME), side="right"))
                ahead = knots[min(following, len(knots) - 1) : following + _AT_ONCE]
                moment = Moment(time, (time + float(ahead[0])) / 2)
                coefficients = np.append(projection.lifted(moment), coefficients[self._free])
                surfaces = projection.surfaces(coefficients, moment)
                if (
                    not linear
                    or abs(self._conductance(surfaces) - linear.conductance) > _STALE * linear.conductance
                ):
                    linear = self._linearised(surfaces)
                while True:
                    if next(tries) > _MOST_TRIES + _TRIES_A_SWITCH * following:
                        raise SolveError("the surface laws need too many steps")
                    count = math.ceil((stop - time) / size - 1e-6)
                    target = min(stop if count <= 1 else time + (stop - time) / count, float(ahead[-1]))
                    edges = np.concatenate([[time], ahead[ahead < target * (1 - SAME_TIME)], [target]])
                    try:
                        stretch, error = self._try(
                            linear, self._signals(edges), (coefficients, moment), surfaces
                        )
                    except SolveError:
                        stretch, error = None, 30.0
                    growth = min(4.0, max(0.2, 0.85 / max(error, 1e-300) ** (1 / 2.5)))
                    size = max(size if growth >= 1 else 0.0, (target - time) * growth)
                    if stretch:
                        break
                    if size < 1e-12 * max(time, 1e-6 * stop):
                        raise SolveError(f"the time step shrank to nothing at {time:g} s")
                    linear = self._linearised(surfaces)
                yield stretch
                time, coefficients = target, stretch.after[-1]

    def _try(
        self, linear: _Linearised, signals: Signals, start: tuple[Floats, Moment], surfaces: Surfaces
    ) -> tuple[Stretch | None, float]:
        """The stretch if it is good enough, and its error in tolerances."""
        modes, edges, first = linear.equations.modes(), signals.edges, start[0][self._free]
        time, end = float(edges[0]), float(edges[-1])
        at_end, on_average = Moment(end, float(edges[-2:].mean())), Moment(end, (time + end) / 2, time)
        tolerance = self._stepping.tolerance * float(self.gauge.allowance(first))

        def state(amplitudes: Floats, moment: Moment) -> tuple[Floats, Moment]:
            return np.append(self._projection.lifted(moment), amplitudes @ modes.shapes), moment

        plain, ones = linear.equations.follow(signals, first), np.ones((3, len(modes.rates)))
        plain_mean = plain.seconds @ plain.mean / (end - time)
        # The response to a constant load, to one that rises across the stretch, and to an error that lasts for longer.
        spans = np.array([end - time, end - time, min(8 * (end - time), self._stepping.end)])
        unit = Pieces.apart(modes.rates, 0 * ones, spans, ones * [[1], [-0.5], [1]], ones * [[1], [0.5], [1]])
        initial = average = final = self._remainder(linear, start, surfaces)
        mean, moved = start, math.inf
        for iteration in range(_MOST_ITERATIONS):
            loads = np.array([average.load, final.load - initial.load])
            added = loads[:, :-SKETCHES] @ modes.from_loads
            earlier, mean = mean, state(plain_mean + (added * unit.mean[:2]).sum(axis=0), on_average)
            before = moved
            moved = float(self.gauge.kelvin((mean[0] - earlier[0])[self._free])) if iteration else math.inf
            # In a part that hardly conducts or stores heat, rounding alone moves the temperature.
            is_stalled = before / 2 < moved <= tolerance / 20
            if is_stalled or moved <= 1e-7 * max(float(self.gauge.kelvin(mean[0][self._free])), 1e-3):
                break
            average = self._remainder(linear, mean)
            if moved > tolerance / 10:
                final = self._remainder(
                    linear, state(plain.after[-1] + (added * unit.after[:2]).sum(axis=0), at_end)
                )
        else:
            raise SolveError("the surface laws did not converge")

        equations = replace(linear.equations, loads=np.vstack([linear.equations.loads[:-2], loads]))
        pieces, missed = equations.follow(signals, first), [(initial.load + final.load) / 2 - average.load]
        if len(edges) > 2:  # Pulses may swing far from what the ends and the mean have seen.
            shares = signals.last[:, -1:]
            swings = pieces.after - pieces.before[0] - (shares + 0.5) * (pieces.after[-1] - pieces.before[0])
            far = int(self.gauge.kelvin(swings @ modes.shapes).argmax())
            there = state(
                pieces.after[far], Moment(float(edges[far + 1]), float(edges[far : far + 2].mean()))
            )
            missed.append(self._remainder(linear, there).load - loads[0] - shares[far] * loads[1])
        errors = np.array(missed)[:, :-SKETCHES] @ modes.from_loads * unit.after[2] @ modes.shapes
        bend = largest(self._projection.system.comm, np.abs((initial.drop + final.drop) / 2 - average.drop))
        if (error := max(float(self.gauge.kelvin(errors).max()) / 2, bend / _DROP_BEND) / tolerance) > 1:
            return None, error
        stretch = Stretch.of(equations, signals, pieces, self.gauge, self._stepping)
        weights = tuple(
            _through_ends_and_mean(each[:, -1] + 0.5)
            for each in (stretch.signals.first, stretch.signals.last)
        )
        return replace(
            stretch, anchors=(start, mean, (stretch.after[-1], at_end)), weights=weights, is_one=True
        ), error

    def _remainder(
        self, linear: _Linearised, state: tuple[Floats, Moment], known: Surfaces | None = None
    ) -> _Remainder:
        surfaces = known or self._projection.surfaces(*state)
        return _Remainder(linear.surface @ state[0] - self._projection.tested(surfaces), surfaces.drop)

    def _linearised(self, surfaces: Surfaces) -> _Linearised:
        projection, free, lifted = self._projection, self._free, slice(None, self._free.start)
        surface = projection.surface_matrix(surfaces)
        surface[:-SKETCHES, free] = (surface[:-SKETCHES, free] + surface[:-SKETCHES, free].T) / 2
        matrix = projection.matrix + surface
        of_inputs = -self._known - self._held @ matrix[:, lifted].T
        loads = np.vstack([of_inputs, -self._capacity[:, lifted].T, np.zeros((2, len(matrix)))])
        equations = Equations(matrix[:, free], self._capacity[:, free], loads, self._held, self._shift)
        return _Linearised(equations, surface, self._conductance(surfaces))

    def _conductance(self, surfaces: Surfaces) -> float:
        system, walls = self._projection.system, surfaces.radiation
        of_walls = system.enclosure.conductance(walls) if system.enclosure and walls else 0.0
        return float(system.exterior.conductances(surfaces.exchange).sum()) + of_walls

    def _knots_at(self, times: Sequence[float]) -> Indices:
        """The nearest knots to some times, and the last one."""
        knots = self._inputs.knots
        nearest = np.searchsorted((knots[:-1] + knots[1:]) / 2, np.array(times, dtype=float))
        return np.union1d(nearest, [len(knots) - 1])

    def _signals(self, edges: Floats) -> Signals:
        first, last = self._inputs.weights(edges)
        rates, ones = (last - first) @ self._held / np.diff(edges)[:, None], np.ones(len(first))
        shares = (edges - edges[0]) / (edges[-1] - edges[0]) - 0.5
        return Signals(
            edges,
            np.column_stack([first, rates, ones, shares[:-1]]),
            np.column_stack([last, rates, ones, shares[1:]]),
        )


def _through_ends_and_mean(shares: Floats) -> Floats:
    """The weights of a parabola's first value, its mean and its last value, at these shares of its span."""
    hump = shares * (1 - shares)
    return np.column_stack([1 - shares - 3 * hump, 6 * hump, shares - 3 * hump])
