"""The one reader of tables: CSV and its relatives, loggers' exports, or xlsx. Headers are `name [unit]`."""

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

from ...errors import InputError
from ..names import listed
from ..text import decode_with_page, read_bytes
from .body import body_rows, columns_of, footer_start, lines_like_values
from .cells import UNSAVED, is_comment, is_missing, is_value
from .columns import Column, Table, unsaved_formula
from .formats import foreign_content, foreign_ending
from .grid import Grid, grid_of
from .headers import Header, find_header
from .labview import is_labview, labview_rows
from .numbers import is_number
from .repeats import text_grid
from .rows import SEPARATORS, Row, declared_separator, text_rows
from .stamps import is_stamp
from .workbooks import sheet_rows

__all__ = ["Column", "Table", "read_table"]

MAX_BYTES = 200_000_000
_ROWS_SEARCHED = 600


def read_table(path: Path, sheet: str | None = None, *, drop_footer: bool = False) -> Table:
    """Read a table, however it was saved.

    Args:
        path: The file.
        sheet: Chooses among those of a workbook.
        drop_footer: Whether rows of text after the values are left out. Only for callers that show the
            table's notes, and whose rows cannot start with text.
    """
    data = read_bytes(path, MAX_BYTES)
    if message := foreign_content(data):
        raise InputError(f"{path}: {message}")
    try:
        return _table(data, sheet, drop_footer, str(path))
    except InputError as error:
        raise InputError(f"{path}: {foreign_ending(path) or error}") from None


def _rows(data: bytes, sheet: str | None, notes: list[str]) -> tuple[Grid, Header, str | None, str | None]:
    """The rows and their header; for text, also its separator, and its code page if that was guessed."""
    separator = page = None
    rows: Sequence[Row]
    if data.startswith(b"PK\x03\x04"):
        rows = sheet_rows(data, sheet)
        header = find_header(rows[:_ROWS_SEARCHED], 1)
    else:
        try:
            text, page = decode_with_page(data)
        except InputError as error:
            raise InputError(f"{error}, or export the table as CSV or xlsx") from None
        if is_labview(text):
            rows, header = labview_rows(text, notes)
        else:
            rows, separator, header = _split(text)
    if header is None:
        formulas = (cell for _, cells in rows for cell in cells if cell.startswith(UNSAVED))
        raise InputError(
            next(map(unsaved_formula, formulas), None)
            or 'it needs a header, like "time [s], power [W]", and then rows with as many values; with decimal '
            "commas, separate the columns by semicolons, and start a title like 101 with a letter"
        )
    return rows if isinstance(rows, Grid) else grid_of(rows), header, separator, page


def _table(data: bytes, sheet: str | None, drop_footer: bool, origin: str) -> Table:
    notes: list[str] = []
    rows, header, separator, page = _rows(data, sheet, notes)
    body = body_rows(rows, header)
    if drop_footer and (footer := body[(end := footer_start(body)) :]):
        start = " ".join(filter(None, footer[0][1]))
        notes.append(f"the values end before line {footer[0][0]} ({start!r:.60}), and the rest is left out")
        body = body[:end]
    if lines := lines_like_values(rows, header, body[0][1]):
        doubt = f"there are values above the header in line {header.line}, from line {lines[0]} on"
        if not drop_footer:
            raise InputError(f"{doubt}; remove them, or save each table in a file of its own")
        notes.append(f"{doubt}; they are left out")
    columns = columns_of(body, header, rows[: header.start], separator, origin)
    if page and (
        guessed := [repr(each.name) for each in columns if re.search(r"[^\0-\x7f°µ²³·]", each.name)]
    ):
        notes.append(
            f"it is not UTF-8, and its code page was guessed to be {page}; if {listed(guessed, 3)} is misspelt, save "
            "the file as UTF-8"
        )
    return Table(columns, origin, [f"{origin}: {note}" for note in notes])


def _split(text: str) -> tuple[Sequence[Row], str | None, Header | None]:
    """The rows under the first separator that gives a header with several columns; else one column."""
    if declared := declared_separator(text):
        text = re.sub(r"(?i)\"?sep=.*", "", text, count=1)
    for separator in (declared, None) if declared else (*SEPARATORS, None):
        first = list(itertools.islice(text_rows(text, separator), _ROWS_SEARCHED))
        header = find_header(first, 2 if separator else 1)
        if header and _is_plausible(first, header, separator):
            return text_grid(text, separator), separator, header
    return [], None, None


def _is_plausible(rows: Sequence[Row], header: Header, separator: str | None) -> bool:
    if separator is None:  # Several columns that do not line up must not pass for one.
        return not re.search(r"[,;|\t]", next(cells[0] for line, cells in rows if line == header.line))
    values = [cells for _, cells in rows[header.start :] if not is_comment(cells)]
    if separator == " ":  # Spaces separate only numbers: "5 W" and "stainless steel" are single cells.
        return bool(values) and len(values[0]) > 1 and all(map(_stands_alone, values[0]))
    # A comma in a title, as in COMSOL's "Point: (0, 1)", separates nothing if no row has one.
    return not values or any(len(cells) > 1 for cells in values)


def _stands_alone(cell: str) -> bool:
    """Whether it is one value, and not a piece of a row with another separator, cut at the space in a date."""
    if re.search(r"[,;|]", cell):
        return is_number(cell.strip(",;|")) or is_stamp(cell)
    return is_value(cell) or is_missing(cell)
