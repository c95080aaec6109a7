"""A long schedule in as few straight pieces as a body's temperature can tell apart. Each piece keeps its integral."""

from dataclasses import dataclass

import numpy as np

from .arrays import Floats, Indices
from .bursts import Burst
from .schedules import Schedule


@dataclass(frozen=True)
class Response:
    """Bounds the kelvin by which a body follows a departure from a schedule, if its integral returns to zero.

    Attributes:
        at_once: For each unit of the departure itself, as on a held face or a coating.
        stored: For each unit of its integral, which a heat capacity takes up.
        diffused: For the root of their product, as on the face of a half-space.
    """

    at_once: float = 0.0
    stored: float = 0.0
    diffused: float = 0.0

    def kelvin(self, departure: Floats, integral: Floats) -> Floats:
        # The integral may swing from one extreme to the other.
        swing = 2 * integral
        return self.at_once * departure + self.stored * swing + self.diffused * np.sqrt(departure * swing)


def thinned(schedule: Schedule, end: float, response: Response, allowed: float) -> tuple[Schedule, float]:
    """What stands in for a schedule until `end`, and the bound on the kelvin that this changes."""
    if isinstance(schedule, Burst):
        return _thinned_burst(schedule, end, response, allowed)
    span = schedule.period or end
    edges = np.unique(np.clip(np.concatenate([[0.0, span], schedule.rows[0]]), 0.0, span))
    first, last = schedule.across(edges[:-1], edges[1:])
    if schedule.period and end > schedule.period:
        level = schedule.integral(end) / end
        departure, integral = _departures(np.diff(edges), first - level, last - level, np.zeros(1, dtype=int))
        if (
            kelvin := float(response.kelvin(departure.max(keepdims=True), 2 * integral.max(keepdims=True))[0])
        ) <= allowed:
            return Schedule((0.0,), (level,)), kelvin
    # The last interval of a run is left as it is, so that its final figures are those of the table.
    breaks = [0, len(first)] if schedule.period or len(first) == 1 else [0, len(first) - 1, len(first)]
    starts, values, kelvin = _pieces(edges, first, last, np.array(breaks), response, allowed)
    if 2 * len(starts) > len(first):
        return schedule, 0.0
    times = np.repeat(np.append(edges[starts], span), 2)[1:-1]
    return Schedule(tuple(times.tolist()), tuple(values.ravel().tolist()), schedule.period), kelvin


def _thinned_burst(burst: Burst, end: float, response: Response, allowed: float) -> tuple[Schedule, float]:
    """Its mean for as long as it lasts, or else the burst itself."""
    first, last = max(burst.start, 0.0), min(burst.stop, end)
    found, kelvin = thinned(burst.cycle, last - first, response, allowed)
    if found.period:
        return burst, 0.0
    level = burst.mean(first, last)
    rows = [(first, burst.before), (first, level), *[(last, level), (last, burst.before)] * (last < end)]
    times, values = zip(*rows, strict=True)
    return Schedule(times, values), kelvin


def _pieces(
    edges: Floats, first: Floats, last: Floats, breaks: Indices, response: Response, allowed: float
) -> tuple[Indices, Floats, float]:
    """Each piece's first interval and its values at both ends. Pieces that err too much are cut, all of them at once."""
    lows, highs, worst = breaks[:-1], breaks[1:], 0.0
    starts, values = [], []
    while len(lows):
        counts = highs - lows
        heads, owner = np.cumsum(counts) - counts, np.repeat(np.arange(len(lows)), counts)
        rows = np.arange(len(owner)) + (lows - heads)[owner]
        spans, one, other = edges[highs] - edges[lows], first[rows], last[rows]
        seconds = edges[rows + 1] - edges[rows]
        # From -1 to 1 along each piece, whose line has the same integral and the same first moment as its rows.
        before = 2 * (edges[rows] - edges[lows][owner]) / spans[owner] - 1
        after = before + 2 * seconds / spans[owner]
        means = np.add.reduceat(seconds * (one + other), heads) / 2 / spans
        one, other = one - means[owner], other - means[owner]
        moments = seconds * (one * (2 * before + after) + other * (before + 2 * after))
        slopes = np.add.reduceat(moments, heads) / 2 / spans
        departure, integral = _departures(
            seconds, one - slopes[owner] * before, other - slopes[owner] * after, heads
        )
        kelvin = response.kelvin(np.maximum.reduceat(departure, heads), np.maximum.reduceat(integral, heads))
        is_good = (kelvin <= allowed) | (counts == 1)
        starts.append(lows[is_good])
        values.append(np.column_stack([means - slopes, means + slopes])[is_good])
        worst = max(worst, float(kelvin[is_good & (counts > 1)].max(initial=0.0)))

        # A jump is where the integral departs most. Cuts stay near the middle, which bounds the number of rounds.
        place = np.arange(len(owner)) - heads[owner] + 1
        score = np.where(np.abs(place - counts[owner] / 2) <= 0.4 * counts[owner], integral + 1e-300, 0.0)
        best = np.flatnonzero(score == np.maximum.reduceat(score, heads)[owner])
        cuts = rows[best[np.searchsorted(owner[best], np.flatnonzero(~is_good))]] + 1
        lows, highs = np.append(lows[~is_good], cuts), np.append(cuts, highs[~is_good])
    order = np.argsort(np.concatenate(starts))
    return np.concatenate(starts)[order], np.concatenate(values)[order], worst


def _departures(seconds: Floats, first: Floats, last: Floats, heads: Indices) -> tuple[Floats, Floats]:
    """Within each interval, the largest departure and the largest integral of it since the head of its piece."""
    parts = seconds * (first + last) / 2
    running = np.cumsum(parts)
    running -= np.repeat((running - parts)[heads], np.diff(heads, append=len(parts)))
    # Where the departure changes its sign within an interval, its integral turns.
    turn = np.where(
        first * last < 0, seconds * first**2 / np.where(first == last, 1.0, 2 * (first - last)), parts
    )
    return np.maximum(np.abs(first), np.abs(last)), np.maximum(
        np.abs(running), np.abs(running - parts + turn)
    )
