"""A table of measured temperatures as single readings.

Temperatures stand in a column for each probe, or in one `temperature` column beside the probe's name or
its coordinates. A column of times says when, and a column named after an input says under which conditions.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...case.case import Case
from ...errors import InputError
from ...inputs import units
from ...inputs.names import match_name
from ...inputs.tables.channels import channel_times
from ...inputs.tables.table import Column, Table, read_table
from ...inputs.tables.times import Times, read_times
from .columns import Choices, Roles, assign_roles
from .conditions import check_constant, row_conditions
from .least_squares import Floats
from .rounding import rounding_noise

_HOW_TO_CHOOSE = "name the right one with --time"


@dataclass(frozen=True)
class Reading:
    """One measured temperature.

    Attributes:
        probe: None for the model's highest temperature.
        time: None in a steady case.
        run: Its place in `Measurements.conditions`.
    """

    probe: str | None
    time: float | None
    run: int
    kelvin: float


@dataclass(frozen=True)
class Measurements:
    """The readings, the values to set for each run, and the probes that the table itself places.

    Attributes:
        resolution: The last digit of the readings, in kelvin.
        notes: What was guessed or left out.
    """

    readings: list[Reading]
    conditions: list[dict[str, Any]]
    probes: dict[str, list[str]]
    resolution: float
    notes: list[str]

    @property
    def least_noise(self) -> Floats:
        """For each reading, that of its rounding."""
        keys = [(each.run, each.probe or "", each.time or 0.0) for each in self.readings]
        order = sorted(range(len(keys)), key=keys.__getitem__)
        noise = np.empty(len(keys))
        noise[order] = rounding_noise(
            [(*keys[i][:2], self.readings[i].kelvin) for i in order], self.resolution
        )
        return noise


def read_measurements(path: Path, case: Case, choices: Choices) -> Measurements:
    table = read_table(path, choices.sheet, drop_footer=True)
    roles, count = assign_roles(table, case, choices), len(table.columns[0].cells)
    notes = [*table.notes, *roles.notes]
    common = _times(table, case, roles, choices.start, notes)
    used = list(common.columns) if common else []
    rows = row_conditions(roles.settings, count)
    if common:
        check_constant(path, case, choices, roles.settings, rows, common.seconds)

    placed: dict[str, list[str]] = {}
    series: list[tuple[Sequence[str | None], Column]] = [
        ([probe] * count, column) for probe, column in roles.probes.items()
    ]
    if roles.by_row:
        names, placed = _places(table, case, roles.by_row)
        series.append((names, roles.by_row["temperature"]))
    untimed = [*map(table.column, choices.ignore), *roles.settings.values()]
    timed = replace(table, columns=[each for each in table.columns if each not in untimed])
    runs: dict[str, int] = {}
    readings: list[Reading] = []
    steps: list[float] = []
    for probes, column in series:
        times: Sequence[float | None] = [None] * count
        if common:
            own = channel_times(timed, column, common, bool(choices.time), _HOW_TO_CHOOSE)
            times, used = own.seconds, used + own.columns
            notes += own.notes
            if early := sum(its < 0 <= each for its, each in zip(own.seconds, common.seconds, strict=True)):
                notes.append(
                    f"{path}: {early} more readings of {column.name!r} lie before the run, and are left out"
                )
        kept = [row for row in column.readings(units.TEMPERATURE, notes) if (times[row] or 0) >= 0]
        column = column.only(kept)
        readings += [
            Reading(probes[row], times[row], runs.setdefault(rows[row], len(runs)), kelvin)
            for row, kelvin in zip(kept, column.values(units.TEMPERATURE), strict=True)
        ]
        steps += filter(None, [column.last_digit()])
    if not readings or (case.spec.time and not any(reading.time for reading in readings)):
        raise InputError(
            f"{path} holds no readings{' after the start of the run' if case.spec.time else ''}"
            + "".join(f". {note}" for note in notes)
        )
    used += [*roles.probes.values(), *roles.by_row.values(), *roles.settings.values()]
    notes += table.left_out(used)
    return Measurements(readings, [json.loads(row) for row in runs], placed, min(steps, default=0.0), notes)


def _times(table: Table, case: Case, roles: Roles, start: float | None, notes: list[str]) -> Times | None:
    path = table.origin
    if not case.spec.time:
        if roles.times or start is not None:
            raise InputError(
                f"{path} has times, but the case is steady; add [time] to it, or give only steady readings and leave "
                "their times out with --ignore"
            )
        return None
    if not roles.times:
        raise InputError(
            f'{path}: the case runs in time, so the table needs a column like "time [s]"; name it with --time'
        )
    times = read_times(table, roles.times, _HOW_TO_CHOOSE, start or 0.0)
    notes += times.notes
    first, last = min(times.seconds), max(times.seconds)
    if first < 0 and start is None:
        raise InputError(
            f'{path}: times count from the start of the run, so none may be negative; --start "0 s" leaves those out'
        )
    if first > max(case.spec.time.end, last - first) and start is None:
        raise InputError(
            f"{path} covers {first:g} to {last:g} s, and so misses the run, which ends at {case.spec.time.end:g} s; "
            f'say when the run starts in it, like --start "{first:g} s", or --start "0 s" if its times are right'
        )
    if early := sum(each < 0 for each in times.seconds):
        notes.append(f"{path}: {early} of its rows lie before the start of the run, and are left out")
    return times


def _places(table: Table, case: Case, roles: dict[str, Column]) -> tuple[list[str], dict[str, list[str]]]:
    """Each row's probe, and those of them that are given by coordinates."""
    axes = [axis for axis in "xyz" if axis in roles]
    if not axes:
        return [
            match_name(cell, case.spec.probes, "probe", table.origin) for cell in roles["probe"].cells
        ], {}
    points = list(zip(*(roles[axis].values(units.LENGTH) for axis in axes), strict=True))
    names = [f"at ({', '.join(f'{1e3 * value:.9g}' for value in point)}) mm" for point in points]
    return names, {
        name: [f"{value!r} m" for value in point] for name, point in zip(names, points, strict=True)
    }
