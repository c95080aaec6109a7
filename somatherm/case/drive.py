"""A transducer's heat and radiation force from its drive.

Equations 2.6 to 2.13 of Risbakk (2015), "Cooling of transducer array used for ultrasound radiation
force". The last form of its equation 2.10 drops the square of the voltage; the first is used.
"""

import math
from typing import Annotated

from pydantic import PositiveInt, model_validator

from ..errors import InputError
from ..inputs import units
from ..inputs.units import Kind
from .base import Fraction, Section, quantity

_VOLTAGE = Kind("a voltage", "V", "50 V")
_IMPEDANCE = Kind("an electric impedance", "ohm", "200 ohm")
_TRANSFER = Kind("a velocity per volt", "m/(s*V)", "0.005 m/(s*V)")
_ACOUSTIC_IMPEDANCE = Kind("an acoustic impedance", "Rayl", "1.6 MRayl")
_EXTINCTION = Kind("an extinction per length", "1/m", "20 1/m")


class Drive(Section):
    """A sinusoidal drive in pulses that are short beside the stack's thermal time constant.

    Attributes:
        voltage: The amplitude of the drive voltage.
        impedance: The magnitude of one element's electric impedance.
        transfer: The amplitude of the face's velocity for each volt.
        extinction: The medium's loss of intensity per length; needed for the radiation force.
    """

    voltage: Annotated[float, quantity(_VOLTAGE, "not negative")]
    impedance: Annotated[float, quantity(_IMPEDANCE, "positive")]
    phase: Annotated[float, quantity(units.ANGLE)] = 0.0
    elements: PositiveInt = 1
    element_area: Annotated[float, quantity(units.AREA, "positive")]
    transfer: Annotated[float, quantity(_TRANSFER, "not negative")]
    medium_impedance: Annotated[float, quantity(_ACOUSTIC_IMPEDANCE, "positive")]
    duty_cycle: Fraction = 1.0
    extinction: Annotated[float | None, quantity(_EXTINCTION, "not negative")] = None
    sound_speed: Annotated[float, quantity(units.SPEED, "positive")] = 1540.0

    @model_validator(mode="after")
    def _is_passive(self) -> "Drive":
        if self.acoustic_power > self.electric_power:
            raise InputError(
                f"this drive would radiate {self.acoustic_power:.3g} W but draw only {self.electric_power:.3g} W; "
                "check `transfer`, `impedance` and `phase`"
            )
        return self

    @property
    def electric_power(self) -> float:
        return self.elements * self.voltage**2 * math.cos(self.phase) / (2 * self.impedance)

    @property
    def pressure(self) -> float:
        return self.medium_impedance * self.transfer * self.voltage

    @property
    def intensity(self) -> float:
        return self.pressure**2 / (2 * self.medium_impedance)

    @property
    def acoustic_power(self) -> float:
        return self.elements * self.element_area * self.intensity

    @property
    def heat(self) -> float:
        """The mean over pulses and pauses."""
        return (self.electric_power - self.acoustic_power) * self.duty_cycle

    def figures(self) -> dict[str, float]:
        """Result keys. Those without "mean" hold during a pulse, at the transducer's face."""
        figures = {
            "electric_W": self.electric_power,
            "acoustic_W": self.acoustic_power,
            "pressure_Pa": self.pressure,
            "intensity_W_m2": self.intensity,
        }
        if self.extinction is not None:
            force = self.extinction * self.intensity / self.sound_speed
            figures |= {"radiation_force_N_m3": force, "mean_radiation_force_N_m3": force * self.duty_cycle}
        return figures
