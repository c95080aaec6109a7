"""`{ table = ... }`: values over time or temperature, from a file or from the case itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Annotated, Any

from ..errors import InputError
from ..inputs import units
from ..inputs.names import listed
from ..inputs.table_times import read_times, time_columns
from ..inputs.tables import Column, Table, read_table
from ..inputs.units import Kind
from .base import Duration, Reading, Section, Sign, check_sign, quantity

# The share of the run that a table may leave uncovered by rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Rows:
    """SI values over time or temperature, linear between rows; over time they may repeat.

    Attributes:
        file: The name of the file that they come from, and `notes` what to tell of its reading.
    """

    over: tuple[float, ...]
    values: tuple[float, ...]
    period: float | None = None
    file: str = field(default="", compare=False, repr=False)
    notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    def times(self, factor: float) -> "Rows":
        return replace(self, values=tuple(factor * value for value in self.values))

    def check_overlap(self, key: str, end: float) -> None:
        """A file's times may come from another clock than the run's, which rows in the case do not."""
        first, last = self.over[0], self.over[-1]
        if self.file and not self.period and (first >= end or (last <= 0 and first < 0)):
            raise InputError(
                f"{key}: {self.file} covers {first:g} to {last:g} s, and so misses the run, which lasts from 0 to "
                f'{end:g} s; check the unit of its times, or say when the run starts in it, like start = "{first:g} s"'
            )

    def uncovered(self, end: float) -> Iterator[str]:
        """Where a file's times and those of a run that lasts until `end` differ."""
        if not self.file or self.period:
            return
        if self.over[0] > _ROUNDING * end:
            yield f"{self.file} starts only at {self.over[0]:g} s, so its first value is held until then"
        if self.over[-1] < (1 - _ROUNDING) * end:
            yield f"{self.file} ends at {self.over[-1]:g} s, so its last value is held until the run ends at {end:g} s"
        highest = self.over[self.values.index(max(self.values))]
        if not 0 <= highest <= (1 + _ROUNDING) * end and not any(
            0 <= time <= end and value == max(self.values)
            for time, value in zip(self.over, self.values, strict=True)
        ):
            yield f"{self.file} has its highest value at {highest:g} s, outside the run from 0 to {end:g} s"


class Tabled(Section):
    """`{ table = "file.csv" }`, or the rows themselves as pairs."""

    table: Any
    column: str | None = None
    sheet: str | None = None

    def _places(self, table: Table, notes: list[str]) -> tuple[list[float], list[Column]]:
        """Each row's time or temperature, and the columns that hold them."""
        raise NotImplementedError

    def read(self, reading: Reading, over: Kind, kinds: Sequence[Kind], sign: Sign) -> tuple[Rows, Kind]:
        if isinstance(self.table, str):
            rows, kind, names = self._from_file(reading, kinds)
        elif (
            isinstance(self.table, list)
            and self.table
            and all(isinstance(r, list) and len(r) == 2 for r in self.table)
        ):
            if self.model_fields_set - {"table", "period", "column", "sheet"}:
                raise InputError("`time`, `temperature` and `start` are for a table in a file; remove them")
            kind = units.measure(self.table[0][1], *kinds)[1]
            rows = Rows(
                tuple(units.to_si(row[0], over) for row in self.table),
                tuple(units.to_si(row[1], kind) for row in self.table),
            )
            names = [f"row {number + 1}" for number in range(len(self.table))]
        else:
            raise InputError(
                f'`table` needs a file\'s name, or rows like [["{over.example}", "{kinds[0].example}"], ...]'
            )
        for name, (earlier, later) in zip(names[1:], pairwise(rows.over), strict=True):
            if later < earlier or (later == earlier and over is not units.TIME):
                raise InputError(
                    f"the table's {over.name.removeprefix('a ')}s must rise, but do not in {name}"
                )
        check_sign(min(rows.values), sign, f"{min(rows.values):g} {kind.unit}")
        return rows, kind

    def _from_file(self, reading: Reading, kinds: Sequence[Kind]) -> tuple[Rows, Kind, list[str]]:
        path = reading.file(self.table).path
        table = read_table(path, self.sheet, drop_footer=True)
        notes = list(table.notes)
        places, used = self._places(table, notes)
        column = table.column(self.column) if self.column else _only_values(table, used, kinds)
        if not (kept := column.readings(kinds[0], notes)):
            raise InputError(f"{table.origin}: the column {column.name!r} holds no readings")
        if len(kept) > 2 and all(places[one] > places[other] for one, other in pairwise(kept)):
            kept.reverse()
        values, kind = column.only(kept).measure(*kinds)
        # Results are passed on, so they name the file as the case does, and not by its place on this computer.
        told = [note.replace(str(path), self.table, 1) for note in (*notes, *table.left_out([*used, column]))]
        rows = Rows(tuple(places[row] for row in kept), tuple(values), None, self.table, tuple(told))
        return rows, kind, [f"line {column.lines[row]} of {self.table}" for row in kept]


class Timetable(Tabled):
    """`time` names the column of times, and `start` is the time in it at which the run starts."""

    period: Duration | None = None
    time: str | None = None
    start: Annotated[float, quantity(units.TIME)] = 0.0

    def _places(self, table: Table, notes: list[str]) -> tuple[list[float], list[Column]]:
        candidates = [table.column(self.time)] if self.time else time_columns(table.columns)
        times = read_times(table, candidates or table.columns[:1], "name the right one as `time`", self.start)
        notes += times.notes
        return times.seconds, times.columns


class PropertyTable(Tabled):
    """`temperature` names the column of temperatures."""

    temperature: str | None = None

    def _places(self, table: Table, notes: list[str]) -> tuple[list[float], list[Column]]:
        found = [each for each in table.columns if each.measures(units.TEMPERATURE)] or table.columns[:1]
        if not self.temperature and len(found) > 1 and found[0] is not table.columns[0]:
            raise InputError(f"{table.origin} has several columns of temperatures; name one as `temperature`")
        column = table.column(self.temperature) if self.temperature else found[0]
        return column.values(units.TEMPERATURE), [column]


def _only_values(table: Table, used: Sequence[Column], kinds: Sequence[Kind]) -> Column:
    """The only other column, or the only one whose unit fits. A plain number may be a counter, so it never does."""
    others = [each for each in table.columns if each not in used and any(each.cells)]
    fitting = (
        others if len(others) == 1 else [each for each in others if each.unit_text and each.measures(*kinds)]
    )
    if len(fitting) != 1:
        raise InputError(
            f"{table.origin} needs two columns, or `column` to name the one with the values"
            + (f": {listed([repr(each.name) for each in fitting or others])}" if others else "")
        )
    return fitting[0]
