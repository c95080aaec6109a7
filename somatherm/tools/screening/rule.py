"""The rule of Strijk et al., "Fast thermal exploration in the preliminary design of electronic products"."""

import math
from dataclasses import dataclass

from ...convection_laws import PowerLaw

AMBIENT = 296.0
_STEFAN_BOLTZMANN = 5.670374419e-8


@dataclass(frozen=True)
class Zone:
    """A band of power over the enclosing box's area, from `low` to `high` in W/m²."""

    number: int
    low: float
    high: float
    label: str
    advice: str


ZONES = (
    Zone(4, 0, 50, "passive", "Passive cooling will do."),
    Zone(
        3,
        50,
        150,
        "passive, with care",
        "Passive cooling may do, but hot spots are likely: simulate the design.",
    ),
    Zone(2, 150, 300, "active", "Plan for active cooling, such as a fan; with it the risk is low."),
    Zone(
        1,
        300,
        math.inf,
        "active, with care",
        "Active cooling is needed, and hot spots are likely even so: simulate the design.",
    ),
)


def zone_of(flux: float) -> Zone:
    """Zone 4 lies below 50 W/m² and zone 1 above 300; zone 3 includes both of its edges."""
    # A design on an edge must not change zone with the units that it was typed in.
    flux = float(f"{flux:.12g}")
    return ZONES[0] if flux < ZONES[0].high else next(zone for zone in ZONES[1:] if flux <= zone.high)


class _FilmPowerLaw(PowerLaw):
    def reference_temperature(self, surface: float, ambient: float) -> float:
        return (surface + ambient) / 2


_PLATE = _FilmPowerLaw(length=0.1, coefficient=0.54, exponent=0.25)


def convection(rise: float) -> float:
    """h of the paper's 0.1 m plate in still air."""
    return _PLATE.h(AMBIENT + rise, AMBIENT)


def radiation(rise: float) -> float:
    """h of a black surface. The paper's 4σT³ is this to 0.2 % up to 25 K, and too low beyond."""
    surface = AMBIENT + rise
    return _STEFAN_BOLTZMANN * (surface**2 + AMBIENT**2) * (surface + AMBIENT)


def surface_rise(flux: float) -> float:
    """The rise at which an evenly warm surface gives off this flux."""
    # Bisection, since importing scipy.optimize would take half of the command's time.
    low, high = 0.0, min(flux / radiation(0.0), (flux / _STEFAN_BOLTZMANN) ** 0.25)
    for _ in range(50):
        rise = (low + high) / 2
        low, high = (rise, high) if (convection(rise) + radiation(rise)) * rise < flux else (low, rise)
    return (low + high) / 2
