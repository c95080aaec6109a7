"""The commands' flags, read into SI."""

import numpy as np

from ...errors import InputError
from ...inputs import units
from ...inputs.names import match_name
from ...inputs.units import Kind
from .measurement import FREQUENCY, RESISTANCE_COEFFICIENT, VOLTAGE, Calibration
from .models import MODELS, Floats, Heater, Model, Sample

MAX_FREQUENCIES = 100_000
# Far beyond anything physical, and far within what the models can compute.
_SMALLEST, _LARGEST = 1e-20, 1e20


def heater(power: str, length: str, half_width: str) -> Heater:
    made = Heater(
        _read("--power", power, units.POWER),
        _read("--length", length, units.LENGTH),
        _read("--half-width", half_width, units.LENGTH),
    )
    if made.length <= 2 * made.half_width:
        raise InputError("the heater must be much longer than it is wide; check --length and --half-width")
    return made


def sample(conductivity: str, diffusivity: str, relaxation_time: str) -> Sample:
    return Sample(
        _read("--conductivity", conductivity, units.CONDUCTIVITY),
        _read("--diffusivity", diffusivity, units.DIFFUSIVITY),
        _read("--relaxation-time", relaxation_time, units.TIME, zero=True),
    )


def model(name: str) -> Model:
    return MODELS[match_name(name, MODELS, "model", "--model")]


def calibration(voltage: str | None, coefficient: str | None) -> Calibration | None:
    if voltage is None and coefficient is None:
        return None
    if voltage is None or coefficient is None:
        raise InputError("--voltage and --tcr go together, like --voltage 0.5V --tcr 0.0039/K")
    return Calibration(
        _read("--voltage", voltage, VOLTAGE),
        _read("--tcr", coefficient, RESISTANCE_COEFFICIENT, negative=True),
    )


def frequencies(text: str) -> Floats:
    """LOW:HIGH:COUNT, spaced logarithmically, or A,B,C."""
    if ":" not in text:
        return np.array([_read("--frequency", item, FREQUENCY) for item in text.split(",")])
    *ends, count = (part.strip() for part in text.split(":"))
    if len(ends) != 2 or not count.isdecimal() or not 2 <= float(count) <= MAX_FREQUENCIES:
        raise InputError(
            f"--frequency needs LOW:HIGH:COUNT with a count from 2 to {MAX_FREQUENCIES:,}, like 1Hz:1kHz:31, not {text!r}"
        )
    low, high = (_read("--frequency", end, FREQUENCY) for end in ends)
    return np.geomspace(low, high, int(count))


def _read(flag: str, text: str, kind: Kind, zero: bool = False, negative: bool = False) -> float:
    try:
        value = units.to_si(text, kind)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None
    if (value < 0 and not negative) or (value == 0 and not zero):
        need = "not be negative" if zero else "not be zero" if negative else "be above zero"
        raise InputError(f"{flag}: {text!r} must {need}")
    if value and not _SMALLEST <= abs(value) <= _LARGEST:
        raise InputError(f"{flag}: {text!r} is beyond any real heater or sample; check its exponent and unit")
    return value
