"""Dates and clock times in a table's cells, taken apart. What they mean is decided for a whole column."""

import re
from dataclasses import dataclass

HALVES_OF_DAY = "上午|下午|午前|午後|오전|오후"
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DATE = (
    rf"\d{{1,4}}(?P<mark>[-/.]) ?\d\d?(?P=mark) ?(?:\d{{4}}|\d\d?)\.?|\d{{4}}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    rf"|\d\d?[-/ ]{_MONTH}[-/ ](?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}|\d{{4}}[-/ ]{_MONTH}[-/ ]\d\d?"
)
_STAMP = re.compile(
    rf"'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(?:(?P<date>{_DATE})(?!\d)|(?P<days>\d{{1,5}}) days?)?"
    rf"(?:(?:^|[,_T' ] ?)(?:(?P<before>{HALVES_OF_DAY}) ?)?"
    r"(?P<clock>\d{1,6}(?::\d{1,3}){1,4})(?:[.,](?P<fraction>\d+))? ?(?P<half>[ap]\.? ?m\.?)?"
    r" ?(?P<zone>[a-z]{1,5})? ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?)?",
    re.IGNORECASE,
)
_AFTERNOON = ("p", "下午", "午後", "오후")
_LONGEST = 70


@dataclass(frozen=True, slots=True)
class Stamp:
    """A date, a clock time, or both.

    Attributes:
        date: Its three numbers as written, and `orders` the ways to read them, like "dmy".
        days: Those before the clock time, in a duration.
        clock: The groups between the colons, and `fraction` the decimals of the last.
        is_afternoon: None on a 24-hour clock.
        zone: The name of the time zone, and `offset` its seconds ahead of UTC, if those are known.
    """

    date: tuple[int, ...]
    orders: tuple[str, ...]
    days: int
    clock: tuple[str, ...]
    fraction: float | None
    is_afternoon: bool | None
    zone: str
    offset: int | None


def is_stamp(cell: str) -> bool:
    return _match(cell) is not None


def parse_stamp(cell: str) -> Stamp | None:
    if not (match := _match(cell)):
        return None
    half, zone = match["before"] or (match["half"] or "")[:1].lower(), (match["zone"] or "").upper()
    offset = 0 if zone in ("Z", "UTC", "GMT") else None
    if match["sign"]:
        offset = int(match["sign"] + "60") * (60 * int(match["hours"]) + int(match["minutes"] or 0))
    date, orders = _date(match["date"]) if match["date"] else ((), ())
    return Stamp(
        date,
        orders,
        int(match["days"] or 0),
        tuple(match["clock"].split(":")) if match["clock"] else (),
        float("." + match["fraction"]) if match["fraction"] else None,
        half in _AFTERNOON if half else None,
        zone if offset is None else "",
        offset,
    )


def clock_digits(cell: str) -> tuple[int, int]:
    """How many of a stamp's digits stand before its clock, and how many are the clock's decimals."""
    match = _match(cell)
    assert match
    return sum(map(str.isdecimal, match["date"] or match["days"] or "")), len(match["fraction"] or "")


def _match(cell: str) -> re.Match[str] | None:
    match = _STAMP.fullmatch(" ".join(cell.split())) if len(cell) <= _LONGEST else None
    return match if match and (match["date"] or match["clock"]) else None


def _date(text: str) -> tuple[tuple[int, ...], tuple[str, ...]]:
    parts = re.findall(r"\d+|[a-z]+", text.lower())
    numbers = tuple(int(part) if part.isdigit() else _MONTHS.index(part[:3]) + 1 for part in parts)
    if not parts[0].isdigit():
        return numbers, ("mdy",)
    if len(parts[0]) > 2:
        return numbers, ("ymd",)
    # No country writes the month first between points.
    orders = ("dmy",) if not parts[1].isdigit() or "." in text else ("dmy", "mdy")
    return numbers, orders if len(parts[2]) > 2 else (*orders, "ymd")
