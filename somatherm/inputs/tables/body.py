"""The rows under a header as columns, with what the settings above the header say of them."""

import math
import re
from collections import Counter
from collections.abc import Sequence

from ...errors import InputError
from ..units import TEMPERATURE, parse_unit
from .cells import UNSAVED, is_comment, is_missing, is_value, starts_with_value
from .columns import HOTTEST, Column
from .headers import Header
from .numbers import plain_columns
from .rows import Row, check_size
from .stamps import is_stamp
from .titles import is_unit, labels_in

_LENGTH_UNIT = re.compile(r"%\s*Length unit\W+(\S+)")


def body_rows(rows: Sequence[Row], header: Header) -> list[Row]:
    """Without comments, and without the header that a logger repeats when it starts again."""
    repeated = (
        [cells for line, cells in rows[: header.start] if line >= header.line] if header.has_units else []
    )
    body = [row for row in rows[header.start :] if not is_comment(row[1]) and row[1] not in repeated]
    if not body:
        raise InputError(f"there are no rows of values under the header in line {header.line}")
    return body


def footer_start(body: Sequence[Row]) -> int:
    """Where a summary or settings follow the values; the number of rows if none do."""
    first = body[0][1]
    if not starts_with_value(first):
        return len(body)
    for place, (line, cells) in enumerate(body):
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
    body: Sequence[Row], header: Header, settings: Sequence[Row], separator: str | None, origin: str
) -> list[Column]:
    width = len(header.titles)
    check_size(width * len(body), width)
    for line, cells in body:
        # Between spaces no cell can be empty, so a short row would put its values under the wrong titles.
        if len(cells) > width or (separator == " " and len(cells) < width):
            hint = {
                ",": "; with decimal commas, separate the columns by semicolons",
                " ": "; separate the columns by commas or tabs",
            }.get(separator or "", "")
            raise InputError(f"line {line} has {len(cells)} cells, but the header has {width}{hint}")
    lines = [line for line, _ in body]
    by_column = [[cells[i] if i < len(cells) else "" for _, cells in body] for i in range(width)]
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
        is_index = place == 0 and cells in ([str(n + first) for n in range(len(cells))] for first in (0, 1))
        if not (name or unit) and (is_index or not any(cells)):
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


def _largest(unit: str) -> float:
    """The most that a sensor can read in this unit. Only temperatures have such a bound."""
    if is_unit(unit) and (parsed := parse_unit(unit)).measures(TEMPERATURE):
        return float(parsed.from_si(HOTTEST))
    return math.inf
