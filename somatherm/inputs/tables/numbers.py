"""Numbers in a table's cells, with either decimal mark and with or without thousands marks."""

import re
from collections.abc import Sequence

from ...errors import InputError
from ..unit_spellings import PLAIN_DIGITS

PLAIN = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_START = re.compile(r"['(]?(?:[+−–-] *)?[.,]?\d")
_DOUBTFUL = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SIMPLE = re.compile(r"[+-]?(?:\d+(?:([.,])\d*)?|([.,])\d+)(?:[eEdD][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,'’ \u00a0\u202f\u2009])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_OTHER = {".": ",", ",": "."}


def starts_with_number(cell: str) -> bool:
    return bool(_START.match(cell))


def is_number(cell: str) -> bool:
    return bool(_SIMPLE.fullmatch(number := _signed(cell)) or _GROUPED.fullmatch(number))


def _signed(cell: str) -> str:
    """With a plain sign, and without the apostrophe that makes a spreadsheet keep it as text."""
    cell = cell.removeprefix("'") if cell.isascii() else cell.translate(PLAIN_DIGITS)
    # Graphtec's loggers pad a number between its sign and its digits.
    return cell[0] + cell[1:].lstrip() if cell.startswith(("+ ", "- ")) else cell


def decimal_marks(cells: Sequence[str]) -> tuple[set[str], bool]:
    """The decimal marks that the cells show beyond doubt, and whether any groups its thousands."""
    marks, grouped = set(), False
    for cell in map(_signed, cells):
        if _DOUBTFUL.fullmatch(cell):
            continue
        if match := _SIMPLE.fullmatch(cell):
            marks.add(match[1] or match[2])
        elif match := _GROUPED.fullmatch(cell):
            marks.add(match[2] or _OTHER.get(match[1]))
            grouped |= match[1] in _OTHER
    return {mark for mark in marks if mark}, grouped


def _mark_by_size(cells: Sequence[str], largest: float) -> set[str]:
    """The decimal mark, if most cells would be impossibly large with it setting off thousands."""
    numbers = [number for number in map(_signed, cells) if starts_with_number(number)]
    marks = [
        match[1]
        for number in numbers
        if (match := _DOUBTFUL.fullmatch(number)) and abs(int(number.replace(match[1], ""))) > largest
    ]
    return set(marks) if 2 * len(marks) > len(numbers) else set()


def plain_columns(
    columns: Sequence[Sequence[str]], lines: Sequence[int], separator: str | None, largest: Sequence[float]
) -> list[list[str]]:
    """The cells with their numbers in plain form. Text stays as it is.

    Whether 1,234 is near one or over a thousand is told by its column, whose numbers cannot exceed its entry
    in `largest`; else by the rest of the table; else by the separator.
    """
    if separator != ";" and all(PLAIN.fullmatch(cell) for cells in columns for cell in cells):
        return [list(cells) for cells in columns]
    shown = [
        (marks or _mark_by_size(cells, most), grouped)
        for cells, most, (marks, grouped) in zip(columns, largest, map(decimal_marks, columns), strict=True)
    ]
    overall = set().union(*(marks for marks, _ in shown)) or ({","} if separator == ";" else {"."})
    return [
        [_plain(cell, line, marks or overall, grouped) for cell, line in zip(cells, lines, strict=True)]
        for cells, (marks, grouped) in zip(columns, shown, strict=True)
    ]


def _plain(cell: str, line: int, marks: set[str], grouped: bool) -> str:
    number = _signed(cell)
    if (match := _DOUBTFUL.fullmatch(number)) and marks != {match[1]}:
        if not grouped or len(marks) > 1:
            raise InputError(
                f"line {line}: {cell!r} is ambiguous, since its mark may set off decimals or thousands; "
                f"write {number.replace(match[1], '')} for thousands, or add a fourth decimal"
            )
        return number.replace(match[1], "")
    if _SIMPLE.fullmatch(number):
        return number.replace(",", ".").replace("d", "e").replace("D", "e")
    if match := _GROUPED.fullmatch(number):
        return number.replace(match[1], "").replace(",", ".")
    return cell
