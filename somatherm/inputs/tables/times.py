"""Finding a table's time, and counting it from the start of the run."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import InputError
from .. import units
from .clocks import DAY, clock_seconds
from .columns import Column, Table
from .digits import rounded, since_first
from .numbers import PLAIN
from .packed import Floats
from .stamps import parse_stamp
from .titles import names_time

# Over three years: no run starts so late, so such times count from an epoch.
_ABSOLUTE = 1e8
# Seconds from 1970 as Unix counts them, or from 1904 as LabVIEW does, for the years from 2001 on.
_EPOCH_RANGE = (1e9, 5e9)
# Days from 1900 as spreadsheets count them, for the years from 2000 to 2099.
_SERIAL_DAYS = (36526, 73051)
_FRACTIONS = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "µs": 1e-6}


@dataclass(frozen=True, eq=False)
class Times:
    """Each row's seconds since the start of the run, the columns that they come from, and what to tell.

    Attributes:
        zero: What the column shows at the start of the run, in seconds.
        is_absolute: Whether it shows moments, which count from the earliest, rather than durations.
    """

    array: Floats
    columns: list[Column]
    notes: list[str]
    zero: float
    is_absolute: bool

    @cached_property
    def seconds(self) -> list[float]:
        return list(self.array.tolist())


def time_columns(columns: Sequence[Column]) -> list[Column]:
    """Those that may be the table's time, with the likeliest first."""
    found = [
        column
        for column in columns
        if column.name.lower() not in _FRACTIONS or column is columns[0]
        if _has_clock(column) or column.measures(units.TIME) or _is_bare_time(column, column is columns[0])
    ]
    # A title like "flow mL/min" seems to end with a unit of time, so a clock or a column named as time wins.
    if any(sure := [_has_clock(column) or names_time(column.name) for column in found]):
        found = [each for each, is_sure in zip(found, sure, strict=True) if is_sure or each is columns[0]]
    found = found or [column for column in columns if parse_stamp(column.first)]
    return sorted(found, key=lambda column: not (column is columns[0] or column.name.lower() == "time"))


def read_times(table: Table, candidates: Sequence[Column], how_to_choose: str, start: float = 0.0) -> Times:
    """The times in the first of the candidates. The run begins `start` seconds after their zero."""
    column, *others = candidates
    times = _read(table, column, start)
    if column is not table.columns[0] and column.name.lower() != "time":
        for other in others:
            _check_agreement(times, _read(table, other, start), how_to_choose)
    return times


def _check_agreement(one: Times, other: Times, how_to_choose: str) -> None:
    """A scanner stamps each channel a little later than the one before, but within the same scan."""
    if np.ptp(one.array - other.array) > _usual_step(one.array):
        first, second = one.columns[0], other.columns[0]
        raise InputError(
            f"{first.origin}: the columns {first.name!r} and {second.name!r} hold different times; {how_to_choose}"
        )


def _usual_step(seconds: Floats) -> float:
    return float(np.median(np.abs(np.diff(seconds)))) if len(seconds) > 1 else 0.0


def _has_clock(column: Column) -> bool:
    return any((stamp := parse_stamp(cell)) and stamp.clock for cell in (column.first, *column.cells[1:2]))


def _is_bare_time(column: Column, is_first: bool) -> bool:
    """Numbers without a unit. Pico's loggers write Unix times in the first column, under no title."""
    if column.unit or not PLAIN.fullmatch(column.first):
        return False
    return names_time(column.name) or (is_first and bool(_epoch_unit(column)))


def _epoch_unit(column: Column) -> str:
    """The unit in which its first number is a moment of this century, if there is one."""
    low, high = _EPOCH_RANGE
    per_second = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
    return next((unit for unit, count in per_second.items() if low <= float(column.first) / count < high), "")


def _is_date(column: Column) -> bool:
    return bool((stamp := parse_stamp(column.first)) and stamp.date and not _has_clock(column))


def _read(table: Table, column: Column, start: float) -> Times:
    notes: list[str] = []
    origin = 0.0
    if is_clock := bool(parse_stamp(column.first)):
        seconds, is_absolute, columns = _from_clock(table, column, notes)
    else:
        (seconds, origin), columns = _from_numbers(_with_unit(column, notes), notes), [column]
        is_absolute = bool(origin)
    row = int(seconds.argmin())
    first = float(seconds[row])
    if is_absolute:
        when = f"{_beside(start)} the table's first time" if start else "at the table's first time"
        notes.append(f"{column.place(row)}: the run starts {when}, {column.cells[row]}")
        seconds, origin = rounded(seconds - first, 9), origin + first
    elif is_clock and first:
        notes.append(
            f"{column.place(row)}: {column.cells[row]} is read as {_beside(first - start)} the start of the run"
        )
    return Times(seconds - start, columns, notes, origin + start, is_absolute)


def _beside(seconds: float) -> str:
    return f"{abs(seconds):g} s {'before' if seconds < 0 else 'after'}"


def _from_clock(table: Table, column: Column, notes: list[str]) -> tuple[Floats, bool, list[Column]]:
    stamp, dates = parse_stamp(column.first), None
    if stamp and not stamp.date:
        dates = next(filter(_is_date, table.columns), None)
    seconds, is_absolute = clock_seconds(column, dates, notes)
    columns = [column, *filter(None, [dates])]
    for beside in table.columns[table.columns.index(column) + 1 :][:1]:
        if factor := _FRACTIONS.get(beside.name.lower()):
            parts = factor * replace(beside, unit="").measured(units.FRACTION)[0]
            # Milliseconds that pass a thousand are a time of their own, and a clock may show its own already.
            if parts.min() >= 0 and parts.max() < 1 and not (seconds % 1).any():
                seconds = seconds + parts
                columns.append(beside)
    if repeated := np.count_nonzero(np.diff(np.sort(seconds)) == 0):
        notes.append(
            f"{column.origin}, column {column.name!r}: {repeated} of its times repeat an earlier one; if the clock is "
            "too coarse for the readings, export it with more digits"
        )
    return seconds, is_absolute, columns


def _with_unit(column: Column, notes: list[str]) -> Column:
    """Bare numbers get the unit that their size and their title leave."""
    if column.unit_text or not PLAIN.fullmatch(column.first):
        return column
    if not _SERIAL_DAYS[0] <= float(column.first) < _SERIAL_DAYS[1]:
        return replace(column, unit=_epoch_unit(column))
    # The seconds since midnight are as large as a spreadsheet's days.
    if not re.search(r"(?i)(?<![a-z])dat(?:e|um)", column.name):
        raise InputError(
            f'{column.origin}: column {column.name!r} has no unit; head it "{column.name} [d]" if it holds a '
            f'spreadsheet\'s dates, which count days, or else like "{column.name} [s]"'
        )
    notes.append(f"{column.origin}, column {column.name!r}: its numbers are read as a spreadsheet's days")
    return replace(column, unit="d")


def _from_numbers(column: Column, notes: list[str]) -> tuple[Floats, float]:
    """The seconds, and the moment of an epoch that they count from; zero if they are durations."""
    seconds = column.axis(units.TIME)
    if seconds.min() < _ABSOLUTE:
        return seconds, 0.0
    if seconds.min() > 100 * _EPOCH_RANGE[1]:
        raise InputError(
            f"{column.place(0)}: {column.first} is too large for a time in {column.unit_text}; if it is a Unix time "
            'in milliseconds, head the column "time [ms]"'
        )
    origin = float(seconds[0])
    seconds = seconds - origin
    if all(PLAIN.fullmatch(shape) and not re.search(r"[eE].{4}", shape) for shape in column.cells.shapes):
        factor = units.parse_unit(column.unit_text).factor
        seconds = since_first(column.cells) * factor
        # Whole seconds are what a logger counted, but decimals of a day are rounded.
        if factor == DAY and len(seconds) > 1 and (digit := column.last_digit()) > _usual_step(seconds) / 100:
            notes.append(
                f"{column.origin}, column {column.name!r}: its days give the time only to {digit:.3g} s; export them "
                "with more decimals"
            )
    if len(seconds) > 1 and seconds.min() == seconds.max():
        raise InputError(
            f"{column.place(0)}: all times are {column.first}; export them with all their digits"
        )
    return seconds, origin
