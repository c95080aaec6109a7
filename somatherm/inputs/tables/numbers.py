"""Numbers in a table's cells, with either decimal mark and with or without thousands marks."""

import re
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ..unit_spellings import PLAIN_DIGITS
from .digits import floats, whole_numbers
from .packed import Cells, Floats, Integers, first_row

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


def plain_values(cells: Cells) -> Floats:
    """The value of each plain number, and NaN for any other cell."""
    values = np.full(len(cells), np.nan)
    for shape, rows, digits in cells.groups(PLAIN.fullmatch):
        values[rows] = floats(shape, digits)
    return values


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


def _mark_by_size(cells: Cells, largest: float) -> set[str]:
    """The decimal mark, if most cells would be impossibly large with it setting off thousands."""
    if largest == np.inf:
        return set()
    numbers = cells.rewritten(_signed)
    too_large = dict.fromkeys(_OTHER, 0)
    for shape, _, digits in numbers.groups(_DOUBTFUL.fullmatch):
        too_large[shape[-4]] += int((whole_numbers(digits) > largest).sum())
    is_most = 2 * sum(too_large.values()) > numbers.where(starts_with_number).sum()
    return {mark for mark, count in too_large.items() if count and is_most}


def plain_columns(
    columns: Sequence[Cells], lines: Integers, separator: str | None, largest: Sequence[float]
) -> list[Cells]:
    """The cells with their numbers in plain form. Text stays as it is.

    Whether 1,234 is near one or over a thousand is told by its column, whose numbers cannot exceed its entry
    in `largest`; else by the rest of the table; else by the separator.
    """
    if separator != ";" and all(PLAIN.fullmatch(shape) for cells in columns for shape in cells.shapes):
        return list(columns)
    shown = []
    for cells, most in zip(columns, largest, strict=True):
        marks, grouped = decimal_marks(cells.shapes)
        shown.append((marks or _mark_by_size(cells, most), grouped))
    overall = set().union(*(marks for marks, _ in shown)) or ({","} if separator == ";" else {"."})
    return [
        _plain_column(cells, lines, marks or overall, grouped)
        for cells, (marks, grouped) in zip(columns, shown, strict=True)
    ]


def _plain_column(cells: Cells, lines: Integers, marks: set[str], grouped: bool) -> Cells:
    if not grouped or len(marks) > 1:
        row = first_row(cells.where(lambda shape: _as_thousands(_signed(shape), marks)))
        if row is not None:
            raise InputError(
                f"line {lines[row]}: {cells[row]!r} is ambiguous, since its mark may set off decimals or thousands; "
                f"write {_as_thousands(_signed(cells[row]), marks)} for thousands, or add a fourth decimal"
            )
    return cells.rewritten(lambda cell: _plain(cell, marks))


def _as_thousands(number: str, marks: set[str]) -> str | None:
    """Without its mark, if that may set off thousands."""
    match = _DOUBTFUL.fullmatch(number)
    return number.replace(match[1], "") if match and marks != {match[1]} else None


def _plain(cell: str, marks: set[str]) -> str:
    number = _signed(cell)
    if thousands := _as_thousands(number, marks):
        return thousands
    if _SIMPLE.fullmatch(number):
        return number.replace(",", ".").replace("d", "e").replace("D", "e")
    if match := _GROUPED.fullmatch(number):
        return number.replace(match[1], "").replace(",", ".")
    return cell
