"""The rows under a header as columns, with what the settings above the header say of them."""

import math
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ...errors import InputError
from ..units import TEMPERATURE, parse_unit
from .cells import UNSAVED, is_comment, is_missing, is_value, may_be_comment, starts_with_value
from .columns import HOTTEST, Column
from .grid import Grid
from .headers import Header
from .numbers import plain_columns, plain_values
from .packed import Cells, first_row, rows_of, shape
from .rows import Row, check_size
from .stamps import is_stamp
from .titles import is_unit, labels_in

_LENGTH_UNIT = re.compile(r"%\s*Length unit\W+(\S+)")


def body_rows(rows: Grid, header: Header) -> Grid:
    """Without comments, and without the header that a logger repeats when it starts again."""
    repeated = (
        [cells for line, cells in rows[: header.start] if line >= header.line] if header.has_units else []
    )
    body, starts = rows[header.start :], {shape(cells[0]) for cells in repeated}
    kept = np.ones(len(body), bool)
    for place in rows_of(body.column(0).where(lambda first: may_be_comment(first) or first in starts)):
        cells = body[place][1]
        kept[place] = not is_comment(cells) and cells not in repeated
    if not (body := body.only(kept)):
        raise InputError(f"there are no rows of values under the header in line {header.line}")
    return body


def footer_start(body: Grid) -> int:
    """Where a summary or settings follow the values; the number of rows if none do."""
    first = body[0][1]
    if not starts_with_value(first):
        return len(body)
    for place in rows_of(~body.column(0).where(is_value)):
        line, cells = body[place]
        if not starts_with_value(cells) and not (
            all(map(is_missing, cells)) and (cells[1:] or not first[1:])
        ):
            if any(_is_like([*later, *[""] * len(first)], first) for _, later in body[place:]):
                raise InputError(
                    f"line {line} holds the text {next(filter(None, cells))!r:.60} amid the values; remove it, start it "
                    "with #, or save each table in a file of its own"
                )
            return place
    return len(body)


def lines_like_values(rows: Sequence[Row], header: Header, first: Sequence[str]) -> list[int]:
    """The lines above the header that may be another part of the table."""
    # One number is little to go by, so such a row must also be as wide as the table's.
    is_sparse = sum(map(is_value, first)) < 2
    return [
        line
        for line, cells in rows[: header.start]
        if line < header.line and _is_like(cells, first) and (not is_sparse or len(cells) == len(first))
    ]


def _is_like(cells: Sequence[str], first: Sequence[str]) -> bool:
    """Whether it has values and times wherever the table's first row has them."""
    wanted = [(place, is_stamp(cell)) for place, cell in enumerate(first) if is_value(cell)]
    return (
        bool(wanted)
        and starts_with_value(cells)
        and all(
            place < len(cells)
            and (is_missing(cells[place]) or (is_value(cells[place]) and is_stamp(cells[place]) == is_time))
            for place, is_time in wanted
        )
    )


def columns_of(
    body: Grid, header: Header, settings: Sequence[Row], separator: str | None, origin: str
) -> list[Column]:
    width = len(header.titles)
    check_size(width * len(body), width)
    # Between spaces no cell can be empty, so a short row would put its values under the wrong titles.
    if (row := first_row(body.widths != width if separator == " " else body.widths > width)) is not None:
        hint = {
            ",": "; with decimal commas, separate the columns by semicolons",
            " ": "; separate the columns by commas or tabs",
        }.get(separator or "", "")
        raise InputError(
            f"line {body.lines[row]} has {body.widths[row]} cells, but the header has {width}{hint}"
        )
    lines, by_column = body.lines, [body.column(place) for place in range(width)]
    counts = Counter(name for name, _ in header.titles)
    # Graphtec's settings name each channel, and COMSOL's give the unit of the coordinates.
    signals = {
        cells[0]: [cells[1]] for _, cells in settings if re.fullmatch(r"CH\d+", cells[0]) and cells[1:]
    }
    lengths = [found[1] for _, cells in settings if (found := _LENGTH_UNIT.match(" ".join(cells)))]
    largest = [_largest(unit) for _, unit in header.titles]
    columns = []
    for place, ((name, unit), cells) in enumerate(
        zip(header.titles, plain_columns(by_column, lines, separator, largest), strict=True)
    ):
        if not (name or unit) and ((place == 0 and _is_index(cells)) or not any(cells.shapes)):
            continue
        if name.lower() in ("x", "y", "z", "r") and not unit:
            unit = next(filter(is_unit, lengths), "")
        labels = [name, f"{name} ({unit})", f"{name} [{unit}]", *labels_in(name), *signals.get(name, ())]
        if not name or counts[name] > 1 or name.startswith(UNSAVED):
            name = f"{name.strip(UNSAVED)} (column {place + 1})" if name else f"column {place + 1}"
        columns.append(Column(name, unit, cells, origin, lines, labels))
    if not columns:
        raise InputError(f"the columns in line {header.line} need names")
    return columns


def _is_index(cells: Cells) -> bool:
    """Whether it counts the rows, from 0 or 1."""
    return all(re.fullmatch("0|[1-9][0-9]*", each) for each in cells.shapes) and any(
        np.array_equal(plain_values(cells), np.arange(len(cells)) + first) for first in (0, 1)
    )


def _largest(unit: str) -> float:
    """The most that a sensor can read in this unit. Only temperatures have such a bound."""
    if is_unit(unit) and (parsed := parse_unit(unit)).measures(TEMPERATURE):
        return float(parsed.from_si(HOTTEST))
    return math.inf
