"""A column of dates and clock times as seconds."""

import datetime
import re
import statistics
from collections.abc import Sequence
from itertools import accumulate, pairwise

from ...errors import InputError
from .columns import Column
from .stamps import Stamp, parse_stamp

HOUR, DAY = 3600, 86400
_ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}
_DATE_FORMAT = re.compile(r"\b(d|m|y)\1+[-/.](d|m|y)\2+[-/.](d|m|y)\3+\b")


def clock_seconds(column: Column, dates: Column | None, notes: list[str]) -> tuple[list[float], bool]:
    """The seconds from some fixed moment, and whether they are times of day rather than durations."""
    stamps = _stamps(column)
    days = _stamps(dates) if dates else stamps
    is_dated = bool(days[0].date)
    for row, (stamp, day) in enumerate(zip(stamps, days, strict=True)):
        if _form(stamp, day) != _form(stamps[0], days[0]):
            raise InputError(
                f"{column.place(row)}: {column.cells[row]!r} differs from {column.cells[0]!r} in its form or its time "
                "zone; write all times in the same way, like 2026-03-02T14:00:00+01:00"
            )
    # Excel's format mm:ss.0 hides the hours, so that such a clock starts again after each.
    cycle = HOUR if not is_dated and _starts_with_minutes(column, stamps[0]) else DAY
    seconds = [_of_day(column, row, each, is_dated, cycle == HOUR) for row, each in enumerate(stamps)]
    if is_dated:
        seconds = _with_dates(dates or column, days, seconds, notes)
    elif _falls(backwards := _unwrapped(seconds[::-1], cycle)[::-1]) and _goes_back(
        _unwrapped(seconds, cycle)
    ):
        seconds = backwards
        notes.append(
            f"{column.origin}, column {column.name!r}: its times fall, so the last row is read as the first"
        )
    else:
        seconds = _unwrapped(seconds, cycle)
    steps = [later - earlier for earlier, later in pairwise(seconds)]
    if _goes_back(seconds) and not (max(steps) <= 0 if is_dated else _falls(seconds)):
        row = next(row for row, step in enumerate(steps, start=1) if step < 0)
        raise InputError(
            f"{column.place(row)}: the clock goes back from {column.cells[row - 1]!r} to {column.cells[row]!r}; sort "
            "the rows, or export the times in UTC or as the seconds since the start"
        )
    if stamps[0].offset is None and steps and 0 < (usual := statistics.median(steps)) < HOUR / 2:
        notes += [
            f"{column.place(row)}: the clock skips one hour, which is read as a pause; if summer time began, export "
            "the times in UTC"
            for row, step in enumerate(steps, start=1)
            if abs(step - usual - HOUR) <= usual / 2
        ][:1]
    return seconds, is_dated or stamps[0].is_afternoon is not None or min(seconds) >= HOUR


def _unwrapped(seconds: Sequence[float], cycle: float) -> list[float]:
    """Counting on where the clock starts again, as at midnight."""
    turns = accumulate(
        (cycle / 2 < earlier - later < cycle for earlier, later in pairwise(seconds)), initial=0
    )
    return [each + count * cycle for each, count in zip(seconds, turns, strict=True)]


def _goes_back(seconds: Sequence[float]) -> bool:
    return any(later < earlier for earlier, later in pairwise(seconds))


def _falls(seconds: Sequence[float]) -> bool:
    """Throughout, and more than once: without a date, one step back may be a clock that was set."""
    return len(set(seconds)) > 2 and not _goes_back(seconds[::-1])


def _stamps(column: Column) -> list[Stamp]:
    stamps = []
    for row in range(len(column.cells)):
        if not (stamp := parse_stamp(column.cell(row))):
            raise InputError(
                f"{column.place(row)}: cannot read {column.cells[row]!r:.80} as a time; write it like 14:00:30 or "
                "2026-03-02 14:00:30"
            )
        stamps.append(stamp)
    return stamps


def _form(stamp: Stamp, day: Stamp) -> tuple[object, ...]:
    return bool(day.date), stamp.zone, stamp.offset is None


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


def _of_day(column: Column, row: int, stamp: Stamp, is_dated: bool, starts_with_minutes: bool) -> float:
    groups, days, fraction = list(stamp.clock), stamp.days, stamp.fraction or 0.0
    # Keysight sets the milliseconds off by a colon, and starts a duration with its days.
    if len(groups) > 3 and len(groups[-1]) == 3:
        fraction = int(groups.pop()) / 1000
    if len(groups) == 4 and not is_dated and (stamp.fraction is not None or len(stamp.clock) == 5):
        days = int(groups.pop(0))
    if len(groups) == 2 and starts_with_minutes:
        groups = [str(part) for part in (*divmod(int(groups[0]), 60), groups[1])]
    hours, minutes, seconds = (int(group) for group in [*groups, "0", "0", "0"][:3])
    most_hours = 12 if stamp.is_afternoon is not None else 24 if is_dated else hours
    if len(groups) > 3 or hours > most_hours or minutes > 59 or seconds > 60:
        raise InputError(
            f"{column.place(row)}: cannot read {column.cells[row]!r} as a time; write it like 14:00:30.25"
        )
    if stamp.is_afternoon is not None:
        hours = hours % 12 + 12 * stamp.is_afternoon
    return days * DAY + hours * HOUR + minutes * 60 + seconds + fraction - (stamp.offset or 0)


def _with_dates(
    column: Column, days: Sequence[Stamp], of_day: Sequence[float], notes: list[str]
) -> list[float]:
    """Each order of day and month is tried. The choice matters only if they give different durations."""
    named = _DATE_FORMAT.search(f"{column.name} {column.unit}".lower())
    readings: dict[str, list[float]] = {}
    for order in [order for order in _ORDERS if not named or order == "".join(named.groups())]:
        # A spreadsheet saves the dates that it has understood with their year first, whatever the title says.
        numbers = {day.date: _day_number(day, order) for day in days}
        if all(numbers.values()) and (named or any(order in day.orders for day in days)):
            first = numbers[days[0].date]
            readings[order] = [(numbers[d.date] - first) * DAY + s for d, s in zip(days, of_day, strict=True)]
    if not readings:
        raise InputError(
            f"{column.origin}, column {column.name!r}: no order of day and month fits all its dates; write them like "
            "2026-03-02"
        )
    ordered = {order: times for order, times in readings.items() if sorted(times) in (times, times[::-1])}
    readings = ordered or dict([readings.popitem()])
    longest = {
        order: max((abs(later - earlier) for earlier, later in pairwise(times)), default=0)
        for order, times in readings.items()
    }
    best = min(longest, key=longest.__getitem__)
    if others := [order for order in readings if readings[order] != readings[best]]:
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
