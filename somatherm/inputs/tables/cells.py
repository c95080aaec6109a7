"""What a cell holds: a value, a logger's mark for a missing reading, or text."""

import re
from collections.abc import Sequence

import numpy as np

from .numbers import PLAIN, starts_with_number
from .packed import Cells, Floats, Mask, rows_of
from .stamps import is_stamp

# Stands before the address of a workbook's formula that has no saved value. No text file can hold it.
UNSAVED = "\0"
# Excel's error values start as comments do.
COMMENT = re.compile(r"(?!#N/A|#[A-Z/0]+[!?]|##+$)(?:#+|%|//)\s*")
_NO_READING = re.compile(
    r"[-+*?_–—]*|[-+]? ?(?:nan|#?n/?a|null|inf(?:inity)?|∞|o\.?l\.?|ovld|ovr|ovf|err(?:or)?|fault|no ?data|invalid"
    r"|(?:over|under)[ _-]?(?:load|range|flow)?|out of range|burn[ _-]?out|open(?: ?t/?c| circuit)?|otc)",
    re.IGNORECASE,
)
# Instruments that follow SCPI write an overload as 9.9E+37, and no reading as 9.91E+37.
_OVERLOAD = 9e37
_ERROR_CODE = re.compile(r"-9{4,}(?:\.[09]*)?|-888\.880*")
# A channel's number may start a title, as in "101 <skin> (C)" and "101 Time".
_TITLE = re.compile(r"[^/*·\s]\s+[<(\[]|^\d+[<(\[]|^\d+[\s_-]*(?i:time|date|elapsed|alarm)")


def is_comment(cells: Sequence[str]) -> bool:
    return bool(COMMENT.match(cells[0]))


def may_be_comment(shape: str) -> bool:
    """Whether a row that starts with a cell of this shape needs to be looked at."""
    return shape.startswith(("#", "%", "//"))


def is_value(cell: str) -> bool:
    """A number, with or without a unit, or a date or time."""
    if starts_with_number(cell):
        return not _TITLE.search(cell)
    return cell.startswith(UNSAVED) or is_stamp(cell)


def overloads(numbers: Floats) -> Mask:
    return np.abs(numbers) >= _OVERLOAD


def is_missing(cell: str) -> bool:
    """Whether it is empty, or is what loggers write in place of a reading."""
    if PLAIN.fullmatch(cell):
        return abs(float(cell)) >= _OVERLOAD or bool(_ERROR_CODE.fullmatch(cell))
    return bool(_NO_READING.fullmatch(cell))


def missing(cells: Cells, numbers: Floats) -> Mask:
    """`is_missing` for each cell, given the values of those that are plain numbers."""
    found = cells.where(_NO_READING.fullmatch) | overloads(numbers)
    may_be_code = numbers == -888.88
    for _, rows, digits in cells.groups(lambda shape: shape.startswith("-1111")):
        may_be_code[rows] = (digits[:, :4] == 9).all(axis=1)
    for row in rows_of(may_be_code):
        found[row] = is_missing(cells[row])
    return found


def starts_with_value(cells: Sequence[str]) -> bool:
    """Rows of readings do; titles, settings and summaries start with a word."""
    return is_value(next((cell for cell in cells if is_value(cell) or not is_missing(cell)), ""))
