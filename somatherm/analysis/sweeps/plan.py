"""The points of a sweep."""

import itertools
import math
import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...inputs.ranges import MAX_POINTS, Span, parse_range, plain_value
from ...inputs.tables.table import read_table

type Point = dict[str, Any]
type Vary = Mapping[str, str | Sequence[Any]]
type Points = str | os.PathLike[str] | Sequence[Mapping[str, Any]]


def plan_points(vary: Vary, points: Points | None, samples: int | None, seed: int) -> list[Point]:
    """Every combination of the table's rows, the samples, and the values of each other name."""
    parsed = {name: _parse(name, values) for name, values in vary.items()}
    spans = {name: values for name, values in parsed.items() if isinstance(values, Span)}
    if bool(spans) != (samples is not None):
        raise InputError("give each range a count, like 1W:5W:9; or leave it out and give --samples N")
    factors = [
        [{name: value} for value in values] for name, values in parsed.items() if not isinstance(values, Span)
    ]
    if spans and samples is not None:
        columns = [
            span.at(shares)
            for span, shares in zip(spans.values(), sobol(len(spans), samples, seed).T, strict=True)
        ]
        factors.insert(0, [dict(zip(spans, row, strict=True)) for row in zip(*columns, strict=True)])
    if points is not None:
        rows = (
            _read_points(Path(points))
            if isinstance(points, str | os.PathLike)
            else [dict(row) for row in points]
        )
        if not rows or any(row.keys() != rows[0].keys() for row in rows):
            raise InputError("the points need at least one row, and the same names in each")
        if twice := rows[0].keys() & vary.keys():
            raise InputError(f"{twice.pop()!r} is both varied and a column of the points")
        factors.insert(0, rows)
    if not factors:
        raise InputError("a sweep needs --vary or --points")
    if (count := math.prod(map(len, factors))) > MAX_POINTS:
        raise InputError(f"{count:,} points are over the limit of {MAX_POINTS:,}; sample them with --samples")
    return [
        {name: value for part in parts for name, value in part.items()}
        for parts in itertools.product(*factors)
    ]


def sobol(dimensions: int, count: int, seed: int) -> Any:
    """Scrambled Sobol points in the unit cube, as (count, dimensions)."""
    from scipy.stats import qmc

    if not 1 <= count <= MAX_POINTS:
        raise InputError(f"the number of samples must be from 1 to {MAX_POINTS:,}")
    with warnings.catch_warnings(action="ignore"):  # A power of two is best, but not needed.
        return qmc.Sobol(dimensions, rng=seed).random(count)


def _parse(name: str, values: str | Sequence[Any]) -> Sequence[Any] | Span:
    try:
        parsed = (
            parse_range(values)
            if isinstance(values, str)
            else [getattr(v, "item", lambda v=v: v)() for v in values]
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not parsed:
        raise InputError(f"{name} has no values")
    return parsed


def _read_points(path: Path) -> list[Point]:
    table = read_table(path)
    columns = [[plain_value(text) for text in column.texts()] for column in table.columns]
    return [dict(zip(table.names, row, strict=True)) for row in zip(*columns, strict=True)]
