"""`[flow]` and `[lines]`."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from ..errors import InputError
from ..inputs import units
from ..inputs.units import Kind
from .base import Coordinate, File, Fraction, Length, Names, Section, quantity
from .varying import Rows, over_temperature, over_time

FLOW_RATE = Kind("a flow rate", "m^3/s", "200 mL/min")
VISCOSITY = Kind("a viscosity", "Pa*s", "3.5 mPa*s")

Point = tuple[Coordinate, ...]


class CarreauLaw(Section):
    at_rest: Annotated[float, quantity(VISCOSITY, "positive")]
    at_high_shear: Annotated[float, quantity(VISCOSITY, "positive")]
    time: Annotated[float, quantity(units.TIME, "not negative")]
    index: Fraction


def _viscosity(value: Any, info: ValidationInfo) -> float | Rows | CarreauLaw:
    if isinstance(value, dict) and not any(key.casefold() == "table" for key in value):
        return CarreauLaw.model_validate(value)
    return over_temperature(value, info, [VISCOSITY], "positive").value


Viscosity = Annotated[float | Rows | CarreauLaw | None, PlainValidator(_viscosity)]


class Artery(Section):
    """A living artery whose Reynolds number a bench model is to match."""

    flow_rate: Annotated[float, quantity(FLOW_RATE, "not negative")]
    diameter: Length
    kinematic_viscosity: Annotated[float, quantity(units.DIFFUSIVITY, "positive")] = 3.3e-6

    def matching_flow_rate(self, diameter: float, kinematic_viscosity: float) -> float:
        """Re = 4 Q / (π D ν) is the same in a tube of this diameter, with this liquid."""
        return self.flow_rate * diameter / self.diameter * kinematic_viscosity / self.kinematic_viscosity


class Flow(Section):
    """One liquid, flowing through the regions in `on`. The first clear one's material is the liquid.

    Attributes:
        steps: The number of time steps of the flow in one period of a waveform.
        wake: The line along which the wake's length is measured, where the geometry gives none.
    """

    on: Names
    flow_rate: Annotated[float | Rows | None, over_time(FLOW_RATE)] = None
    match: Artery | None = None
    inlet_temperature: Annotated[float | Rows, over_time(units.TEMPERATURE)]
    inlet: Names = ("inlet",)
    outlet: Names = ("outlet",)
    steps: Annotated[int, Field(ge=8, le=10_000)] = 100
    wake: tuple[Point, Point] | None = None

    @model_validator(mode="after")
    def _has_a_rate(self) -> "Flow":
        if self.match is None and self.flow_rate is None:
            raise InputError('needs `flow_rate`, like "200 mL/min", or an artery to `match`')
        if isinstance(self.flow_rate, float) and self.flow_rate < 0:
            raise InputError("`flow_rate` must not be negative; exchange `inlet` and `outlet` instead")
        if self.match is not None:
            self.exactly_one("flow_rate", "match")
        return self


class Line(Section):
    """A straight line along which a profile is written, with a table of measurements to lay over it."""

    start: Point
    end: Point
    points: Annotated[int, Field(ge=2, le=10_000)] = 200
    measured: File | None = None

    @model_validator(mode="after")
    def _has_a_length(self) -> "Line":
        if len(self.start) != len(self.end) or self.start == self.end:
            raise InputError("`start` and `end` must be two different points with as many coordinates")
        return self
