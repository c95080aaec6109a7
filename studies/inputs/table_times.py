"""Finding a table's time, and counting it from the start of the run."""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from ..errors import InputError
from . import units
from .table_clocks import clock_seconds
from .table_columns import Column, Table
from .table_numbers import PLAIN
from .table_stamps import parse_stamp
from .table_titles import names_time

# Over three years: no run starts so late, so such times count from an epoch.
_ABSOLUTE = 1e8
# Seconds from 1970 as Unix counts them, or from 1904 as LabVIEW does, for the years from 2001 on.
_EPOCH_RANGE = (1e9, 5e9)
_FRACTIONS = {"ms": 1e-3, "msec": 1e-3, "millisecond": 1e-3, "milliseconds": 1e-3, "us": 1e-6, "µs": 1e-6}


@dataclass(frozen=True)
class Times:
    """Each row's seconds since the start of the run, the columns that they come from, and what to tell."""

    seconds: list[float]
    columns: list[Column]
    notes: list[str]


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
    times = _read(table, column)
    if column is not table.columns[0] and column.name.lower() != "time":
        for other in others:
            _check_agreement(times, _read(table, other), how_to_choose)
    return replace(times, seconds=[each - start for each in times.seconds])


def _check_agreement(one: Times, other: Times, how_to_choose: str) -> None:
    """A scanner stamps each channel a little later than the one before, but within the same scan."""
    step = statistics.median([abs(later - earlier) for earlier, later in pairwise(one.seconds)] or [0.0])
    lags = [own - theirs for own, theirs in zip(one.seconds, other.seconds, strict=True)]
    if max(lags) - min(lags) > step:
        first, second = one.columns[0], other.columns[0]
        raise InputError(
            f"{first.origin}: the columns {first.name!r} and {second.name!r} hold different times; {how_to_choose}"
        )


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


def _read(table: Table, column: Column) -> Times:
    notes: list[str] = []
    if parse_stamp(column.first):
        seconds, is_absolute, columns = _from_clock(table, column, notes)
    else:
        (seconds, is_absolute), columns = _from_numbers(column), [column]
    first = min(seconds)
    if is_absolute:
        row = seconds.index(first)
        notes.append(f"{column.place(row)}: the run starts at the table's first time, {column.cells[row]}")
        seconds = [round(each - first, 9) for each in seconds]
    return Times(seconds, columns, notes)


def _from_clock(table: Table, column: Column, notes: list[str]) -> tuple[list[float], bool, list[Column]]:
    stamp, dates = parse_stamp(column.first), None
    if stamp and not stamp.date:
        dates = next(filter(_is_date, table.columns), None)
    seconds, is_absolute = clock_seconds(column, dates, notes)
    columns = [column, *filter(None, [dates])]
    for beside in table.columns[table.columns.index(column) + 1 :][:1]:
        if factor := _FRACTIONS.get(beside.name.lower()):
            parts = [factor * each for each in replace(beside, unit="").values(units.FRACTION)]
            # Milliseconds that pass a thousand are a time of their own, and a clock may show its own already.
            if min(parts) >= 0 and max(parts) < 1 and not any(each % 1 for each in seconds):
                seconds = [whole + part for whole, part in zip(seconds, parts, strict=True)]
                columns.append(beside)
    if not is_absolute and seconds[0]:
        notes.append(
            f"{column.place(0)}: {column.first} is read as {seconds[0]:g} s after the start of the run"
        )
    if repeated := len(seconds) - len(set(seconds)):
        notes.append(
            f"{column.origin}, column {column.name!r}: {repeated} of its times repeat an earlier one; if the clock is "
            "too coarse for the readings, export it with more digits"
        )
    return seconds, is_absolute, columns


def _from_numbers(column: Column) -> tuple[list[float], bool]:
    if not column.unit_text and PLAIN.fullmatch(column.first):
        column = replace(column, unit=_epoch_unit(column))
    seconds = column.values(units.TIME)
    if min(seconds) < _ABSOLUTE:
        return seconds, False
    if min(seconds) > 100 * _EPOCH_RANGE[1]:
        raise InputError(
            f"{column.place(0)}: {column.first} is too large for a time in {column.unit_text}; if it is a Unix time "
            'in milliseconds, head the column "time [ms]"'
        )
    if all(PLAIN.fullmatch(cell) and not re.search(r"[eE].{4}", cell) for cell in column.cells):
        # A double would lose the last digits of so long a number.
        factor, first = units.parse_unit(column.unit_text).factor, Decimal(column.first)
        seconds = [float(Decimal(cell) - first) * factor for cell in column.cells]
    if len(seconds) > 1 and min(seconds) == max(seconds):
        raise InputError(
            f"{column.place(0)}: all times are {column.first}; export them with all their digits"
        )
    return seconds, True
