"""LabVIEW's measurement files (.lvm): segments of rows, each under settings that hold its units and its time."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError
from .cells import is_missing, starts_with_value
from .clocks import clock_seconds
from .columns import Column
from .headers import Header
from .numbers import PLAIN
from .packed import pack
from .rows import Row, check_size
from .titles import is_unit, split_title

_X = "X_Value"


@dataclass
class _Segment:
    """`settings` hold one cell for each column of values, as the rows do."""

    line: int
    titles: list[str]
    settings: dict[str, list[str]]
    rows: list[Row] = field(default_factory=list)

    def setting(self, key: str) -> str:
        return next(filter(None, self.settings.get(key, [])[1:]), "")


def is_labview(text: str) -> bool:
    return text.lstrip().startswith("LabVIEW Measurement")


def labview_rows(text: str, notes: list[str]) -> tuple[list[Row], Header]:
    """The rows of all segments, with their time in the first column."""
    first, *others = _segments(text)
    rows = _timed(first, notes)
    for segment in others:
        if segment.titles != first.titles or _titles(segment) != _titles(first):
            raise InputError(
                f"the channels change in line {segment.line}; save each part in a file of its own"
            )
        more = _timed(segment, notes)
        # Where each segment counts from zero again, only its date and time say when it began.
        if _x(more[0]) is not None and (_x(more[0]) or 0) <= (_x(rows[-1]) or 0):
            delay, places = _delay(first, segment), [i for i, each in enumerate(first.titles) if each == _X]
            for _, cells in more:
                for place in places:
                    if place < len(cells) and PLAIN.fullmatch(cells[place]):
                        cells[place] = repr(float(cells[place]) + delay)
        rows += more
    titles = _titles(first)
    repeated = [i for i, each in enumerate(first.titles) if i and each == _X]
    if any(cells[i : i + 1] not in ([], [""], cells[:1]) for _, cells in rows for i in repeated):
        raise InputError(
            "its channels have different times; save it with one time column, or each channel alone"
        )
    kept = [i for i in range(len(titles)) if i not in repeated and (i or any(cells[0] for _, cells in rows))]
    return (
        [
            (line, kept_cells)
            for line, cells in rows
            if any(kept_cells := [cells[i] for i in kept if i < len(cells)])
        ],
        Header([titles[i] for i in kept], first.line, 0),
    )


def _segments(text: str) -> list[_Segment]:
    separator = "," if re.search(r"(?m)^Separator.Comma", text) else "\t"
    segments: list[_Segment] = []
    settings: dict[str, list[str]] = {}
    count, is_special = 0, False
    for line, content in enumerate(text.split("\n"), start=1):
        cells = [cell.strip() for cell in content.split(separator)]
        check_size(count := count + len(cells), len(cells))
        if is_special or cells[0] == "***Start_Special***":
            is_special = cells[0] != "***End_Special***"
        elif cells[0] == _X:
            segments.append(
                _Segment(line, cells[: max(i for i, c in enumerate(cells) if c) + 1], dict(settings))
            )
        elif any(cells) and segments and (starts_with_value(cells) or is_missing(cells[0])):
            segments[-1].rows.append((line, [_pointed(cell) for cell in cells]))
        elif re.fullmatch(r"[*\w]+", cells[0]) and (
            not segments or not any(map(str.isdigit, cells[0][1:-1]))
        ):
            settings[cells[0]] = [_pointed(cell) for cell in cells]
        elif any(cells) and segments:
            raise InputError(
                f"line {line} is neither a setting of LabVIEW nor a row of values; correct or remove it"
            )
    if not (filled := [segment for segment in segments if segment.rows]):
        raise InputError(f"it starts as a LabVIEW file, but has no values under a row that starts with {_X}")
    return filled


def _pointed(cell: str) -> str:
    """LabVIEW never sets off thousands, so a comma in a number is its decimal mark."""
    return plain if PLAIN.fullmatch(plain := cell.replace(",", ".")) else cell


def _titles(segment: _Segment) -> list[tuple[str, str]]:
    labels, dimension = segment.settings.get("Y_Unit_Label", []), segment.setting("X_Dimension") or "Time"
    x_unit = segment.setting("X_Unit_Label")
    x_unit = x_unit if is_unit(x_unit) else {"Time": "s", "Frequency": "Hz"}.get(dimension, "")
    titles = []
    for place, title in enumerate(segment.titles):
        name, own = (dimension.lower(), x_unit) if title == _X else split_title(title)
        label = "" if title == _X else "".join(labels[place : place + 1])
        # The label stays at its default of volts where a program has scaled the signal and named its unit.
        titles.append((name, own or label))
    return titles


def _x(row: Row) -> float | None:
    return float(row[1][0]) if PLAIN.fullmatch(row[1][0]) else None


def _timed(segment: _Segment, notes: list[str]) -> list[Row]:
    """A file without a column of times gives their start and their step."""
    start, steps = segment.setting("X0"), set(filter(None, segment.settings.get("Delta_X", [])[1:]))
    # For readings that are written one by one, the step is a default and says nothing.
    is_waveform = segment.setting("Samples") != "1" or len(segment.rows) == 1
    if any(cells[0] for _, cells in segment.rows) or not is_waveform or len(steps) != 1:
        return segment.rows
    if not (PLAIN.fullmatch(start) and PLAIN.fullmatch(step := steps.pop())):
        return segment.rows
    if (note := f"it has no times, so its rows are taken to be Delta_X = {float(step):g} apart") not in notes:
        notes.append(note)
    return [
        (line, [repr(float(start) + count * float(step)), *cells[1:]])
        for count, (line, cells) in enumerate(segment.rows)
    ]


def _delay(first: _Segment, later: _Segment) -> float:
    stamps = [f"{each.setting('Date')} {each.setting('Time')}" for each in (first, later)]
    (start, end), _ = clock_seconds(
        Column("Time", "", pack(stamps), "its settings", np.array([first.line, later.line])), None, []
    )
    if end <= start:
        raise InputError(f"its time starts again in line {later.line}; save each part in a file of its own")
    return float(end - start)
