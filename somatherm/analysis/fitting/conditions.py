"""The conditions of each row of measurements, which must hold from the start of its run."""

import json
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from pathlib import Path

from ...case.case import Case
from ...errors import InputError
from ...inputs.names import find_name
from ...inputs.ranges import plain_value
from ...inputs.tables.numbers import PLAIN
from ...inputs.tables.table import Column
from .columns import Choices


def row_conditions(settings: Mapping[str, Column], count: int) -> list[str]:
    """As JSON, and alike for rows whose numbers differ only in their spelling, like 0.1 and 0.10."""
    texts = {}
    for name, column in settings.items():
        first: dict[float | str, str] = {}
        texts[name] = [
            first.setdefault(float(cell) if PLAIN.fullmatch(cell) else cell, text)
            for cell, text in zip(column.cells, column.texts(), strict=True)
        ]
    return [
        json.dumps({name: plain_value(cells[row]) for name, cells in texts.items()}) for row in range(count)
    ]


def check_constant(
    path: Path,
    case: Case,
    choices: Choices,
    settings: Mapping[str, Column],
    conditions: Sequence[str],
    times: Sequence[float],
) -> None:
    """Refuse a log in which a condition changes as time goes on, since each value would be solved from zero."""
    if not (change := _first_change(conditions, times)):
        return
    before, after = (json.loads(conditions[row]) for row in change)
    name = next(name for name in settings if before[name] != after[name])
    column = settings[name]
    file = path.resolve()
    if case.folder and file.is_relative_to(folder := case.folder.resolve()):
        file = file.relative_to(folder)
    start = None if choices.start is None else f"{choices.start:.12g} s"
    keys = {
        "table": file.as_posix(),
        "sheet": choices.sheet,
        "column": name,
        "time": choices.time,
        "start": start,
    }
    table = ", ".join(f"{key} = {json.dumps(text, ensure_ascii=False)}" for key, text in keys.items() if text)
    parameter = find_name(name, case.spec.parameters)
    raise InputError(
        f"{column.place(change[1])}: it changes from {before[name]} to {after[name]} while the time goes on, so this "
        f"is one run, but a column can only set a value that holds from the start. In the case"
        f"{', under [parameters],' if parameter else ''} write {parameter or name} = {{ {table} }}, and add "
        f'--ignore "{name}". That schedule is linear between rows, so give a sudden step two rows with the same '
        "time, or it is read as a ramp and biases the fit. If these are separate runs, start each with a row at "
        "the same time as the first"
    )


def _first_change(conditions: Sequence[str], times: Sequence[float]) -> tuple[int, int] | None:
    """Two rows of one run with different conditions. Where the time goes back, another run starts.

    Runs may also take turns, row by row. They then start together, and keep their order at each time.
    """
    rows = [row for row, time in enumerate(times) if time >= 0]
    steps = [times[later] - times[earlier] for earlier, later in pairwise(rows)]
    if sum(step < 0 for step in steps) > sum(step > 0 for step in steps):
        rows.reverse()
    moments = [list(alike) for _, alike in groupby(rows, key=times.__getitem__)]
    for earlier, later in pairwise(moments):
        if times[later[0]] > times[earlier[0]]:
            running = iter(dict.fromkeys(conditions[row] for row in earlier))
            for condition, row in {conditions[row]: row for row in later}.items():
                if condition not in running:
                    return next(
                        each for each in (*earlier[::-1], *later) if conditions[each] != condition
                    ), row
    return None
