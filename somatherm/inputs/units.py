"""Numbers with units, as engineers type them, turned into SI."""

import functools
import math
import re
import sys
import unicodedata
from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from ..errors import InputError
from .unit_spellings import PLAIN_DIGITS, factors_in, plain_signs, usual_case

ZERO_CELSIUS = 273.15
_COLDEST = 150.0
_LONGEST = 200
_NUMBER = re.compile(r"([+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(.*)", re.DOTALL)
_TIMES_TEN = re.compile(r"(?<=\d)\s*[x×·*]\s*10(?:\^([+-]?\d+)|([⁺⁻]?[⁰¹²³⁴-⁹]+))")
_FACTOR = re.compile(r"(\d+(?:\.\d+)?)?\s*([A-Za-z]+)(?:\^?([+-]?\d)(?!\d))?|1")
_OFFSETS = {"degC": ZERO_CELSIUS, "degF": ZERO_CELSIUS - 32 * 5 / 9}


@dataclass(frozen=True)
class Kind:
    """What a value measures.

    Attributes:
        name: For messages, with its article.
        unit: The SI unit that it is turned into.
        example: A value as a user would type it.
        is_temperature: Whether °C counts from 273.15 K. For all other kinds it is a difference.
    """

    name: str
    unit: str
    example: str
    is_temperature: bool = False


LENGTH = Kind("a length", "m", "2 mm")
AREA = Kind("an area", "m^2", "10 mm^2")
VOLUME = Kind("a volume", "m^3", "70 L")
TIME = Kind("a time", "s", "30 s")
ANGLE = Kind("an angle", "rad", "5 deg")
TEMPERATURE = Kind("a temperature", "K", "20 degC", is_temperature=True)
DIFFERENCE = Kind("a temperature difference", "K", "2 K")
POWER = Kind("a power", "W", "2 W")
FLUX = Kind("a heat flux", "W/m^2", "100 W/m^2")
POWER_DENSITY = Kind("a power per volume", "W/m^3", "1000 W/m^3")
SPECIFIC_POWER = Kind("a power per mass", "W/kg", "1 W/kg")
CONDUCTIVITY = Kind("a conductivity", "W/(m*K)", "0.5 W/(m*K)")
FILM_COEFFICIENT = Kind("a heat transfer coefficient", "W/(m^2*K)", "10 W/(m^2*K)")
AREA_RESISTANCE = Kind("a resistance times area", "m^2*K/W", "2e-4 m^2*K/W")
DENSITY = Kind("a density", "kg/m^3", "1000 kg/m^3")
SPECIFIC_HEAT = Kind("a specific heat", "J/(kg*K)", "1000 J/(kg*K)")
LATENT_HEAT = Kind("an energy per mass", "J/kg", "200 kJ/kg")
DIFFUSIVITY = Kind("a diffusivity", "m^2/s", "1.6e-5 m^2/s")
RATE = Kind("a rate", "1/s", "0.001 1/s")
FLOW_PER_MASS = Kind("a flow per mass of tissue", "m^3/(kg*s)", "37 mL/(min*kg)")
MASS_FLOW_PER_VOLUME = Kind("a mass flow per volume", "kg/(m^3*s)", "0.5 kg/(m^3*s)")
MOLAR_ENERGY = Kind("an energy per mole", "J/mol", "628 kJ/mol")
SPEED = Kind("a speed", "m/s", "2 m/s")
FRACTION = Kind("a plain number", "", "0.5")


@dataclass(frozen=True)
class Unit:
    """SI value = typed number × `factor`, plus `offset` if it is a temperature."""

    factor: float
    offset: float
    dimensions: Any

    def measures(self, kind: Kind) -> bool:
        return bool(self.dimensions == parse_unit(kind.unit).dimensions)

    def is_temperature(self, number: float) -> bool:
        """Whether so many of it are a temperature, and no difference. Few kelvin are taken as a difference."""
        return self.measures(TEMPERATURE) and bool(self.offset or self.to_si(number) > _COLDEST)

    def to_si(self, number: Any, is_temperature: bool = True) -> Any:
        return number * self.factor + self.offset * is_temperature

    def from_si(self, value: Any, is_temperature: bool = True) -> Any:
        return (value - self.offset * is_temperature) / self.factor


@functools.cache
def _registry() -> Any:
    # Pint imports Dask wherever that is installed, which would add a fifth to a short command's time.
    hide_dask = "somatherm.cli" in sys.modules and "dask" not in sys.modules
    if hide_dask:
        sys.modules["dask"] = None  # type: ignore[assignment]
    try:
        import pint
    finally:
        if hide_dask:
            del sys.modules["dask"]
    return pint.UnitRegistry(str(Path(__file__).with_suffix(".txt")))


@functools.lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read a unit. All that follows a slash divides, so W/m·K and W/m/K are both W/(m·K)."""
    plain = plain_signs(text[:_LONGEST])
    if len(plain) > 80 or plain.count("(") != plain.count(")") or re.search(r"/.*\([^)]*/", plain):
        raise InputError(f"cannot read the unit {text!r}")
    factors = []
    for place, part in enumerate(plain.split("/")):
        if _FACTOR.sub("", part).strip(" *·⋅.-()\t") or (place and not _FACTOR.search(part)):
            raise InputError(f"cannot read the unit {text!r}")
        for count, name, power in _FACTOR.findall(part):
            if count and (not place or float(count) == 0):
                raise InputError(f"cannot read {text!r} as a unit; write numbers without spaces")
            if name:
                factors.append((float(count or 1), name, int(power or 1), -1 if place else 1))
    _check_mega([piece for _, name, _, _ in factors for piece in factors_in(name, plain)], text)
    quantity = _registry().Quantity(1.0)
    for count, name, power, sign in factors:
        *first, last = factors_in(name, plain)
        for piece in first:
            # In "W mK-1", the power belongs to both.
            quantity = quantity * _named(piece, text) ** (sign * (-1 if power == -1 else 1))
        quantity = quantity * (count * _named(last, text) ** power) ** sign
    # A prefix changes the size of the degree, and not its zero: 20000 mC is 20 °C.
    scale = re.fullmatch(r"[a-zA-Z]?(deg[CF])", str(quantity.units))
    offset = _OFFSETS[scale[1]] if scale else 0.0
    return Unit(float(quantity.to_root_units().magnitude), offset, quantity.dimensionality)


def _check_mega(names: list[str], text: str) -> None:
    """A capital M may be a milli that was typed in capitals, which would be wrong by nine powers of ten."""
    for name in names:
        in_capitals = any(other != usual_case(other) for other in names)
        if name in ("MW", "MJ", "MV") and (in_capitals or len(names) == 1):
            raise InputError(
                f"{text!r} is ambiguous: write m{name[1]} for milli, or 1000 k{name[1]} for mega"
            )


def _named(name: str, text: str) -> Any:
    name = usual_case(name)
    candidates = _registry().parse_unit_name(name)
    # Pint would take a final s for a plural: "Ws" is no watt, and "ms" is no metre.
    if name.endswith("s") and len(name) < 4 and name not in ("s", "ms", "us", "ns", "ps", "hrs"):
        candidates = ()
    if not candidates:
        raise InputError(f"unknown unit {name!r}" + (f" in {text!r}" if text != name else ""))
    return _registry().Quantity(1.0, name)


def parse_number(text: str) -> float:
    """A number with a decimal point, or with a decimal comma where that cannot group thousands."""
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
        raise InputError(f"{text!r} is ambiguous: write {text.replace(',', '.')} or {text.replace(',', '')}")
    number = float(text.replace(",", "."))
    if not math.isfinite(number):
        raise InputError(f"{text!r} is too large")
    return number


def split_quantity(value: object) -> tuple[float, str]:
    """The number and the text of the unit, which is empty for a bare number."""
    if isinstance(value, Real) and not isinstance(value, bool) and abs(value) < 1e300:  # type: ignore[operator]
        return float(value), ""
    match = None
    if isinstance(value, str) and len(value) <= _LONGEST:
        typed = _TIMES_TEN.sub(lambda m: "e" + unicodedata.normalize("NFKC", m[1] or m[2]), value)
        match = _NUMBER.fullmatch(typed.strip().translate(PLAIN_DIGITS))
    if not match:
        raise InputError(f"cannot read {value!r:.80} as a number")
    number, unit = match.groups()
    # In "0.011/s" the last digit is not the start of "1/s".
    return parse_number(number), "1" + unit if unit.startswith("/") else unit


def measure(value: object, *kinds: Kind) -> tuple[float, Kind]:
    """The SI value of something like "2 mm", and which of the kinds it is."""
    wanted = " or ".join(f'"{kind.example}"' for kind in kinds)
    try:
        number, unit_text = split_quantity(value)
        unit = parse_unit(unit_text)
    except InputError as error:
        raise InputError(f"{error}; write it like {wanted}") from None
    for kind in kinds:
        if unit.measures(kind):
            si = unit.to_si(number, kind.is_temperature)
            if not math.isfinite(si):
                raise InputError(f"{value!r} is too large")
            if kind.is_temperature and si <= 0:
                raise InputError(f"{value!r} is not above absolute zero")
            return si, kind
    if not unit_text:
        example_unit = split_quantity(kinds[0].example)[1]
        raise InputError(f'{value!r} has no unit; write, for example, "{number:g} {example_unit}"')
    raise InputError(f"{value!r} is not {' or '.join(kind.name for kind in kinds)}; write it like {wanted}")


def to_si(value: object, kind: Kind) -> float:
    return measure(value, kind)[0]


def celsius(kelvin: Any) -> Any:
    return kelvin - ZERO_CELSIUS
