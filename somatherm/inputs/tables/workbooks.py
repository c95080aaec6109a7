"""An xlsx workbook's sheet as numbered rows of cells. Formulas are not run."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...errors import InputError
from ..names import match_name
from .cells import UNSAVED, is_value
from .rows import Row, check_size, tidy

_MAX_UNPACKED_BYTES = 1_000_000_000
_MAX_ROWS = 1_048_576


def sheet_rows(data: bytes, sheet: str | None) -> list[Row]:
    """The rows of the only sheet with values, or of the named one."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_unpacked(sum(part.file_size for part in archive.infolist()))
            if not (
                books := [name for name in archive.namelist() if re.fullmatch(r"xl/workbook\d*\.xml", name)]
            ):
                raise InputError(
                    "it is an archive, but no xlsx workbook; unpack it, or export the table as CSV"
                )
            is_uncalculated = bool(re.search(rb'fullCalcOnLoad="(?:1|true)"', archive.read(books[0])))
        with warnings.catch_warnings(action="ignore"):
            saved, written = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            name = _chosen({page.title: page for page in saved.worksheets}, sheet)
            rows = list(_page_rows(saved[name], _unsaved(saved[name], written[name], is_uncalculated)))
        # A workbook stores a text once, however many cells hold it.
        _check_unpacked(sum(len(cell) for _, cells in rows for cell in cells))
        return rows
    except InputError:
        raise
    except Exception:  # A damaged workbook raises whatever its zip or XML reader does.
        raise InputError("it is damaged or cut short; save it again as xlsx or CSV") from None


def _check_unpacked(size: int) -> None:
    if size > _MAX_UNPACKED_BYTES:
        raise InputError(f"it unpacks to more than the limit of {_MAX_UNPACKED_BYTES / 1e9:g} GB")


def _chosen(pages: dict[str, Any], sheet: str | None) -> str:
    if sheet is not None:
        return match_name(sheet, pages, "sheet")
    filled = [name for name, page in pages.items() if next(_page_rows(page), None)]
    # A sheet without a single number holds notes.
    filled = [name for name in filled if _has_numbers(pages[name])] or filled
    if len(filled) > 1:
        raise InputError(f"it has several sheets ({', '.join(filled)}); keep one, or name it as `sheet`")
    return (filled or list(pages))[0]


def _cells(page: Any) -> Iterator[tuple[int, Any]]:
    page.reset_dimensions()  # Some programs declare a wrong extent, which would cut rows off.
    count = 0
    for line, row in enumerate(page.iter_rows(), start=1):
        check_size(count := count + len(row), 0)
        if line > _MAX_ROWS:
            raise ValueError("no sheet has so many rows")
        yield line, row


def _unsaved(saved: Any, written: Any, is_uncalculated: bool) -> dict[tuple[int, int], str]:
    """The address of each formula without a value, by its row and column."""
    formulas = {
        (c.row, c.column): c.coordinate for _, row in _cells(written) for c in row if c.data_type == "f"
    }
    if not formulas:
        return {}
    cells = {
        (line, column): cell
        for line, row in _cells(saved)
        for column, cell in enumerate(row, start=1)
        if (line, column) in formulas
    }
    # Libraries that cannot calculate save a zero for every formula, and ask the spreadsheet to calculate.
    if is_uncalculated and not any(cell.value for cell in cells.values()):
        return formulas
    # A formula that gave an empty text has no value either, but is marked as text.
    return {at: formulas[at] for at, cell in cells.items() if cell.value is None and cell.data_type != "str"}


def _page_rows(page: Any, unsaved: dict[tuple[int, int], str] | None = None) -> Iterator[Row]:
    marks = {at: UNSAVED + address for at, address in (unsaved or {}).items()}
    return tidy(
        (line, [marks.get((line, column)) or _cell_text(cell) for column, cell in enumerate(row, start=1)])
        for line, row in _cells(page)
    )


def _has_numbers(page: Any) -> bool:
    return any(is_value(cell) for _, cells in islice(_page_rows(page), 400) for cell in cells)


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        # A cell that shows 50% holds 0.5, which a header of [%] would make half a percent.
        is_percentage = "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or "")
        return f"{100 * value:.15g} %" if is_percentage else repr(value)
    if isinstance(value, datetime.datetime):
        if (
            value.year <= 1904
        ):  # A clock time that has passed 24 hours falls on the first days of the calendar.
            value -= datetime.datetime(1899, 12, 31) if value.year < 1904 else datetime.datetime(1904, 1, 1)
        elif value.time() == datetime.time() and "h" not in cell.number_format.lower():
            value = value.date()
    return "" if value is None else str(value)
