"""Values that follow time or temperature."""

import bisect
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from .arrays import Floats
from .errors import ProblemError


@dataclass(frozen=True)
class Moment:
    """A time, and a second time that tells which side of a jump is meant.

    Attributes:
        since: If given, a `Schedule` gives its mean from then until `time`.
    """

    time: float
    side: float
    since: float | None = None


STEADY = Moment(0.0, 0.0)
# A look ahead follows so many cycles in a row, where each of their intervals lasts this share of the time until then.
_FOLLOWED, _STILL_APART = 3, 1e-9


class Timed(Protocol):
    """A value that is smooth between its switching times."""

    def at(self, moment: Moment) -> float: ...
    def switching_times(self, end: float) -> Iterator[float]: ...


type Value = float | Timed


def value_at(value: Value, moment: Moment) -> float:
    return float(value) if isinstance(value, int | float) else value.at(moment)


@dataclass(frozen=True)
class Schedule:
    """Linear between rows and constant beyond them. A time given twice is a jump.

    Attributes:
        period: If given, the rows from 0 to `period` repeat.
    """

    times: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None = None

    def __post_init__(self) -> None:
        if not self.times or len(self.times) != len(self.values):
            raise ProblemError("a schedule needs at least one row, and one value for each time")
        if (np.diff(self.rows[0]) < 0).any():
            raise ProblemError("a schedule's times must not fall")
        if self.period is not None and (
            self.period <= 0 or not 0 <= self.times[0] <= self.times[-1] <= self.period
        ):
            raise ProblemError("a repeating schedule's times must lie between 0 and its period")

    @classmethod
    def duty_cycle(cls, on: float, period: float, fraction: float, off: float = 0.0) -> "Schedule":
        """`on` for the first `fraction` of each period, then `off`."""
        return cls((fraction * period, fraction * period), (on, off), period)

    @cached_property
    def rows(self) -> tuple[Floats, Floats]:
        """The times and the values as arrays."""
        return np.array(self.times, dtype=float), np.array(self.values, dtype=float)

    @property
    def before(self) -> float:
        """The value that is taken to have held until time zero."""
        return self.at(STEADY)

    def at(self, moment: Moment) -> float:
        if moment.since is not None:
            return self.mean(moment.since, moment.time)
        shift = math.floor(moment.side / self.period) * self.period if self.period else 0.0
        after = bisect.bisect_right(self.times, moment.side - shift)
        if after == 0 or after == len(self.times):
            return self.values[min(after, len(self.times) - 1)]
        start, stop = self.times[after - 1 : after + 1]
        first, last = self.values[after - 1 : after + 1]
        return first + (last - first) * (moment.time - shift - start) / (stop - start)

    def across(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        """The values at the starts and at the ends of intervals within which it does not switch."""
        (times, values), middles = self.rows, (starts + ends) / 2
        shifts = np.floor(middles / self.period) * self.period if self.period else 0.0
        after = np.searchsorted(times, middles - shifts, side="right")
        low, high = np.maximum(after - 1, 0), np.minimum(after, len(times) - 1)
        slopes = (values[high] - values[low]) / np.where(high > low, times[high] - times[low], 1.0)
        return values[low] + slopes * (starts - shifts - times[low]), values[low] + slopes * (
            ends - shifts - times[low]
        )

    def mean(self, start: float, end: float) -> float:
        """Summed over that span alone, since a difference of integrals from zero would lose a short one's digits."""
        if self.period and end - start > 4 * self.period:
            return float(np.diff(self.integrals(np.array([start, end])))[0]) / (end - start)
        times = self.rows[0]
        if self.period:
            cycles = np.arange(math.floor(start / self.period), math.ceil(end / self.period) + 1)
            times = (cycles[:, None] * self.period + np.append(0.0, times)).ravel()
        edges = np.concatenate([[start], times[slice(*np.searchsorted(times, [start, end]))], [end]])
        first, last = self.across(edges[:-1], edges[1:])
        return float(np.diff(edges) @ (first + last)) / 2 / (end - start)

    def integral(self, end: float) -> float:
        """From zero to `end`."""
        return float(self.integrals(np.array([end]))[0])

    def integrals(self, ends: Floats) -> Floats:
        """From zero to each of the times."""
        if not self.period:
            return np.asarray(self._from_first_row(ends) - self._from_first_row(np.zeros(1)))
        cycles, (zero, whole) = (
            np.floor(ends / self.period),
            self._from_first_row(np.array([0.0, self.period])),
        )
        return np.asarray(cycles * (whole - zero) + self._from_first_row(ends - cycles * self.period) - zero)

    def _from_first_row(self, ends: Floats) -> Floats:
        (times, values), (to_rows, slopes) = self.rows, self._sums
        row = np.maximum(np.searchsorted(times, ends, side="right") - 1, 0)
        since = ends - times[row]
        return np.asarray(to_rows[row] + since * (values[row] + slopes[row] * np.maximum(since, 0.0) / 2))

    @cached_property
    def _sums(self) -> tuple[Floats, Floats]:
        """The integral up to each row, and the slope after it."""
        values, spans = self.rows[1], np.diff(self.rows[0])
        slopes = np.append(np.diff(values) / np.where(spans > 0, spans, np.inf), 0.0)
        return np.append(0.0, np.cumsum(spans * (values[1:] + values[:-1]) / 2)), slopes

    def scaled(self, factor: float) -> "Schedule":
        return replace(self, values=tuple((factor * self.rows[1]).tolist()))

    def magnitude(self) -> "Schedule":
        return self if self.rows[1].min() >= 0 else replace(self, values=tuple(map(abs, self.values)))

    def switches(self, end: float) -> float:
        """About how many switching times lie between zero and `end`."""
        if self.period:
            return len(self.times) * self.cycles(end)
        return float(np.diff(np.searchsorted(self.rows[0], [0.0, end]))[0])

    def cycles(self, end: float) -> float:
        """How often it repeats between zero and `end`."""
        return end / self.period if self.period else 0.0

    def repeats_at(self, time: float) -> bool:
        """Whether a whole cycle with changes lies before that time, and more follow."""
        return self.cycles(time) >= 1 - 1e-9 and len(set(self.values)) > 1

    def between(self, start: float, end: float) -> "Schedule | float":
        """As `shifted`, for a span within which no burst starts or ends. What it gives is no burst."""
        return self.shifted(start) if start else self

    def shifted(self, time: float) -> "Schedule":
        """The same with its zero at that time."""
        times, values = self.rows
        if not self.period:
            kept = slice(max(int(np.searchsorted(times, time)) - 1, 0), None)
            return Schedule(tuple((times[kept] - time).tolist()), self.values[kept])
        phase = time - round(time / self.period) * self.period
        if abs(phase) <= 1e-14 * time:
            return self
        phase %= self.period
        cut, edge = int(np.searchsorted(times, phase, side="right")), self.at(Moment(phase, phase))
        wrap = self.period - phase
        moved = np.concatenate([[0.0], times[cut:] - phase, [wrap, wrap], times[:cut] + wrap, [self.period]])
        levels = np.concatenate([[edge], values[cut:], values[[-1, 0]], values[:cut], [edge]])
        return Schedule(tuple(np.minimum(moved, self.period).tolist()), tuple(levels.tolist()), self.period)

    def after(
        self, time: float, level: float | None = None, looks: Sequence[float] = ()
    ) -> "Schedule | float":
        """What follows that time, from zero on. A repeating schedule gives way to its mean once it has repeated.

        Args:
            time: The new zero.
            level: Stands in for the mean.
            looks: If it has not repeated yet, a few cycles are also kept before each of these later times.
        """
        if not self.period:
            return self.shifted(time)
        level = self.mean(0.0, self.period) if level is None else level
        if self.repeats_at(time) or len(set(self.values)) == 1:
            return level
        return self._glimpses(-time, math.inf, level, looks)

    def _glimpses(self, start: float, count: float, level: float, looks: Sequence[float]) -> "Schedule":
        """Of `count` cycles from `start` on: the first few, the last few, and those before each look. Else `level`."""
        assert self.period
        period, stop, idle = self.period, start + count * self.period, self.values[-1]
        shortest = np.diff(np.unique([0.0, *self.times, period])).min()
        lasts = [
            min(math.ceil((each - start) / period), count)
            for each in (*looks, stop)
            if shortest > _STILL_APART * each
        ]
        firsts = [int(max(last - _FOLLOWED, 0)) for last in (0, *lasts)]
        followed = {cycle for first in firsts for cycle in range(first, int(min(first + _FOLLOWED, count)))}
        rows = [(start, idle)]
        for cycle in sorted(followed):
            zero, values = start + cycle * period, (self.values[0], *self.values, idle)
            rows += [(zero, level)] * (cycle > 0 and cycle - 1 not in followed)
            rows += zip([zero + each for each in (0.0, *self.times, period)], values, strict=True)
            rows += [(zero + period, level)] * (cycle + 1 < count and cycle + 1 not in followed)
        if math.isfinite(stop):
            rows += [(stop, rows[-1][1]), (stop, idle)]
        times, levels = zip(*rows, strict=True)
        return Schedule(tuple(np.maximum.accumulate(times).tolist()), levels)

    def switching_times(self, end: float) -> Iterator[float]:
        """The rows' times before `end`, in rising order."""
        if self.period is None:
            yield from (time for time in self.times if time < end)
            return
        for cycle in range(math.ceil(end / self.period)):
            times = (cycle * self.period + time for time in (0.0, *self.times))
            yield from (time for time in times if time < end)


@dataclass(frozen=True)
class Curve:
    """A property over temperature: linear between rows and constant beyond them."""

    temperatures: tuple[float, ...]
    values: tuple[float, ...]

    def __post_init__(self) -> None:
        if len(self.temperatures) < 2 or len(self.temperatures) != len(self.values):
            raise ProblemError("a table over temperature needs at least two rows, each with a value")
        if any(later <= earlier for earlier, later in pairwise(self.temperatures)):
            raise ProblemError("a table's temperatures must rise from row to row")

    def __call__(self, temperature: Floats | float) -> Floats:
        return np.asarray(np.interp(temperature, self.temperatures, self.values))

    def slope(self, temperature: Floats) -> Floats:
        slopes = np.concatenate([[0.0], np.diff(self.values) / np.diff(self.temperatures), [0.0]])
        return slopes[np.searchsorted(self.temperatures, temperature, side="right")]
