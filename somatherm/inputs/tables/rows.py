"""A table's text as numbered rows of cells, with any usual separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from ...errors import InputError
from .cells import is_value

type Row = tuple[int, list[str]]

MAX_CELLS = 20_000_000
MAX_COLUMNS = 2000
# In this order, since a comma may be a decimal mark and a space part of a name.
SEPARATORS = ("\t", ";", "|", ",", " ")
_SPACED_VALUE = re.compile(r"(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4} +)?\d+:[\d:.,]+(?: [AP]M)?(?!\S)|\S+")
_SPACED_TITLE = re.compile(r"\S+(?:\s+(?:\[[^\]]{0,80}\]|\(\S{0,80}\))(?!\S))?")
# Titles with spaces in them stand further apart, or end with their unit.
_TITLE_GAPS = [re.compile(gap) for gap in (r"\s{2,}", r"\s{2,}|(?<=[)\]])\s(?![@(\[])")]
_LONGEST_TITLES = 200_000
_PIECE = 65_536


def declared_separator(text: str) -> str | None:
    """Excel's `sep=;` in the first line."""
    match = re.match(r'\s*"?sep=([^"\n])"?[;,\t ]*\n', text, re.IGNORECASE)
    return match[1] if match else None


def text_rows(text: str, separator: str | None) -> Iterator[Row]:
    """The rows that are not blank. Without a separator, each line is one cell."""
    return tidy(split_lines(chain.from_iterable(map(io.StringIO, pieces(text))), separator))


def split_lines(lines: Iterable[str], separator: str | None) -> Iterator[Row]:
    if separator == " ":
        return _spaced_rows(lines)
    reader = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True)
    return ((reader.line_num, cells) for cells in reader)


def pieces(text: str) -> Iterator[str]:
    """Some whole lines at a time, since `StringIO` copies its text with four bytes for each character."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _PIECE) + 1 or len(text)
        yield text[start:end]
        start = end


def _spaced_rows(lines: Iterable[str]) -> Iterator[Row]:
    """Words wait for the next row of values, whose width tells how to split them into titles."""
    waiting: list[tuple[int, str]] = []
    for line, content in enumerate(lines, start=1):
        if (content := content.strip()).startswith(("#", "%")):
            content = content[0] + content[1:].lstrip()
        if content and is_value(content.split(maxsplit=1)[0]):
            cells = _SPACED_VALUE.findall(content) if ":" in content[:_LONGEST_TITLES] else content.split()
            if waiting:
                yield from ((number, _titles(words, len(cells))) for number, words in waiting)
                waiting.clear()
            yield line, cells
        elif content:
            waiting.append((line, content[:_LONGEST_TITLES]))
    yield from ((number, _titles(words, 0)) for number, words in waiting)


def _titles(text: str, width: int) -> list[str]:
    words = _SPACED_TITLE.findall(text)
    joined = [
        each.replace("\0", " ")
        for each in _SPACED_TITLE.findall(re.sub(r"(?i)(date)\s+(time)", "\\1\0\\2", text))
    ]
    wide, after_units = (gap.split(text) for gap in _TITLE_GAPS)
    return next((cells for cells in (wide, words, after_units, joined) if len(cells) == width), words)


def check_size(cells: int, columns: int) -> None:
    if cells > MAX_CELLS or columns > MAX_COLUMNS:
        raise InputError(f"it is over the limit of {MAX_CELLS:,} cells or {MAX_COLUMNS:,} columns")


def tidy(rows: Iterator[Row]) -> Iterator[Row]:
    """Without blank rows, and without spaces around the cells or empty cells after them."""
    count = 0
    try:
        for line, cells in rows:
            cells = [cell.strip().strip("\u200b") for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            check_size(count := count + (len(cells) or 1), len(cells))
            if cells:
                yield line, cells
    except csv.Error:
        raise InputError("a cell is far too long; a quotation mark may be left open") from None
