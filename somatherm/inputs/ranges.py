"""The values that a sweep gives one name: `A,B,C`, `LOW:HIGH:COUNT`, or `LOW:HIGH` to sample from.

`:log` at the end spaces a range by equal ratios.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from .units import parse_unit, split_quantity

MAX_POINTS = 1_000_000

type Typed = str | int | float


def typed(number: float, unit: str) -> Typed:
    """A value as it would stand in a case file."""
    rounded = float(f"{number:.12g}")
    return f"{number:.12g} {unit}" if unit else int(rounded) if rounded.is_integer() else rounded


def number_in(value: object, unit: str) -> float:
    """The number that a value has in another unit of its kind."""
    number, own = split_quantity(value)
    if own == unit:
        return number
    given, wanted = parse_unit(own), parse_unit(unit)
    if given.dimensions != wanted.dimensions:
        raise InputError(
            f"{value!r} does not go with values in {unit!r}" if unit and own else "give every value its unit"
        )
    return float(wanted.from_si(given.to_si(number)))


@dataclass(frozen=True)
class Span:
    """A range of numbers in one unit."""

    low: float
    high: float
    unit: str
    is_log: bool = False

    @classmethod
    def between(cls, low: object, high: object, is_log: bool = False) -> "Span":
        number, unit = split_quantity(low)
        span = cls(number, number_in(high, unit), unit, is_log)
        if is_log and min(span.low, span.high) <= 0:
            raise InputError("a log range needs both ends above zero")
        return span

    def at(self, shares: Sequence[float] | np.ndarray) -> list[Typed]:
        """The values at shares from 0 to 1 of the way."""
        along = np.asarray(shares)
        numbers = (
            self.low * (self.high / self.low) ** along
            if self.is_log
            else self.low * (1 - along) + self.high * along
        )
        return [typed(number, self.unit) for number in numbers.tolist()]


def parse_range(text: str) -> list[Typed] | Span:
    """A list of values, or the span to sample from if there is no count."""
    if ":" not in text:
        items = [item.strip() for item in text.split(",")]
        if not all(items):
            raise InputError(f"{text!r} has an empty value")
        return [plain_value(item) for item in items]
    parts = [part.strip() for part in text.split(":")]
    is_log = "log" in (part.lower() for part in parts[2:])
    low, high, *counts = parts[:2] + [part for part in parts[2:] if part.lower() != "log"]
    if len(counts) > 1 or (
        counts and not (counts[0].isascii() and counts[0].isdecimal() and len(counts[0]) < 12)
    ):
        raise InputError(f"cannot read {text!r} as a range; write it like 1W:5W:9, or 1W:100W:9:log")
    span = Span.between(low, high, is_log)
    if not counts:
        return span
    if not 2 <= int(counts[0]) <= MAX_POINTS:
        raise InputError(f"a range needs from 2 to {MAX_POINTS:,} values, not {counts[0]}")
    return span.at(np.linspace(0, 1, int(counts[0])))


def plain_value(text: str) -> Typed:
    """A bare number as a number; anything else as the text that it is."""
    try:
        number, unit = split_quantity(text)
    except InputError:
        return text
    return text if unit else typed(number, "")


def numeric_column(values: Sequence[object]) -> tuple[list[float], str] | None:
    """The values as numbers in the first one's unit, and that unit; None if they are not all such."""
    try:
        unit = split_quantity(values[0])[1]
        parse_unit(unit)
        return [number_in(value, unit) for value in values], unit
    except InputError:
        return None
