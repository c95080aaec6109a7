"""A column of dates and clock times as seconds."""

import datetime
import re
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from ...errors import InputError
from .columns import Column
from .digits import floats, whole_numbers
from .packed import Floats, Integers, Mask, first_row
from .stamps import Stamp, clock_digits, is_stamp, parse_stamp

HOUR, DAY = 3600, 86400
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_DATE_FORMAT = re.compile(r"\b(d|m|y)\1+[-/.](d|m|y)\2+[-/.](d|m|y)\3+\b")

# Stamps that stand for all that differ from them only in their clock, and each row's place among them.
type _Days = tuple[Sequence[Stamp], Integers]


def clock_seconds(column: Column, dates: Column | None, notes: list[str]) -> tuple[Floats, bool]:
    """The seconds from some fixed moment, and whether they are times of day rather than durations."""
    for each in filter(None, (column, dates)):
        _check_stamps(each)
    first = _stamp(column.cells[0])
    has_date = (dates or column).cells.where(lambda shape: _stamp(shape).date)
    is_dated = bool(has_date[0])
    has_other_zone = column.cells.where(lambda shape: _zone(_stamp(shape)) != _zone(first))
    if (row := first_row(has_other_zone | (has_date != is_dated))) is not None:
        raise InputError(
            f"{column.place(row)}: {column.cells[row]!r} differs from {column.cells[0]!r} in its form or its time "
            "zone; write all times in the same way, like 2026-03-02T14:00:00+01:00"
        )
    # Excel's format mm:ss.0 hides the hours, so that such a clock starts again after each.
    cycle = HOUR if not is_dated and _starts_with_minutes(column, first) else DAY
    days = _days(column)
    seconds = _times_of_day(column, days, is_dated, cycle == HOUR)
    if is_dated:
        seconds = _with_dates(dates or column, _days(dates) if dates else days, seconds, notes)
    elif falls(backwards := _unwrapped(seconds[::-1], cycle)[::-1]) and _goes_back(
        _unwrapped(seconds, cycle)
    ):
        seconds = backwards
        notes.append(
            f"{column.origin}, column {column.name!r}: its times fall, so the last row is read as the first"
        )
    else:
        seconds = _unwrapped(seconds, cycle)
    steps = np.diff(seconds)
    if _goes_back(seconds) and not (steps.max() <= 0 if is_dated else falls(seconds)):
        row = int((steps < 0).argmax()) + 1
        raise InputError(
            f"{column.place(row)}: the clock goes back from {column.cells[row - 1]!r} to {column.cells[row]!r}; sort "
            "the rows, or export the times in UTC or as the seconds since the start"
        )
    if (
        first.offset is None
        and len(steps)
        and 0 < (usual := np.median(steps)) < HOUR / 2
        and (row := first_row(np.abs(steps - usual - HOUR) <= usual / 2)) is not None
    ):
        notes.append(
            f"{column.place(row + 1)}: the clock skips one hour, which is read as a pause; if summer time began, "
            "export the times in UTC"
        )
    return seconds, is_dated or first.is_afternoon is not None or bool(seconds.min() >= HOUR)


def _unwrapped(seconds: Floats, cycle: float) -> Floats:
    """Counting on where the clock starts again, as at midnight."""
    drops = -np.diff(seconds, prepend=seconds[0])
    return seconds + np.cumsum((cycle / 2 < drops) & (drops < cycle)) * cycle


def _goes_back(seconds: Floats) -> bool:
    return bool((seconds[1:] < seconds[:-1]).any())


def falls(seconds: Floats) -> bool:
    """Throughout, and more than once: without a date, one step back may be a clock that was set."""
    return not _goes_back(seconds[::-1]) and bool((seconds[1:] < seconds[:-1]).sum() > 1)


def _check_stamps(column: Column) -> None:
    if (row := first_row(~column.cells.where(is_stamp))) is not None:
        raise InputError(
            f"{column.place(row)}: cannot read {column.cell(row)!r:.80} as a time; write it like 14:00:30 or "
            "2026-03-02 14:00:30"
        )


def _stamp(cell: str) -> Stamp:
    stamp = parse_stamp(cell)
    assert stamp
    return stamp


def _zone(stamp: Stamp) -> tuple[str, bool]:
    return stamp.zone, stamp.offset is None


def _split_digits(shape: str, digits: Integers) -> tuple[list[Integers], Integers, Integers]:
    """The digits of each of the clock's groups, those of its decimals, and all others."""
    before, decimals = clock_digits(shape)
    edges = list(accumulate(map(len, _stamp(shape).clock), initial=before))
    end = edges[-1] + decimals
    groups = [digits[:, start:stop] for start, stop in pairwise(edges)]
    return groups, digits[:, edges[-1] : end], np.hstack([digits[:, :before], digits[:, end:]])


def _days(column: Column) -> _Days:
    """A log has few dates and zones, so each is taken apart from one cell: the last that holds it."""
    last = np.empty(len(column.cells), int)
    for shape, rows, digits in column.cells.groups(bool):
        others = whole_numbers(_split_digits(shape, digits)[2])
        _, found, places = np.unique(others[::-1], return_index=True, return_inverse=True)
        last[rows[::-1]] = rows[::-1][found][places]
    is_last = last == np.arange(len(last))
    return list(map(_stamp, column.cells.only(np.flatnonzero(is_last)))), (np.cumsum(is_last) - 1)[last]


def _starts_with_minutes(column: Column, stamp: Stamp) -> bool:
    """Whether a time like 01:30 is a minute and a half, rather than an hour and a half."""
    if len(stamp.clock) != 2 or stamp.is_afternoon is not None:
        return False
    title = f"{column.name} {column.unit}".lower()
    if stamp.fraction is not None or re.search(r"\b(?:mm?|min):s", title) or column.unit == "min":
        return True
    if re.search(r"\bhh?:m", title) or column.unit == "h":
        return False
    raise InputError(
        f"{column.place(0)}: {column.cells[0]!r} may be hours and minutes, or minutes and seconds; head the column "
        '"time [hh:mm]" or "time [mm:ss]"'
    )


def _times_of_day(column: Column, days: _Days, is_dated: bool, starts_with_minutes: bool) -> Floats:
    stamps, places = days
    whole_days, offsets = np.array([(each.days, each.offset or 0) for each in stamps]).T
    seconds, is_wrong = np.empty(len(places)), np.empty(len(places), bool)
    for shape, rows, digits in column.cells.groups(bool):
        own = places[rows]
        of_day, is_wrong[rows] = _of_day(shape, digits, whole_days[own], is_dated, starts_with_minutes)
        seconds[rows] = of_day - offsets[own]
    if (row := first_row(is_wrong)) is not None:
        raise InputError(
            f"{column.place(row)}: cannot read {column.cells[row]!r} as a time; write it like 14:00:30.25"
        )
    return seconds


def _of_day(
    shape: str, digits: Integers, days: Integers, is_dated: bool, starts_with_minutes: bool
) -> tuple[Floats, Mask]:
    """The seconds that clocks of one shape show, and which of them cannot be."""
    stamp, (clock, decimals, _) = _stamp(shape), _split_digits(shape, digits)
    groups, fraction = list(map(whole_numbers, clock)), floats("." + "1" * decimals.shape[1], decimals)
    # Keysight sets the milliseconds off by a colon, and starts a duration with its days.
    if len(groups) > 3 and len(stamp.clock[-1]) == 3:
        fraction = groups.pop() / 1000
    if len(groups) == 4 and not is_dated and (stamp.fraction is not None or len(stamp.clock) == 5):
        days = groups.pop(0)
    if len(groups) == 2 and starts_with_minutes:
        groups = [*np.divmod(groups[0], 60), groups[1]]
    hours, minutes, seconds = [*groups, *3 * [np.zeros_like(days)]][:3]
    most_hours = 12 if stamp.is_afternoon is not None else 24 if is_dated else hours
    is_wrong = (hours > most_hours) | (minutes > 59) | (seconds > 60) | (len(groups) > 3)
    if stamp.is_afternoon is not None:
        hours = hours % 12 + 12 * stamp.is_afternoon
    return days * DAY + hours * HOUR + minutes * 60 + seconds + fraction, is_wrong


def _with_dates(column: Column, days: _Days, of_day: Floats, notes: list[str]) -> Floats:
    """Each order of day and month is tried. The choice matters only if they give different durations."""
    named = _DATE_FORMAT.search(f"{column.name} {column.unit}".lower())
    stamps, places = days
    readings: dict[str, Floats] = {}
    for order in [order for order in _ORDERS if not named or order == "".join(named.groups())]:
        # A spreadsheet saves the dates that it has understood with their year first, whatever the title says.
        numbers = {day.date: _day_number(day, order) for day in stamps}
        if all(numbers.values()) and (named or any(order in day.orders for day in stamps)):
            counted = np.array([numbers[day.date] for day in stamps])
            readings[order] = ((counted - counted[places[0]]) * DAY)[places] + of_day
    if not readings:
        raise InputError(
            f"{column.origin}, column {column.name!r}: no order of day and month fits all its dates; write them like "
            "2026-03-02"
        )
    ordered = {
        order: times
        for order, times in readings.items()
        if not (_goes_back(times) and _goes_back(times[::-1]))
    }
    readings = ordered or dict([readings.popitem()])
    longest = {order: float(np.abs(np.diff(times)).max(initial=0)) for order, times in readings.items()}
    best = min(longest, key=longest.__getitem__)
    if others := [order for order in readings if (readings[order] != readings[best]).any()]:
        doubt = f"{column.origin}, column {column.name!r}: the dates may be {_ORDERS[best]} or {_ORDERS[others[0]]}"
        fix = 'head the column like "time [dd/mm/yyyy]" or "time [mm/dd/yyyy]"'
        if longest[best] >= DAY or min(longest[order] for order in others) < 20 * DAY:
            raise InputError(f"{doubt}, which gives different times; {fix}")
        notes.append(
            f"{doubt}; the first is taken, since the other would leave a gap of weeks. To choose, {fix}"
        )
    return readings[best]


def _day_number(stamp: Stamp, order: str) -> int:
    """Zero for a date that does not exist."""
    parts = dict(zip(order if order in stamp.orders else stamp.orders[0], stamp.date, strict=True))
    try:
        return datetime.date(parts["y"] + 2000 * (parts["y"] < 100), parts["m"], parts["d"]).toordinal()
    except ValueError:
        return 0
