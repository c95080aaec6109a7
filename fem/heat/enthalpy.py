"""Heat content over temperature, for a heat capacity that follows a table or has latent heat."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import ProblemError
from ..schedules import Curve

# In kelvin. Within a narrower range, the solver's tolerance on the temperature would leave the heat content open.
NARROWEST = 0.01
# A heat capacity has a peak if it is this many times lower on both sides.
_PEAK = 3.0


@dataclass(frozen=True)
class Melting:
    """Latent heat in J/m³, taken up evenly from the solidus to the liquidus, and given back on freezing."""

    latent_heat: float
    solidus: float
    liquidus: float

    def __post_init__(self) -> None:
        if self.latent_heat < 0 or self.liquidus < self.solidus:
            raise ProblemError(
                "melting needs a latent heat that is not negative, and a range that does not fall"
            )

    @property
    def span(self) -> tuple[float, float]:
        """The range, widened about its middle if it is narrower than `NARROWEST`."""
        spare = max(0.0, NARROWEST - (self.liquidus - self.solidus)) / 2
        return self.solidus - spare, self.liquidus + spare

    def fraction(self, temperature: Floats) -> Floats:
        low, high = self.span
        return np.clip((temperature - low) / (high - low), 0.0, 1.0)


class Antiderivative:
    """The integral over temperature of a positive property that is straight between knots, and constant beyond them.

    Args:
        knots: Rising temperatures. The integral starts at the first.
        starts, ends: The property at both ends of each interval, so that it may jump at a knot.
        outside: Its values below and above the knots.
    """

    def __init__(self, knots: Floats, starts: Floats, ends: Floats, outside: Floats) -> None:
        self._knots, widths = knots, np.diff(knots)
        self._at_knots = np.append(0.0, np.cumsum(widths * (starts + ends) / 2))
        self._origins, self._bases = np.append(knots[0], knots), np.append(0.0, self._at_knots)
        self._starts = np.concatenate([outside[:1], starts, outside[1:]])
        self._slopes = np.pad((ends - starts) / widths, 1)

    @staticmethod
    def of(curve: Curve) -> "Antiderivative":
        values = np.array(curve.values)
        return Antiderivative(np.array(curve.temperatures), values[:-1], values[1:], values[[0, -1]])

    def __call__(self, temperature: Floats) -> Floats:
        piece = np.searchsorted(self._knots, temperature, side="right")
        above = temperature - self._origins[piece]
        return self._bases[piece] + above * (self._starts[piece] + self._slopes[piece] * above / 2)

    def slope(self, temperature: Floats) -> Floats:
        """The property itself."""
        piece = np.searchsorted(self._knots, temperature, side="right")
        return self._starts[piece] + self._slopes[piece] * (temperature - self._origins[piece])

    def inverse(self, amount: Floats) -> Floats:
        piece = np.searchsorted(self._at_knots, amount, side="right")
        rest, start = amount - self._bases[piece], self._starts[piece]
        end = np.sqrt(np.maximum(start * start + 2 * self._slopes[piece] * rest, 0.0))
        return np.asarray(self._origins[piece] + 2 * rest / (start + end))


class Enthalpy(Antiderivative):
    """In J/m³. Its slope is the apparent heat capacity.

    Attributes:
        least: The lowest heat capacity.
        front: The range of temperatures in which a front takes up its heat: that of melting, or of a table's peak.
            None if there is neither.
    """

    def __init__(self, heat_capacity: float | Curve, melting: Melting | None) -> None:
        rows = heat_capacity.temperatures if isinstance(heat_capacity, Curve) else ()
        knots = np.unique([*rows, *(melting.span if melting else ())])
        sensible = (
            heat_capacity(knots) if isinstance(heat_capacity, Curve) else np.full(len(knots), heat_capacity)
        )
        latent = melting.latent_heat * np.diff(melting.fraction(knots)) / np.diff(knots) if melting else 0.0
        super().__init__(knots, sensible[:-1] + latent, sensible[1:] + latent, sensible[[0, -1]])
        self.least = float(sensible.min())
        self.front = melting.span if melting and melting.latent_heat else _peak(knots, sensible)


def _peak(knots: Floats, values: Floats) -> tuple[float, float] | None:
    """A calorimeter's table holds the latent heat as a peak."""
    high = np.flatnonzero(_PEAK * values > values.max())
    if high[0] == 0 or high[-1] == len(values) - 1:
        return None
    rising, falling = [high[0] - 1, high[0]], [high[-1] + 1, high[-1]]
    low, top = (
        float(np.interp(values.max() / _PEAK, values[each], knots[each])) for each in (rising, falling)
    )
    return low, top
