"""Thermostats and PID controls: how an output between 0 and 1 follows from what a sensor reads."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from ..heat.stepping import MIDDLE
from .sensors import Reading

type Heater = tuple[Literal["sources", "boundaries"], str]

# A reading is at a threshold within this share of the tolerance, and of the band between the thresholds.
_OF_TOLERANCE, _OF_BAND = 0.05, 5e-5
# A threshold is sought at so many places in a piece, and then by so many halvings.
_PLACES, _HALVINGS = 6, 30
# The derivative is filtered with its own time over this (Åström and Hägglund 1995, "PID controllers").
_FILTER = 10.0
# An output may err by the tolerance, per kelvin, as a share of itself; a smaller output than this counts as this.
_LEAST_OUTPUT = 0.02
# It may also err by what this share of the tolerance would change at the sensor.
_AT_SENSOR = 0.3


@dataclass(frozen=True, slots=True)
class Memory:
    """All that a control knows at one time.

    Attributes:
        reading: With the sensor's lag and offset.
        filtered: The reading as the derivative's filter has it.
    """

    reading: float
    output: float
    integral: float = 0.0
    filtered: float = 0.0


@dataclass(frozen=True, slots=True)
class Passage:
    """What a control makes of a piece of time.

    Attributes:
        memory: At the piece's end.
        demand: The output that it asks for there, before that is cut to 0 and 1; None if it holds its output.
        middle: The output that it asks for at the share `MIDDLE`.
        error: Of the piece, as an output.
        share: Of the piece, after which it must end, since the control has to act.
    """

    memory: Memory
    demand: float | None = None
    middle: float | None = None
    error: float = 0.0
    share: float = 1.0


def saturated(output: float) -> float:
    return min(max(output, 0.0), 1.0)


@dataclass(frozen=True, kw_only=True)
class Control(ABC):
    """A sensor and the heaters that it throttles.

    Attributes:
        sensor: The number of a probe.
        lag: The sensor's time constant.
        offset: What the sensor reads above the true temperature.
        sampling_period: If given, the control acts only at its multiples, and holds its output in between.
    """

    sensor: int
    heaters: tuple[Heater, ...]
    lag: float = 0.0
    offset: float = 0.0
    sampling_period: float | None = None

    @abstractmethod
    def start(self, sensed: float) -> Memory:
        """When it is switched on, with the sensor settled at that true temperature."""

    @abstractmethod
    def act(self, memory: Memory, time: float, tolerance: float) -> tuple[Memory, float]:
        """At the start of a piece. Also the time at which the piece must end at the latest."""

    @abstractmethod
    def follow(self, memory: Memory, sensed: Sequence[float], seconds: float, tolerance: float) -> Passage:
        """Over a piece, with the true temperatures as for `Reading.of`."""

    @abstractmethod
    def steady_output(self, sensed: float, slope: float) -> float:
        """Where the sensor's true temperature is sensed + slope · output."""

    def allowed_error(self, output: float, tolerance: float) -> float:
        return tolerance * max(output, _LEAST_OUTPUT)

    def _reading(self, memory: Memory, sensed: Sequence[float], seconds: float) -> Reading:
        return Reading.of([each + self.offset for each in sensed], self.lag / seconds, memory.reading)

    def _samples(self, time: float) -> tuple[bool, float]:
        """Whether it takes a sample at this time, and when it takes the next."""
        if not self.sampling_period:
            return True, math.inf
        count = math.floor(time / self.sampling_period * (1 + 1e-12))
        return time <= count * self.sampling_period * (1 + 1e-12), (count + 1) * self.sampling_period

    def _holding(self, wanted: float, sensed: float, slope: float) -> float:
        missing = wanted - self.offset - sensed
        return saturated(missing / slope) if slope > 0 else float(missing > 0)


@dataclass(frozen=True, kw_only=True)
class Thermostat(Control):
    """On or off. It starts on, unless it reads `off_above` or more."""

    off_above: float
    on_below: float

    def start(self, sensed: float) -> Memory:
        return Memory(sensed + self.offset, 1.0)

    def act(self, memory: Memory, time: float, tolerance: float) -> tuple[Memory, float]:
        is_sample, following = self._samples(time)
        if is_sample and self._is_due(memory, tolerance):
            memory = replace(memory, output=1 - memory.output)
        # Samples between the thresholds change nothing, so no piece needs to end there.
        return memory, following if self._is_due(memory, tolerance) else math.inf

    def follow(self, memory: Memory, sensed: Sequence[float], seconds: float, tolerance: float) -> Passage:
        reading = self._reading(memory, sensed, seconds)
        after, near = replace(memory, reading=reading.at(1.0)), self._near(tolerance)
        shares = (place / _PLACES for place in range(1, _PLACES + 1))
        high = next((each for each in shares if self._beyond(memory, reading.at(each)) > near), None)
        if high is None or self._is_due(memory, tolerance):
            return Passage(after)
        low = 0.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if self._beyond(memory, reading.at(middle)) > 0 else (middle, high)
        return Passage(after, share=low)

    def steady_output(self, sensed: float, slope: float) -> float:
        """The mean output that would hold the sensor at the upper threshold."""
        return self._holding(self.off_above, sensed, slope)

    def _beyond(self, memory: Memory, reading: float) -> float:
        return reading - self.off_above if memory.output else self.on_below - reading

    def _near(self, tolerance: float) -> float:
        return min(_OF_TOLERANCE * tolerance, _OF_BAND * (self.off_above - self.on_below) or math.inf)

    def _is_due(self, memory: Memory, tolerance: float) -> bool:
        return self._beyond(memory, memory.reading) >= -self._near(tolerance)


@dataclass(frozen=True, kw_only=True)
class PID(Control):
    """output = gain · (e + ∫ e dt / integral_time − derivative_time · d reading / dt), with e = target − reading.

    The integral starts at zero, and never pushes the output beyond 0 or 1, so it does not wind up.
    """

    target: float
    gain: float
    integral_time: float = math.inf
    derivative_time: float = 0.0

    def start(self, sensed: float) -> Memory:
        reading = sensed + self.offset
        return Memory(reading, saturated(self._prompt(reading, reading)), 0.0, reading)

    def act(self, memory: Memory, time: float, tolerance: float) -> tuple[Memory, float]:
        is_sample, following = self._samples(time)
        if not (is_sample and (period := self.sampling_period)):
            return memory, following
        # Backward differences, as firmware usually has them.
        reading, share = memory.reading, period / (period + self.derivative_time / _FILTER)
        filtered = memory.filtered + share * (reading - memory.filtered)
        prompt, gained = self._prompt(reading, filtered), self.gain * (self.target - reading) * period
        integral = _clamped(memory.integral, gained / self.integral_time, prompt)
        return Memory(reading, saturated(prompt + integral), integral, filtered), following

    def follow(self, memory: Memory, sensed: Sequence[float], seconds: float, tolerance: float) -> Passage:
        reading = self._reading(memory, sensed, seconds)
        if self.sampling_period:
            return Passage(replace(memory, reading=reading.at(1.0)))
        values, rate = (
            [reading.at(share) for share in (0.0, MIDDLE, 1.0)],
            self.gain * seconds / self.integral_time,
        )
        filtered = Reading.of(values, self.derivative_time / _FILTER / seconds, memory.filtered)
        midway, last = self._prompt(values[1], filtered.at(MIDDLE)), self._prompt(values[2], filtered.at(1.0))
        early, whole = (rate * (share * self.target - reading.integral(share)) for share in (MIDDLE, 1.0))
        halfway = _clamped(memory.integral, early, midway)
        integral = _clamped(halfway, whole - early, last)
        return Passage(
            Memory(values[2], memory.output, integral, filtered.at(1.0)),
            last + halfway + whole - early,
            saturated(midway + halfway),
            abs(integral - _clamped(memory.integral, whole, last)),
            self._held_share(memory, values[0], last, tolerance),
        )

    def steady_output(self, sensed: float, slope: float) -> float:
        if math.isfinite(self.integral_time):
            return self._holding(self.target, sensed, slope)
        return saturated(self.gain * (self.target - self.offset - sensed) / (1 + self.gain * max(slope, 0.0)))

    def allowed_error(self, output: float, tolerance: float) -> float:
        return max(super().allowed_error(output, tolerance), _AT_SENSOR * tolerance * self.gain)

    def _prompt(self, reading: float, filtered: float) -> float:
        """The proportional and the derivative part."""
        derivative = _FILTER * (reading - filtered) if self.derivative_time else 0.0
        return self.gain * (self.target - reading - derivative)

    def _held_share(self, memory: Memory, reading: float, last: float, tolerance: float) -> float:
        """Where the integral, held by saturation, starts to move again. A saturated output would not show that."""
        first, allowed = self._prompt(reading, memory.filtered), self.allowed_error(1.0, tolerance)
        for edge, outward in ((1 - memory.integral, 1), (-memory.integral, -1)):
            if outward * (first - edge) > allowed and outward * (last - edge) < -allowed:
                return (first - edge) / (first - last)
        return 1.0


def _clamped(integral: float, change: float, prompt: float) -> float:
    """It grows only until the output is full, and falls only until that is zero."""
    if change > 0:
        return max(integral, min(integral + change, 1 - prompt))
    return min(integral, max(integral + change, -prompt))
