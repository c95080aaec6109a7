"""Values that follow a table over time or temperature, or a duty cycle."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import Field, PlainValidator, ValidationInfo

from ..errors import InputError
from ..inputs import units
from ..inputs.units import Kind
from .base import Duration, Fraction, Reader, Section, Sign, check_sign, quantity, reading_of
from .tabled import PropertyTable, Rows, Timetable, runs_over_temperature


class _DutyCycle(Section):
    on: Any
    off: Any = None
    duty_cycle: Fraction
    period: Duration
    start: Annotated[float | None, quantity(units.TIME, "not negative")] = None
    count: Annotated[int | None, Field(ge=1)] = None


@dataclass(frozen=True)
class Burst(Rows):
    """A duty cycle that runs `count` times from `start` on, and is off before and after."""

    start: float = 0.0
    count: float = math.inf


def over_time(kind: Kind, sign: Sign = "any") -> PlainValidator:
    """Reads a value, a table over time or a duty cycle; for `Annotated[float | Rows, ...]`."""

    def number(value: object) -> float:
        return check_sign(units.to_si(value, kind), sign, value)

    def read(value: Any, info: ValidationInfo) -> float | Rows:
        if not isinstance(value, dict):
            return number(value)
        if any(key.casefold() == "table" for key in value):
            return Timetable.model_validate(value).schedule(reading_of(info), kind, sign)
        cycle = _DutyCycle.model_validate(value)
        if cycle.off is None and kind.is_temperature:
            raise InputError("a temperature's duty cycle needs `off`, the temperature between the pulses")
        switch = cycle.duty_cycle * cycle.period
        levels = number(cycle.on), 0.0 if cycle.off is None else number(cycle.off)
        if cycle.start is None and cycle.count is None:
            return Rows((switch, switch), levels, cycle.period)
        return Burst(
            (switch, switch), levels, cycle.period, start=cycle.start or 0.0, count=cycle.count or math.inf
        )

    return Reader(read, accepts={"over_time": kind})


@dataclass(frozen=True)
class Measured:
    """A value that may be given in several kinds of unit, with the kind that it was given in."""

    value: float | Rows
    kind: Kind


def over_time_or_temperature(
    value: Any, info: ValidationInfo, kind: Kind, sign: Sign
) -> float | Rows | Measured:
    """As `over_time`; but a table over temperature is a `Measured`."""
    if isinstance(value, dict) and runs_over_temperature(value, reading_of(info)):
        found = over_temperature(value, info, [kind], sign)
        return found if isinstance(found.value, Rows) else found.value
    timed: float | Rows = over_time(kind, sign).func(value, info)  # type: ignore[call-arg]
    return timed


def over_temperature(value: Any, info: ValidationInfo, kinds: Sequence[Kind], sign: Sign) -> Measured:
    """Reads a value or a table over temperature."""
    if not isinstance(value, dict):
        number, kind = units.measure(value, *kinds)
        return Measured(check_sign(number, sign, value), kind)
    rows, kind = PropertyTable.model_validate(value).read(reading_of(info), units.TEMPERATURE, kinds, sign)
    if len(rows.values) == 1 and rows.notes:  # A plain number could not carry the notes.
        rows = replace(rows, over=(rows.over[0], rows.over[0] + 1), values=2 * rows.values)
    return Measured(rows if len(rows.values) > 1 else rows.values[0], kind)
