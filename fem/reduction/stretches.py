"""Linear equations in a basis, integrated exactly and cut into pieces over which the temperatures run straight."""

from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, Indices
from ..errors import SolveError
from ..heat.legs import LARGEST_PIECE, Stepping
from ..heat.problem import SAME_TIME
from ..schedules import Moment
from .basis import SKETCHES
from .modes import Modes, Pieces

# In tolerances: how far a piece may bend away from a straight line.
_BEND = 2.0
# In kelvin: beyond this change since the start, tolerances grow with the change.
_LARGE_CHANGE = 50.0


@dataclass(frozen=True)
class Signals:
    """What drives the equations over some intervals, at their starts and their ends, as (interval, signal).

    The signals are the weights of `Inputs`, the fixed temperatures' rates, one, and the time from −½ to ½.
    """

    edges: Floats
    first: Floats
    last: Floats


@dataclass(frozen=True)
class Equations:
    """capacity dc/dt + matrix c = signals @ loads, for the free fields. The matrices are (test, free field).

    Attributes:
        held: Takes the inputs' weights to the lifted fields' coefficients.
        shift: As for `Modes.of`.
    """

    matrix: Floats
    capacity: Floats
    loads: Floats
    held: Floats
    shift: float
    known_modes: dict[int, Modes] = field(default_factory=dict)

    def modes(self, count: int | None = None) -> Modes:
        """Those of the first `count` free fields alone; by default of all."""
        if (count := count or self.matrix.shape[1]) not in self.known_modes:
            try:
                matrices = self.matrix[:count, :count], self.capacity[:count, :count]
                self.known_modes[count] = Modes.of(*matrices, self.shift)
            except np.linalg.LinAlgError:
                raise SolveError("the reduced equations have no stable solution") from None
        return self.known_modes[count]

    def follow(self, signals: Signals, start: Floats) -> Pieces:
        """From the coefficients of the free fields, or of the first few of them, which are then all that is used."""
        modes = self.modes(len(start))
        loads = self.loads[:, : len(start)] @ modes.from_loads
        amplitudes, seconds = start @ modes.from_coefficients, np.maximum(np.diff(signals.edges), 0.0)
        return Pieces.in_a_row(modes.rates, amplitudes, seconds, signals.first @ loads, signals.last @ loads)


@dataclass(frozen=True)
class Gauge:
    """Reads kelvin from the coefficients of the free fields.

    Attributes:
        telltales: As in `Basis`.
        start: The coefficients at time zero.
    """

    telltales: Floats
    start: Floats

    def kelvin(self, coefficients: Floats) -> Floats:
        return np.asarray(np.abs(coefficients @ self.telltales).max(axis=-1))

    def allowance(self, coefficients: Floats) -> Floats:
        """The factor on all tolerances."""
        return np.asarray(np.maximum(self.kelvin(coefficients - self.start) / _LARGE_CHANGE, 1.0))


@dataclass(frozen=True)
class Stretch:
    """A part of a run, in straight pieces. Coefficients are (piece, field), with the lifted fields first.

    Attributes:
        signals: On the pieces.
        switches: Those pieces that start at a switching time or a stop.
        before, after, mean: The coefficients at each piece's start, at its end, and on average.
        last_rate: Their derivative in time at the very end.
        sketches: Each piece's mean residual, tested with the sketches.
        anchors: A few states. What is not linear in the coefficients alone is a weighted sum of its values there.
        weights: Of the anchors, at the pieces' starts and ends.
        is_one: Whether the surface laws hold only at the mean of the whole stretch, and not at that of any piece.
    """

    equations: Equations
    signals: Signals
    switches: Indices
    before: Floats
    after: Floats
    mean: Floats
    last_rate: Floats
    sketches: Floats
    anchors: tuple[tuple[Floats, Moment], ...] = ()
    weights: tuple[Floats, ...] = ()
    is_one: bool = False

    @property
    def times(self) -> Floats:
        """The pieces' edges."""
        return self.signals.edges

    @classmethod
    def of(
        cls, equations: Equations, signals: Signals, whole: Pieces, gauge: Gauge, stepping: Stepping
    ) -> "Stretch":
        """From what `Equations.follow` gave."""
        modes, inputs = equations.modes(), len(equations.held)
        pieces, parents, lows, highs = _straightened(equations, signals, whole, gauge, stepping)
        first, last = (
            signals.first[parents] + shares[:, None] * (signals.last - signals.first)[parents]
            for shares in (lows, highs)
        )
        middle, starts = (first + last) / 2, signals.edges[parents]
        before, after, mean = (
            np.hstack([weights[:, :inputs] @ equations.held, amplitudes @ modes.shapes])
            for weights, amplitudes in ((first, pieces.before), (last, pieces.after), (middle, pieces.mean))
        )
        matrix, capacity = (
            modes.shapes @ each[-SKETCHES:].T for each in (equations.matrix, equations.capacity)
        )
        rates = (pieces.after - pieces.before) / pieces.seconds[:, None]
        ends = np.where(highs == 1, signals.edges[parents + 1], starts + highs * whole.seconds[parents])
        return cls(
            equations,
            Signals(np.append(signals.edges[0], ends), first, last),
            np.flatnonzero(lows == 0),
            before,
            after,
            mean,
            np.append(last[-1, inputs:-2], (pieces.last[-1] - modes.rates * pieces.after[-1]) @ modes.shapes),
            pieces.mean @ matrix + rates @ capacity - middle @ equations.loads[:, -SKETCHES:],
        )


def _straightened(
    equations: Equations, signals: Signals, whole: Pieces, gauge: Gauge, stepping: Stepping
) -> tuple[Pieces, Indices, Floats, Floats]:
    """Cut until each piece is straight. Also each one's interval, and the shares of that where it starts and ends."""
    modes, longest = equations.modes(), stepping.max_step or stepping.end / 20
    to_kelvin, initial = modes.shapes @ gauge.telltales, gauge.start @ gauge.telltales
    held_rises = (signals.last - signals.first)[:, : len(equations.held)] @ equations.held
    held_rises = np.abs(held_rises).max(axis=1, initial=0.0)
    shortest = 100 * SAME_TIME * np.maximum(signals.edges[:-1], 1e-6 * whole.seconds)
    pieces, parents = whole, np.arange(len(whole.seconds))
    lows, highs, done = np.zeros(len(parents)), np.ones(len(parents)), []
    while len(parents):
        before, after, mean = (each @ to_kelvin for each in (pieces.before, pieces.after, pieces.mean))
        allowance = np.maximum(np.abs(after - initial).max(axis=1) / _LARGE_CHANGE, 1.0)
        bend = (
            1.5 * np.abs(mean - (before + after) / 2).max(axis=1) / (_BEND * stepping.tolerance * allowance)
        )
        change = np.maximum(np.abs(after - before).max(axis=1), held_rises[parents] * (highs - lows))
        if not np.isfinite(bend).all():
            raise SolveError("the reduced equations have no stable solution")
        is_cut = (bend > 1) | (change > max(LARGEST_PIECE, 500 * stepping.tolerance) * allowance)
        is_cut = (is_cut | (pieces.seconds > longest * (1 + 1e-9))) & (pieces.seconds > shortest[parents])
        done.append((pieces[~is_cut], parents[~is_cut], lows[~is_cut], highs[~is_cut]))
        # After a switch, nearly all of the bend lies at the start.
        shares = np.where((lows == 0) & (bend > 2), 1 / 3, 1 / 2)[is_cut]
        pieces, parents = pieces[is_cut].cut(modes.rates, shares), np.tile(parents[is_cut], 2)
        cuts = lows[is_cut] + shares * (highs - lows)[is_cut]
        lows, highs = np.append(lows[is_cut], cuts), np.append(cuts, highs[is_cut])
    parents, lows, highs = (np.concatenate([each[index] for each in done]) for index in (1, 2, 3))
    order = np.lexsort((lows, parents))
    return Pieces.joined([each[0] for each in done])[order], parents[order], lows[order], highs[order]
