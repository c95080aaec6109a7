"""Convection in air: h from a surface's mean temperature."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

import ht
from fluids.atmosphere import ATMOSPHERE_1976

GRAVITY = 9.81
_PRESSURE = 101_325.0
_GAS_CONSTANT = 287.05
_SPECIFIC_HEAT = 1007.0
_LAMINAR_UP_TO = 1e9


@dataclass(frozen=True)
class Air:
    """Transport properties of air, in SI units."""

    conductivity: float
    kinematic_viscosity: float
    diffusivity: float

    @classmethod
    @functools.lru_cache(maxsize=64)
    def at(cls, temperature: float) -> "Air":
        """Dry air at one atmosphere, by the laws of the U.S. Standard Atmosphere 1976."""
        density = _PRESSURE / (_GAS_CONSTANT * temperature)
        conductivity = ATMOSPHERE_1976.thermal_conductivity(temperature)
        viscosity = ATMOSPHERE_1976.viscosity(temperature)
        return cls(conductivity, viscosity / density, conductivity / (density * _SPECIFIC_HEAT))

    @property
    def prandtl(self) -> float:
        return self.kinematic_viscosity / self.diffusivity


@dataclass(frozen=True, kw_only=True)
class Correlation(ABC):
    """A Nusselt law. Colder and warmer surfaces are treated alike.

    Attributes:
        length: The law's characteristic length.
        air: Fixed properties; by default they follow the law's reference temperature.
        rayleigh_range: Where the law holds.
    """

    length: float
    air: Air | None = None
    rayleigh_range: tuple[float, float] = (0.0, math.inf)

    @abstractmethod
    def reference_temperature(self, surface: float, ambient: float) -> float:
        """The temperature for the air's properties and its expansion coefficient."""

    @abstractmethod
    def nusselt(self, rayleigh: float, prandtl: float) -> float: ...

    def _air(self, surface: float, ambient: float) -> Air:
        return self.air or Air.at(self.reference_temperature(surface, ambient))

    def rayleigh(self, surface: float, ambient: float) -> float:
        air = self._air(surface, ambient)
        buoyancy = GRAVITY * abs(surface - ambient) / self.reference_temperature(surface, ambient)
        return buoyancy * self.length**3 / (air.kinematic_viscosity * air.diffusivity)

    def h(self, surface: float, ambient: float) -> float:
        air = self._air(surface, ambient)
        return self.nusselt(self.rayleigh(surface, ambient), air.prandtl) * air.conductivity / self.length


@dataclass(frozen=True, kw_only=True)
class ChurchillChu(Correlation):
    """A vertical plate, with air at the film temperature.

    Churchill and Chu (1975), "Correlating equations for laminar and turbulent free convection from a
    vertical plate". Their laminar law holds up to Ra = 1e9, where their all-range law is a third
    higher. The two are blended over the next decade, since a jump would leave some powers without a
    solution.
    """

    rayleigh_range: tuple[float, float] = (0.0, 1e12)

    def reference_temperature(self, surface: float, ambient: float) -> float:
        return (surface + ambient) / 2

    def nusselt(self, rayleigh: float, prandtl: float) -> float:
        laminar: float = 0.68 + 0.670 * rayleigh**0.25 / (1 + (0.492 / prandtl) ** (9 / 16)) ** (4 / 9)
        if rayleigh <= _LAMINAR_UP_TO:
            return laminar
        all_range: float = ht.Nu_vertical_plate_Churchill(prandtl, rayleigh / prandtl)
        return laminar + min(1.0, math.log10(rayleigh / _LAMINAR_UP_TO)) * (all_range - laminar)


@dataclass(frozen=True, kw_only=True)
class PowerLaw(Correlation):
    """Nu = coefficient · Ra^exponent, with air at the ambient temperature."""

    coefficient: float
    exponent: float

    def reference_temperature(self, surface: float, ambient: float) -> float:
        return ambient

    def nusselt(self, rayleigh: float, prandtl: float) -> float:
        return float(self.coefficient * rayleigh**self.exponent)


@dataclass(frozen=True, kw_only=True)
class ForcedFlow(Correlation):
    """The mean over a flat plate that air flows along, with air at the film temperature.

    Pohlhausen's laminar law, and from Re = 5e5 on the usual one for a layer that turns turbulent there.
    """

    speed: float

    def reference_temperature(self, surface: float, ambient: float) -> float:
        return (surface + ambient) / 2

    def reynolds(self, surface: float, ambient: float) -> float:
        return self.speed * self.length / self._air(surface, ambient).kinematic_viscosity

    def h(self, surface: float, ambient: float) -> float:
        air, reynolds = self._air(surface, ambient), self.reynolds(surface, ambient)
        return self.nusselt(reynolds, air.prandtl) * air.conductivity / self.length

    def nusselt(self, rayleigh: float, prandtl: float) -> float:
        """Here the first number is Reynolds'."""
        return float(max(0.664 * rayleigh**0.5, 0.037 * rayleigh**0.8 - 871) * prandtl ** (1 / 3))
