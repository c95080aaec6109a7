"""Which column of a table of measurements holds what."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...case.case import Case
from ...case.schema import Spec
from ...errors import InputError
from ...inputs import units
from ...inputs.names import find_name, listed, match_name, suggestion
from ...inputs.tables.table import Column, Table
from ...inputs.tables.times import time_columns

HIGHEST = "max"
_BY_ROW = ("temperature", "probe", "x", "y", "z")


@dataclass(frozen=True)
class Choices:
    """What the user has said of the table; the arguments of `fit`, with `start` in seconds."""

    time: str | None = None
    probes: Mapping[str, str] = field(default_factory=dict)
    ignore: Sequence[str] = ()
    start: float | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Roles:
    """The columns that are used.

    Attributes:
        times: Those that may hold the time, with the likeliest first.
        probes: By the probe that they belong to; None is the model's highest temperature.
        by_row: `temperature`, with the `probe` or the coordinates of each row.
        settings: By the parameter or dotted path that they set.
        notes: Which columns were matched by a part of their title.
    """

    times: list[Column]
    probes: dict[str | None, Column]
    by_row: dict[str, Column]
    settings: dict[str, Column]
    notes: list[str]


def assign_roles(table: Table, case: Case, choices: Choices) -> Roles:
    """What the user has named comes first. Each column gets one role at most."""
    known = [*case.spec.probes, HIGHEST]
    probes = {
        match_name(name, known, "probe", "--probe"): table.column(c) for name, c in choices.probes.items()
    }
    times = [table.column(choices.time)] if choices.time else []
    taken = [*probes.values(), *times, *map(table.column, choices.ignore)]
    if twice := [each.name for place, each in enumerate(taken) if each in taken[:place]]:
        raise InputError(f"{table.origin}: the column {twice[0]!r} is named twice; give it one role")

    def free() -> Table:
        return replace(table, columns=[each for each in table.columns if each not in taken])

    notes = []
    # A column that bears one probe's very name must not go to another whose name is like it.
    for name in sorted(known, key=lambda name: name not in table.names):
        key = f"probes.{name}.temperature_degC" if name in case.spec.probes else f"{HIGHEST}_degC"
        if name not in probes and (column := free().find(key) or free().find(name)):
            probes[name] = column
            taken.append(column)
            if not find_name(column.name, (name, key)):
                notes.append(f"{table.origin}: the column {column.name!r} is read as the probe {name}")
    by_row = {role: each for each in free().columns if (role := find_name(each.name, _BY_ROW))}
    axes = by_row.keys() & {"x", "y", "z"}
    if "temperature" not in by_row or not (len(axes) > 1 or ("probe" in by_row and not axes)):
        by_row = {}
    taken += by_row.values()
    settings = {each.name: each for each in free().columns if _is_input(each.name, case)}
    taken += settings.values()
    times = times or time_columns(free().columns)
    if not probes and not by_row:
        raise InputError(_no_temperatures(free(), known))
    for column in free().columns:
        # Left out, a mistyped condition would leave every row at the case's own value.
        if column not in times and (near := _nearest(column.name, list(case.spec.parameters))):
            raise InputError(
                f"{table.origin}: the column {column.name!r} is no parameter of the case; did you mean {near!r}? "
                "Rename it, or leave it out with --ignore"
            )
    return Roles(
        times,
        {name if name in case.spec.probes else None: each for name, each in probes.items()},
        by_row,
        settings,
        notes,
    )


def _is_input(name: str, case: Case) -> bool:
    if name.casefold() == "time":
        return False
    path = re.fullmatch(r"(\w+)\.\S.*", name)
    return bool(
        find_name(name, case.spec.parameters) or (path and _nearest(path[1], list(Spec.model_fields)))
    )


def _nearest(name: str, known: list[str]) -> str | None:
    folded = {each.casefold(): each for each in known}
    return next((folded[each] for each in difflib.get_close_matches(name.casefold(), folded, 1, 0.8)), None)


def _no_temperatures(table: Table, known: list[str]) -> str:
    names = [each.name for each in table.columns if each.measures(units.TEMPERATURE)] or [*table.names, "CH1"]
    return (
        f"{table.origin}: none of its columns ({listed(list(map(repr, table.names)))}) is named after a probe of the "
        f"case ({suggestion(names[0], known)}). "
        f'Name a column for each probe, like --probe "{known[0]}={names[0]}"; or give a column "temperature [degC]" '
        'beside "probe", or beside "x [mm]", "y [mm]" and in 3D "z [mm]"'
    )
