"""A run in a reduced basis, read as full steps are: its legs, its energy and its last state."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial

import numpy as np
import scipy.linalg

from ..arrays import Floats
from ..heat.flows import Balance, both_ways, heat_flows
from ..heat.legs import Leg, Stepping
from ..heat.reading_points import ReadingPoints
from ..heat.solution import HeatSolution, describe
from ..heat.system import State
from ..parallel import largest, summed, total
from ..schedules import Moment
from .projection import Projection
from .stretches import Stretch

# A leg holds at most about so many pieces, and so many stretches.
_MOST_PIECES, _MOST_STRETCHES = 2048, 32
# Heat in and out is counted over so many parts of a run at least, and of a stretch at most.
_LEAST_PARTS, _MOST_PARTS = 6, 32
# In kelvin: the step by which a coating's outer face is differentiated.
_NUDGE = 0.01


class ReducedRun:
    """See `Run`. The system must keep the problem loaded until the last leg and the solution have been taken.

    Args:
        capacity: The shares of the basis' `capacity`.
        initial: The field at time zero, before any fixed temperature acts.
        stretches: Gives them anew each time.
    """

    def __init__(
        self,
        projection: Projection,
        capacity: Floats,
        initial: Floats,
        points: ReadingPoints,
        stepping: Stepping,
        stretches: Callable[[], Iterable[Stretch]],
        error_bound: float,
    ) -> None:
        self.projection, self._system, self._basis = projection, projection.system, projection.basis
        self._capacity, self.initial, self._points, self._stepping = capacity, initial, points, stepping
        self._stretches, self.error_bound = stretches, error_bound
        self._parts: list[tuple[Moment, Floats, Floats]] = []
        self._jumps: list[Floats] = []
        self._last: Stretch | None = None

    def legs(self) -> Iterator[Leg]:
        stops, batch = np.array([*self._stepping.stops, self._stepping.end]), []
        for stretch in self._stretches():
            self._note(stretch)
            batch.append(stretch)
            is_full = len(batch) == _MOST_STRETCHES or sum(len(each.after) for each in batch) > _MOST_PIECES
            if is_full or np.isclose(stretch.times[-1], stops, rtol=1e-12, atol=0.0).any():
                yield self._leg(batch)
                batch = []

    def solution(self) -> HeatSolution:
        assert self._last
        state, rate = self._state(self._last.after[-1], _end_of(self._last)), self._last.last_rate
        flows = heat_flows(self._system, state, self._reaction(state, rate), float(self._content @ rate))
        return describe(self._system, state, flows, 0)

    def states_at(self, times: Sequence[float], most: int) -> Iterator[State]:
        """At a few of those times at which a piece ends, from the first to the last of them."""
        found = [
            (
                stretch.after[row],
                Moment(float(stretch.times[row + 1]), float(stretch.times[row : row + 2].mean())),
            )
            for stretch in self._stretches()
            for row in np.flatnonzero(np.isin(stretch.times[1:], times))
        ]
        for index in np.unique(np.linspace(0, len(found) - 1, most).round().astype(int)):
            yield self._state(*found[index])

    @property
    def tested_capacity(self) -> Floats:
        """As (test, field)."""
        assert self._basis.capacity
        return self._basis.capacity.tested(self._capacity)

    @property
    def sudden_change(self) -> float:
        jumps = np.abs(np.concatenate([self._first_jump, *(each.ravel() for each in self._jumps)]))
        return largest(self._system.comm, np.append(jumps, 0.0))

    @cached_property
    def energy(self) -> Balance:
        system, energy = self._system, Balance()
        for moment, mean, change in self._parts:
            assert moment.since is not None
            seconds, state = moment.time - moment.since, self._state(mean, moment)
            reaction = self._reaction(state, change / seconds)[system.held]
            flows = heat_flows(system, state, None).balance.plus(both_ways(system, -reaction))
            energy = energy.plus(flows, seconds).plus(Balance(stored=float(self._content @ change)))
        if self._basis.lifted:
            first = total(system.comm, system.interior.capacity()(self._first_jump))
            taken = np.append(np.vstack(self._jumps) @ self._content[: self._basis.lifted], first)
            energy = energy.plus(
                Balance(*(float(each.sum()) for each in (taken.clip(0), -taken.clip(None, 0), taken)))
            )
        return energy

    @cached_property
    def _first_jump(self) -> Floats:
        return self._system.with_held_values(self.initial, self._first_moment) - self.initial

    def _note(self, stretch: Stretch) -> None:
        times, lifted, count = stretch.times, self._basis.lifted, len(stretch.after)
        if self._last is None:
            self._first_moment = Moment(0.0, float(times[1]) / 2)
        earlier = np.vstack([self._last.after[-1] if self._last else stretch.before[0], stretch.after[:-1]])
        self._jumps.append((stretch.before - earlier)[:, :lifted])
        self._last, heads = stretch, np.zeros(1, dtype=int)
        if not stretch.is_one:
            evenly = int(np.ceil(_LEAST_PARTS * (times[-1] - times[0]) / self._stepping.end))
            some = stretch.switches[:: -(-len(stretch.switches) // _MOST_PARTS)]
            heads = some if len(some) >= evenly else np.union1d(some, np.arange(evenly) * count // evenly)
        edges = times[np.append(heads, count)]
        means = np.add.reduceat(np.diff(times)[:, None] * stretch.mean, heads) / np.diff(edges)[:, None]
        changes = np.add.reduceat(stretch.after - stretch.before, heads)
        for start, end, mean, change in zip(edges.tolist(), edges[1:].tolist(), means, changes, strict=False):
            self._parts.append((Moment(end, (start + end) / 2, start), mean, change))

    def _leg(self, batch: Sequence[Stretch]) -> Leg:
        before, after = (np.vstack([getattr(each, side) for each in batch]) for side in ("before", "after"))
        times = np.concatenate([batch[0].times[:1], *(each.times[1:] for each in batch)])
        if self._points.is_linear:
            first, last = (np.column_stack([each, np.ones(len(each))]) for each in (before, after))
            readings = self._basis.readings(self._points)
        else:
            first, last = (
                np.hstack([coefficients, scipy.linalg.block_diag(*(each.weights[side] for each in batch))])
                for side, coefficients in enumerate((before, after))
            )
            anchors, readings = (
                [anchor for each in batch for anchor in each.anchors],
                self._readings(batch[0]),
            )
            readings = np.vstack(
                [readings, *(self._read(*anchor) - anchor[0] @ readings for anchor in anchors)]
            )
        # A piece's start is the end of the one before, unless something has jumped there.
        is_new = np.append(True, np.abs(first[1:] - last[:-1]).max(axis=1) > 1e-9)
        is_kept = np.column_stack([is_new, np.ones_like(is_new)]).ravel()
        mean = np.diff(times) @ np.vstack([each.mean for each in batch]) / (times[-1] - times[0])
        return Leg(
            np.repeat(times, 2)[1:-1][is_kept],
            np.stack([first, last], axis=1).reshape(len(is_kept), -1)[is_kept],
            readings,
            np.cumsum(is_kept)[1::2] - 1,
            partial(self._fields, after[-1], _end_of(batch[-1])),
            partial(self.projection.temperature, mean),
            partial(self._lost, batch),
        )

    def _lost(self, batch: Sequence[Stretch]) -> Floats:
        """The full equations' residual at each stretch's mean, which is where the surface laws were met."""
        projection, lost = self.projection, np.zeros_like(self.initial)
        for each in batch:
            start, end = float(each.times[0]), float(each.times[-1])
            mean, moment = (
                np.diff(each.times) @ each.mean / (end - start),
                Moment(end, (start + end) / 2, start),
            )
            state = projection.state(mean, moment, projection.surfaces(mean, moment), is_whole=True)
            lost += (end - start) * state.residual
        return lost

    def _readings(self, stretch: Stretch) -> Floats:
        """How the reading points follow each coefficient, as (field, point)."""
        start, moment = stretch.before[0], Moment(float(stretch.times[0]), float(stretch.times[:2].mean()))
        steps = _NUDGE / np.abs(self._basis.telltales).max(axis=1)
        moved = np.array([self._read(start + step, moment) for step in np.diag(steps)])
        return np.asarray((moved - self._read(start, moment)) / steps[:, None])

    def _read(self, coefficients: Floats, moment: Moment) -> Floats:
        return self._points.read_state(self._state(coefficients, moment))

    def _fields(self, coefficients: Floats, moment: Moment) -> tuple[Floats, Floats]:
        state = self._state(coefficients, moment)
        return state.temperature, self._system.as_read(state).temperature

    def _state(self, coefficients: Floats, moment: Moment) -> State:
        return self.projection.state(coefficients, moment, self.projection.surfaces(coefficients, moment))

    def _reaction(self, state: State, rate: Floats) -> Floats:
        reaction = state.residual.copy()
        reaction[self._basis.held] += rate @ self._held_capacity
        return reaction

    @cached_property
    def _held_capacity(self) -> Floats:
        assert self._basis.capacity
        return self._basis.capacity.held_rows(self._capacity)

    @cached_property
    def _content(self) -> Floats:
        """The joules that each field holds."""
        basis = self._basis
        ones = basis.coefficients(np.full(len(self.initial), basis.level + 1))[basis.lifted :]
        at_held = summed(self._system.comm, self._held_capacity.sum(axis=1))
        return np.asarray(ones @ self.tested_capacity[: len(ones)] + at_held)


def _end_of(stretch: Stretch) -> Moment:
    return Moment(float(stretch.times[-1]), float(stretch.times[-2:].mean()))
