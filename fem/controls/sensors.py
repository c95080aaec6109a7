"""What a sensor reads over a piece of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..heat.stepping import MIDDLE


@dataclass(frozen=True, slots=True)
class Reading:
    """The parabola level + slope · s + bend · s² over the shares s of a piece, seen through a first-order lag.

    Attributes:
        lag: As a share of the piece.
        start: What is read at first, if there is a lag.
    """

    level: float
    slope: float
    bend: float
    lag: float
    start: float

    @classmethod
    def of(cls, values: Sequence[float], lag: float, start: float) -> "Reading":
        """From the values at the piece's start, at the share `MIDDLE`, and at its end."""
        first, middle, last = values
        bend = (middle - first - MIDDLE * (last - first)) / (MIDDLE * (MIDDLE - 1))
        return cls(first, last - first - bend, bend, lag, start)

    def at(self, share: float) -> float:
        slope = self.slope - 2 * self.bend * self.lag
        rise = share * (slope + share * self.bend)
        if not self.lag:
            return self.level + rise
        return (
            self.start + rise + (self.start - self.level + self.lag * slope) * math.expm1(-share / self.lag)
        )

    def integral(self, share: float) -> float:
        """Over the shares from zero on."""
        of_parabola = share * (self.level + share * (self.slope / 2 + share * self.bend / 3))
        return of_parabola - self.lag * (self.at(share) - self.start)
