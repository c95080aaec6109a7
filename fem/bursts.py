"""Pulse trains that start and end."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .arrays import Floats
from .errors import ProblemError
from .schedules import Moment, Schedule


@dataclass(frozen=True)
class Burst(Schedule):
    """The cycle of a `Schedule`, `count` times from `start` on. Before and after that, it has its last row's value."""

    start: float = 0.0
    count: float = math.inf

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.period or self.count < 1:
            raise ProblemError("a burst needs a period, and at least one cycle")

    @cached_property
    def cycle(self) -> Schedule:
        """The same from zero on, without an end."""
        return Schedule(self.times, self.values, self.period)

    @property
    def stop(self) -> float:
        return self.start + self.count * self._period

    @property
    def before(self) -> float:
        return self.values[-1]

    @property
    def _period(self) -> float:
        assert self.period
        return self.period

    def at(self, moment: Moment) -> float:
        if moment.since is not None:
            return self.mean(moment.since, moment.time)
        if not self.start <= moment.side < self.stop:
            return self.before
        return self.cycle.at(Moment(moment.time - self.start, moment.side - self.start))

    def across(self, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
        middles = (starts + ends) / 2
        is_on = (self.start <= middles) & (middles < self.stop)
        first, last = self.cycle.across(starts - self.start, ends - self.start)
        return np.where(is_on, first, self.before), np.where(is_on, last, self.before)

    def mean(self, start: float, end: float) -> float:
        first, last = max(start, self.start) - self.start, min(end, self.stop) - self.start
        if last <= first:
            return self.before
        return self.before + (self.cycle.mean(first, last) - self.before) * (last - first) / (end - start)

    def integrals(self, ends: Floats) -> Floats:
        on = np.clip(np.append(0.0, ends), self.start, self.stop) - self.start
        added = self.cycle.integrals(on) - self.before * on
        return np.asarray(self.before * ends + added[1:] - added[0])

    def cycles(self, end: float) -> float:
        return max(min(end, self.stop) - max(self.start, 0.0), 0.0) / self._period

    def repeats_at(self, time: float) -> bool:
        return self.cycle.repeats_at(time - self.start) and time < self.stop * (1 - 1e-12)

    def shifted(self, time: float) -> Schedule:
        done = round((time - self.start) / self._period)
        phase = time - self.start - done * self._period
        if abs(phase) <= 1e-14 * time:  # Rounding must not leave a sliver of a cycle.
            phase = 0.0
        elif phase < 0:
            done, phase = done - 1, phase + self._period
        if done >= self.count:
            return Schedule((0.0,), (self.before,))
        return replace(
            self, start=-phase if done >= 0 else self.start - time, count=self.count - max(done, 0)
        )

    def between(self, start: float, end: float) -> Schedule | float:
        later = self.shifted(start)
        if not isinstance(later, Burst) or not self.start <= (start + end) / 2 < self.stop:
            return self.before
        return self.cycle.shifted(max(-later.start, 0.0))

    def after(self, time: float, level: float | None = None, looks: Sequence[float] = ()) -> Schedule | float:
        if not isinstance(later := self.shifted(time), Burst) or len(set(self.values)) == 1:
            return self.before
        level = self.cycle.mean(0.0, self._period) if level is None else level
        if not self.repeats_at(time):
            return self._glimpses(later.start, later.count, level, looks)
        return level if math.isinf(later.stop) else Schedule((later.stop,) * 2, (level, self.before))

    def switching_times(self, end: float) -> Iterator[float]:
        for cycle in range(math.ceil(min((end - self.start) / self._period, self.count))):
            times = (self.start + cycle * self._period + time for time in (0.0, *self.times))
            yield from (time for time in times if time < end)
        if self.stop < end:
            yield self.stop
