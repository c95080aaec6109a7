"""`[boundaries]`, `[contacts]` and `[coatings]`."""

from typing import Annotated, Any, Literal

from pydantic import PlainValidator, ValidationInfo, model_validator

from ..errors import InputError
from ..inputs import units
from .base import Conductivity, Fraction, Length, Names, PositiveNumber, Section, by_kind, choice, quantity
from .tabled import NO_DIFFERENCE
from .varying import Measured, Rows, over_time, over_time_or_temperature

BARE_SKIN = "bare_skin"
_temperature = over_time(units.TEMPERATURE)


def _ambient(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value.casefold() == BARE_SKIN:
        return BARE_SKIN
    return _temperature.func(value, info)  # type: ignore[call-arg]


def _film_coefficient(value: Any, info: ValidationInfo) -> float | Rows | Measured:
    return over_time_or_temperature(value, info, units.FILM_COEFFICIENT, "not negative")


Ambient = Annotated[float | Rows | str, PlainValidator(_ambient)]
Diffusivity = Annotated[float, quantity(units.DIFFUSIVITY, "positive")]


class Boundary(Section):
    """A law on surfaces.

    Attributes:
        device: Whether the boundary belongs to the device, and so is absent while the device is off.
    """

    kind: str
    on: Names
    device: bool | None = None


class TemperatureBoundary(Boundary):
    temperature: Ambient


class FluxBoundary(Boundary):
    """Positive into the body; or a `power`, spread evenly over the surfaces."""

    flux: Annotated[float | Rows | None, over_time(units.FLUX)] = None
    power: Annotated[float | Rows | None, over_time(units.POWER)] = None

    @model_validator(mode="after")
    def _given_one_way(self) -> "FluxBoundary":
        self.exactly_one("flux", "power")
        return self

    @property
    def heats(self) -> bool:
        """Zero counts, so that a budget may start from it."""
        value = self.power if self.flux is None else self.flux
        return max(value.values if isinstance(value, Rows) else [value or 0.0]) >= 0

    def over(self, area: float) -> "FluxBoundary":
        """With its power turned into a flux."""
        power = self.power or 0.0
        return self.model_copy(
            update={"flux": power.times(1 / area) if isinstance(power, Rows) else power / area}
        )


class ConvectionBoundary(Boundary):
    h: Annotated[float | Rows | Measured, PlainValidator(_film_coefficient)]
    ambient: Ambient

    @model_validator(mode="after")
    def _follows_no_difference(self) -> "ConvectionBoundary":
        """Boiling curves are published over the superheat, which in kelvin starts near zero."""
        if isinstance(self.h, Measured) and isinstance(rows := self.h.value, Rows):
            ambient = min(self.ambient.values) if isinstance(self.ambient, Rows) else self.ambient
            if rows.over[0] < (units.ZERO_CELSIUS if isinstance(ambient, str) else ambient) / 4:
                raise InputError(
                    f"the table for h starts at {rows.over[0]:g} K, far below the ambient; {NO_DIFFERENCE}"
                )
        return self


class RadiationBoundary(Boundary):
    emissivity: Fraction
    ambient: Ambient
    irradiance: Annotated[float | Rows, over_time(units.FLUX, "not negative")] = 0.0
    lit_fraction: Fraction = 1.0
    absorptivity: Fraction | None = None


class FixedAir(Section):
    conductivity: Conductivity
    kinematic_viscosity: Diffusivity
    diffusivity: Diffusivity


class NaturalConvectionBoundary(Boundary):
    """Without a `correlation`, the law is that of a vertical plate, unless the faces look down."""

    correlation: Annotated[Literal["churchill_chu", "power_law"], choice("churchill_chu", "power_law")] = (
        "churchill_chu"
    )
    length: Length
    ambient: Ambient
    coefficient: PositiveNumber | None = None
    exponent: Fraction | None = None
    rayleigh_range: tuple[float, float] | None = None
    air: FixedAir | None = None

    @model_validator(mode="after")
    def _law_is_complete(self) -> "NaturalConvectionBoundary":
        given = (self.coefficient is not None) + (self.exponent is not None)
        if self.correlation == "power_law" and given < 2:
            raise InputError("a power law needs `coefficient` and `exponent`, for example 0.59 and 0.25")
        if self.correlation != "power_law" and given:
            raise InputError('`coefficient` and `exponent` need correlation = "power_law"')
        return self


class ForcedConvectionBoundary(Boundary):
    """Air that flows along the surfaces at `speed`, over their `length`."""

    speed: Annotated[float, quantity(units.SPEED, "positive")]
    length: Length
    ambient: Ambient


class StillAirBoundary(Boundary):
    """A room without draught.

    Attributes:
        emissivity: The emissivity of the surfaces; by default that of each face's material.
        up: The direction against gravity; by default the last axis, or y for a `wearable` geometry.
    """

    ambient: Ambient
    emissivity: Fraction | None = None
    up: Annotated[str, choice("x", "y", "z", "-x", "-y", "-z")] | None = None


AnyBoundary = Annotated[
    Boundary,
    by_kind(
        {
            "temperature": TemperatureBoundary,
            "flux": FluxBoundary,
            "convection": ConvectionBoundary,
            "natural_convection": NaturalConvectionBoundary,
            "forced_convection": ForcedConvectionBoundary,
            "still_air": StillAirBoundary,
            "radiation": RadiationBoundary,
        }
    ),
]


class ThinLayer(Section):
    """A resistance, given as such or as a thickness and a conductivity."""

    resistance: Annotated[float | None, quantity(units.AREA_RESISTANCE, "not negative")] = None
    thickness: Annotated[float | None, quantity(units.LENGTH, "not negative")] = None
    conductivity: Conductivity | None = None

    @model_validator(mode="after")
    def _given_one_way(self) -> "ThinLayer":
        self.exactly_one("resistance", "thickness")
        self.exactly_one("resistance", "conductivity")
        return self

    @property
    def total_resistance(self) -> float:
        return (self.thickness or 0.0) / self.conductivity if self.conductivity else self.resistance or 0.0


class Contact(ThinLayer):
    """Beside a `resistance`, it may give the joint's `thickness`."""

    between: Names

    @model_validator(mode="after")
    def _given_one_way(self) -> "Contact":
        self.exactly_one("resistance", "conductivity")
        if self.resistance is None:
            self.exactly_one("resistance", "thickness")
        return self

    @model_validator(mode="after")
    def _two_regions(self) -> "Contact":
        if len(self.between) != 2:
            raise InputError('`between` needs two different regions, like ["chip", "case"]')
        return self


class Coating(ThinLayer):
    on: Names
