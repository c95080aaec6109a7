"""`[controls]`: heaters that a sensor throttles."""

from typing import Annotated

from pydantic import model_validator

from ..errors import InputError
from ..inputs import units
from ..inputs.units import celsius
from .base import Difference, Duration, Names, Section, Temperature, by_kind, quantity

_GAIN = units.Kind("a share of full output per kelvin", "1/K", "0.1 1/K")


class Control(Section):
    """A sensor, and the heat that it scales from 0 to 1.

    Attributes:
        sensor: The name of a probe.
        acts_on: Sources, heated regions or flux boundaries.
        sensor_lag: The sensor's time constant.
        sensor_offset: What the sensor reads above the true temperature.
        sampling_period: The control acts only this often, and holds its output in between.
    """

    kind: str
    sensor: str
    acts_on: Names
    sensor_lag: Annotated[float, quantity(units.TIME, "not negative")] = 0.0
    sensor_offset: Annotated[float, quantity(units.DIFFERENCE)] = 0.0
    sampling_period: Duration | None = None


class Thermostat(Control):
    """Switches the heat off above one temperature, and on again below another.

    Attributes:
        hysteresis: Instead of `on_below`: how far that lies under `off_above`.
    """

    off_above: Temperature
    on_below: Temperature | None = None
    hysteresis: Difference | None = None

    @model_validator(mode="after")
    def _thresholds_are_in_order(self) -> "Thermostat":
        self.exactly_one("on_below", "hysteresis")
        low, high = (f"{celsius(each):.10g} degC" for each in (self.lower_threshold, self.off_above))
        if self.band < -1e-9:
            raise InputError(
                f"the thresholds are in the wrong order: on_below ({low}) must lie under off_above ({high})"
            )
        if self.band <= 1e-9 and not self.sampling_period:
            raise InputError(
                f"on_below and off_above are both {high}, so the thermostat would chatter without end; lower on_below, "
                "or give a sampling_period"
            )
        return self

    @property
    def lower_threshold(self) -> float:
        return self.off_above - (self.hysteresis or 0.0) if self.on_below is None else self.on_below

    @property
    def band(self) -> float:
        return self.off_above - self.lower_threshold


class PID(Control):
    """Scales the heat by the sensor's distance from its target, with saturation and without wind-up.

    Attributes:
        gain: The share of full output for each kelvin under the target.
        integral_time: Without it, the control has no integral part, and settles under its target.
    """

    target: Temperature
    gain: Annotated[float, quantity(_GAIN, "positive")]
    integral_time: Duration | None = None
    derivative_time: Annotated[float, quantity(units.TIME, "not negative")] = 0.0


AnyControl = Annotated[Control, by_kind({"thermostat": Thermostat, "pid": PID})]
