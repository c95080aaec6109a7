"""A design as the screen sees it, and its verdict."""

from dataclasses import dataclass
from typing import NotRequired, TypedDict

from ...errors import InputError
from . import rule

type Sides = tuple[float, float, float]

BLIND_SPOT = (
    "This screen cannot see hot spots: it takes the surface to be evenly warm. `somatherm run` finds them."
)
_SURVEYED_AREAS = (8e-3, 3.0)
_SIDES = (1e-9, 1e3)
_POWERS = (1e-15, 1e9)


@dataclass(frozen=True)
class Design:
    """A device in a box.

    Attributes:
        sides: Of the smallest box around it.
        power: The heat that it makes, as a mean over any duty cycle.
        peak_power: The same while it is on.
        warnings: What was noticed while reading it.
    """

    sides: Sides
    power: float
    peak_power: float
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if not all(_SIDES[0] <= side <= _SIDES[1] for side in self.sides):
            raise InputError(
                f"a box of {box_text(self.sides)} is no device's; check the sides and their unit"
            )
        if not _POWERS[0] <= self.power <= self.peak_power <= _POWERS[1]:
            raise InputError(
                f"a mean power of {self.power:g} W is no device's; check the number and its unit"
            )

    @property
    def area(self) -> float:
        a, b, c = self.sides
        return 2 * (a * b + b * c + c * a)


class ScreenFigures(TypedDict):
    box_m: list[float]
    area_m2: float
    power_W: float
    flux_W_m2: float
    zone: int
    advice: str
    surface_rise_K: float
    note: str
    warnings: list[str]
    file_digests: NotRequired[dict[str, str]]


def screen(design: Design) -> ScreenFigures:
    """The zone, the advice and the expected rise, as result keys."""
    flux = design.power / design.area
    zone = rule.zone_of(flux)
    return {
        "box_m": list(design.sides),
        "area_m2": design.area,
        "power_W": design.power,
        "flux_W_m2": flux,
        "zone": zone.number,
        "advice": zone.advice,
        "surface_rise_K": rule.surface_rise(flux),
        "note": BLIND_SPOT,
        "warnings": [*design.warnings, *_warnings(design, zone)],
    }


def _warnings(design: Design, zone: rule.Zone) -> list[str]:
    warnings = []
    peak_flux = design.peak_power / design.area
    if (peak_zone := rule.zone_of(peak_flux)) is not zone:
        warnings.append(
            "the mean power counts only if the device barely warms within one cycle; "
            f"left on, it has {peak_flux:.4g} W/m², in zone {peak_zone.number}"
        )
    if not _SURVEYED_AREAS[0] <= design.area <= _SURVEYED_AREAS[1]:
        warnings.append(
            f"the zones come from products of 80 cm² to 3 m², and this box has {design.area * 1e4:.4g} cm²"
        )
    return warnings


def box_text(sides: Sides) -> str:
    return " x ".join(f"{side * 1e3:.5g}" for side in sides) + " mm"
