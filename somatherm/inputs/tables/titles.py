"""A column's title: its name, its unit, and the shorter names within it."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from ...errors import InputError
from ..units import parse_unit
from .cells import is_missing, is_value
from .stamps import is_stamp

_NO_UNIT = ("", "-", "–", "1")
# Square brackets always hold the unit. The other forms do if what they hold reads as one.
_BRACKETED = re.compile(r"([^\[]*?)\s*(?:/|,|\bin)?\s*\[(.*)\]")
_OTHER_FORMS = [
    re.compile(form) for form in (r"(.+?)\s*\((.*)\)", r"(.+?)\s+in\s+(.+)", r"(.+?)\s*[,/]\s*(.+)")
]
# A remark may follow the unit: "T (K), Point: (0, 1)", "101 (°C)- skin", "Temp, °C (LGR S/N: 1)". Last, "skin °C".
_WITHIN = [
    re.compile(form)
    for form in (
        r"\s*[(\[]((?:[^()\[\]]|\([^()]*\))+)[)\]]",
        r",\s*([^,()]+?)(?=\s*\()",
        r"\s*((?:°|\b[Dd]eg)\s?[CF]|℃)$",
    )
]
_STATISTIC = re.compile(r"^(.+) (Ave|Avg|Min|Max|Last)\.?$")
# What a user called the channel, amid what Keysight, HOBO, Pico and COMSOL add to it.
_LABELS = [
    re.compile(form)
    for form in (
        r"<(.+)>",
        r"^(\d+)\b",
        r"^\d+ ?- ?(.+)",
        r"LBL: ([^,)]+)",
        _STATISTIC.pattern,
        # In "skin, max" the last word is no channel's name.
        r"^[^,(]+, (?!(?i:max|min)\.?$)(.+)",
        r"^(.+?)(?: \(|, Point| @)",
    )
]
_TIME = re.compile(
    r"(?i)^t$|(?<![a-z])(?:(?:date)?time|elapsed|epoch|unix|zeit|temps\b|tiempo)|врем|[時时][間间刻]|시간"
)


def is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except InputError:
        return False
    return any(character.isalpha() or character in "%°℃℉" for character in text)


def names_time(name: str) -> bool:
    return name != "T" and bool(_TIME.search(name))


def split_title(title: str) -> tuple[str, str]:
    title = " ".join(title.replace("（", "(").replace("）", ")").split())
    if len(title) > 300:
        return title, ""
    if match := _BRACKETED.fullmatch(title):
        return match[1], "" if match[2].strip() in _NO_UNIT else match[2].strip()
    for form in _OTHER_FORMS:
        if (match := form.fullmatch(title)) and (match[2] == "-" or is_unit(match[2])):
            return match[1], match[2].strip("- ")
    for form in _WITHIN:
        # Of "skin (A) (degC)", the unit comes last.
        for match in reversed(list(form.finditer(title))):
            if match.start() and is_unit(match[1]):
                return title[: match.start()] + title[match.end() :], match[1].strip()
    return title, ""


def labels_in(name: str) -> tuple[str, ...]:
    return tuple(match[1].strip() for form in _LABELS if (match := form.search(name[:300])))


def average_among(names: Sequence[str]) -> int | None:
    """The place of the average, if all are statistics of one channel, as Pico's loggers save them."""
    found = [match for name in names if (match := _STATISTIC.match(name))]
    averages = [place for place, match in enumerate(found) if match[2] in ("Ave", "Avg")]
    is_one_channel = len(found) == len(names) and len({match[1] for match in found}) == 1
    return averages[0] if is_one_channel and len(averages) == 1 else None


def unit_row(cells: Sequence[str], below: Sequence[str]) -> list[str]:
    """The units, if this is a row of them above values. Loggers put other words above times and alarms."""
    if not "".join(cells).strip("-–") and any(map(is_value, below)):  # No units, or a line under the titles.
        return [""]
    bare = (cell[1:-1].strip() if cell[0:1] + cell[-1:] in ("[]", "()") else cell for cell in cells)
    units = ["" if unit in _NO_UNIT else unit for unit in bare]
    given = [(unit, value) for unit, value in zip_longest(units, below, fillvalue="") if unit]
    if not any(map(is_value, below)) or any(is_value(u) and not u.startswith("1/") for u, _ in given):
        return []
    fitting = sum(is_unit(unit) and (is_value(value) or is_missing(value)) for unit, value in given)
    if any(not is_unit(unit) and split_title(unit)[1] for unit, _ in given):
        return []
    is_enough = fitting > len(given) / 2 or (
        any(is_unit(unit) for unit, _ in given) and any(map(is_stamp, below))
    )
    return units if is_enough else []
