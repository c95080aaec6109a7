"""What a surface exchanges with its surroundings. Laws on one surface add."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...convection_laws import Correlation
from ..arrays import Floats
from ..schedules import STEADY, Curve, Moment, Schedule, Value, value_at

STEFAN_BOLTZMANN = 5.670374419e-8
# A power law's h has an infinite slope where the surface is at the air's temperature.
_LEAST_DIFFERENCE = 1e-7


@dataclass(frozen=True)
class Loss:
    """A law evaluated at points.

    Attributes:
        flux: Heat leaving, in W/m².
        slope: Its derivative by the local temperature.
        by_mean: Its derivative by the surface's mean temperature, if it depends on that.
        absorbed: The part of `flux` that is absorbed light, as a positive number.
    """

    flux: Floats
    slope: Floats | float
    by_mean: Floats | None = None
    absorbed: float = 0.0


class Law(Protocol):
    def loss(self, temperature: Floats, mean: float, moment: Moment) -> Loss: ...


@dataclass(frozen=True)
class FixedTemperature:
    on: tuple[str, ...]
    temperature: Value


@dataclass(frozen=True)
class HeatFlux:
    """A given flux, positive into the body."""

    on: tuple[str, ...]
    flux: Value

    def loss(self, temperature: Floats, mean: float, moment: Moment) -> Loss:
        return Loss(np.full_like(temperature, -value_at(self.flux, moment)), 0.0)


@dataclass(frozen=True)
class Convection:
    """q = h (T − ambient). A curve for h is read at each point's own temperature."""

    on: tuple[str, ...]
    h: Value | Curve
    ambient: Value

    def loss(self, temperature: Floats, mean: float, moment: Moment) -> Loss:
        rise = temperature - value_at(self.ambient, moment)
        if isinstance(self.h, Curve):
            local = self.h(temperature)
            return Loss(local * rise, local + self.h.slope(temperature) * rise)
        h = value_at(self.h, moment)
        return Loss(h * rise, h)

    @property
    def highest_h(self) -> float:
        return max(self.h.values) if isinstance(self.h, Curve | Schedule) else value_at(self.h, STEADY)

    def _slopes(self) -> Floats:
        """The flux's lowest derivative over all ambients, as (start or end, segment of the curve)."""
        assert isinstance(self.h, Curve)
        rows, h, given = np.array(self.h.temperatures), np.array(self.h.values), self.ambient
        ambients = given.values if isinstance(given, Schedule) else (value_at(given, STEADY),)
        ends = slice(None, -1), slice(1, None)
        growth = np.diff(h) / np.diff(rows)
        extremes = np.array([[min(ambients)], [max(ambients)]])
        return np.array([(h[end] + growth * (rows[end] - extremes)).min(axis=0) for end in ends])

    @property
    def steepest_fall(self) -> float:
        """Of the flux over the surface's temperature, in W/(m²·K); zero if it never falls."""
        return max(0.0, -float(self._slopes().min())) if isinstance(self.h, Curve) else 0.0

    @property
    def falls_from(self) -> float | None:
        """The lowest temperature at which it falls."""
        if not (isinstance(self.h, Curve) and self.steepest_fall):
            return None
        slopes = self._slopes()
        row = int((slopes.min(axis=0) < 0).argmax())
        (start, end), (low, high) = slopes[:, row].tolist(), self.h.temperatures[row : row + 2]
        return low + (high - low) * (start / (start - end) if start > 0 else 0.0)


@dataclass(frozen=True)
class NaturalConvection:
    """q = h(mean T) (T − ambient), with the mean taken over all of `on`."""

    on: tuple[str, ...]
    correlation: Correlation
    ambient: Value

    def h(self, mean: float, moment: Moment) -> float:
        ambient = value_at(self.ambient, moment)
        if abs(mean - ambient) < _LEAST_DIFFERENCE:
            mean = ambient + _LEAST_DIFFERENCE
        return self.correlation.h(mean, ambient)

    def loss(self, temperature: Floats, mean: float, moment: Moment) -> Loss:
        ambient, h = value_at(self.ambient, moment), self.h(mean, moment)
        nudge = 1e-4 * max(abs(mean - ambient), _LEAST_DIFFERENCE)
        h_slope = (self.h(mean + nudge, moment) - self.h(mean - nudge, moment)) / (2 * nudge)
        return Loss(h * (temperature - ambient), h, h_slope * (temperature - ambient))


@dataclass(frozen=True)
class Radiation:
    """A grey surface in large surroundings: q = ε σ (T⁴ − ambient⁴) − absorptivity · irradiance.

    Attributes:
        absorptivity: For the incident light; the emissivity by default.
    """

    on: tuple[str, ...]
    emissivity: float
    ambient: Value
    irradiance: Value = 0.0
    absorptivity: float | None = None

    def loss(self, temperature: Floats, mean: float, moment: Moment) -> Loss:
        share = self.emissivity if self.absorptivity is None else self.absorptivity
        absorbed = share * value_at(self.irradiance, moment)
        emitting = self.emissivity * STEFAN_BOLTZMANN
        cubes = temperature * temperature * temperature
        net = emitting * (cubes * temperature - value_at(self.ambient, moment) ** 4)
        return Loss(net - absorbed, 4 * emitting * cubes, absorbed=absorbed)


@dataclass(frozen=True)
class StillAir:
    """Free convection by each face's direction and the surface's size, and radiation to the room.

    Attributes:
        up: Against gravity. In 2D, z is out of the plane.
        emissivity: By default that of each face's region or shell.
        on_body: Those of the surfaces that are a person's skin, of which the model holds only a piece.
    """

    on: tuple[str, ...]
    ambient: Value
    up: tuple[float, float, float]
    emissivity: float | None = None
    on_body: tuple[str, ...] = ()


type SurfaceLaw = HeatFlux | Convection | NaturalConvection | Radiation
type Boundary = FixedTemperature | StillAir | SurfaceLaw
