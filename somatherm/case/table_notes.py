"""What the user must be told of the tables that a case reads."""

from collections.abc import Iterator
from typing import Any

from .base import Section
from .schema import Spec
from .varying import Measured, Rows


def table_notes(spec: Spec) -> Iterator[str]:
    for key, rows in _rows_in("", spec):
        yield from (f"{key}: {note}" for note in rows.notes)
    for key, value in spec.values_in_time():
        if isinstance(value, Rows) and spec.time:
            yield from (f"{key}: {note}" for note in value.uncovered(spec.time.end))


def _rows_in(key: str, value: Any) -> Iterator[tuple[str, Rows]]:
    if isinstance(value, Rows):
        yield key, value
    elif isinstance(value, Measured):
        yield from _rows_in(key, value.value)
    elif isinstance(value, Section | dict):
        for name, part in dict(value).items():
            yield from _rows_in(f"{key}.{name}" if key else name, part)
