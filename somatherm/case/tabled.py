"""`{ table = ... }`: values over time or temperature, from a file or from the case itself."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from ..errors import InputError
from ..inputs import units
from ..inputs.names import listed
from ..inputs.tables.channels import channel_times
from ..inputs.tables.clocks import falls
from ..inputs.tables.columns import average_only
from ..inputs.tables.packed import Floats, first_row
from ..inputs.tables.table import Column, Table, read_table
from ..inputs.tables.times import read_times, time_columns
from ..inputs.units import Kind
from .base import Duration, Reading, Section, Sign, check_sign, quantity

# The share of the run that a table may leave uncovered by rounding.
_ROUNDING = 1e-6

type _Places = tuple[Floats, list[Column], Column]

NO_DIFFERENCE = (
    "h follows the surface's own temperature, and not its difference from the ambient, so add the ambient"
)
_DIFFERENCE = re.compile(r"superheat|excess|difference|delta|Δ|^dT\b", re.IGNORECASE)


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
        if factor == 1:
            return self
        return replace(self, values=tuple(factor * value for value in self.values))

    def cycle(self, period: float) -> "Rows":
        """The part from zero to `period`, out of a longer log."""
        first, last = self.over[0], self.over[-1]
        if first >= period or last <= 0:
            raise InputError(
                f"{self.file} covers {first:g} to {last:g} s from `start`, and so misses the cycle from 0 to "
                f"{period:g} s; correct `start`"
            )
        low, high = bisect_right(self.over, 0), bisect_left(self.over, period)
        note = f"{self.file}: only the {period:g} s from `start` on are repeated, and the other rows are left out"
        if first > _ROUNDING * period or last < (1 - _ROUNDING) * period:
            note += (
                f"; it covers only {max(first, 0):g} to {min(last, period):g} s of them, and is held beyond"
            )
        return replace(
            self,
            over=(0.0, *self.over[low:high], period),
            values=(self._before_row(low, 0), *self.values[low:high], self._before_row(high, period)),
            notes=(*self.notes, note),
        )

    def _before_row(self, row: int, time: float) -> float:
        """The value at a time between that row and the one before."""
        if not 0 < row < len(self.over):
            return self.values[-1 if row else 0]
        share = (time - self.over[row - 1]) / (self.over[row] - self.over[row - 1])
        return (1 - share) * self.values[row - 1] + share * self.values[row]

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
        peak = max(self.values)
        highest = self.over[self.values.index(peak)]
        if (
            not 0 <= highest <= (1 + _ROUNDING) * end
            and peak not in self.values[bisect_left(self.over, 0) : bisect_right(self.over, end)]
        ):
            yield f"{self.file} has its highest value at {highest:g} s, outside the run from 0 to {end:g} s"


class Tabled(Section):
    """`{ table = "file.csv" }`, or the rows themselves as pairs."""

    table: Any
    column: str | None = None
    sheet: str | None = None

    def _places(self, table: Table, kinds: Sequence[Kind], notes: list[str]) -> _Places:
        """Each row's time or temperature, the columns that hold them, and the column of values."""
        raise NotImplementedError

    def _values(self, table: Table, used: Sequence[Column], kinds: Sequence[Kind]) -> Column:
        return table.column(self.column) if self.column else _only_values(table, used, kinds)

    def read(self, reading: Reading, over: Kind, kinds: Sequence[Kind], sign: Sign) -> tuple[Rows, Kind]:
        if isinstance(self.table, str):
            file, how = reading.file(self.table), (repr(self), over, tuple(kinds), sign)
            return reading.once(file, how, lambda: self._from_file(file.path, over, kinds, sign))
        if not (
            isinstance(self.table, list)
            and self.table
            and all(isinstance(r, list) and len(r) == 2 for r in self.table)
        ):
            raise InputError(
                f'`table` needs a file\'s name, or rows like [["{over.example}", "{kinds[0].example}"], ...]'
            )
        if self.model_fields_set - {"table", "period", "column", "sheet"}:
            raise InputError("`time`, `temperature` and `start` are for a table in a file; remove them")
        kind = units.measure(self.table[0][1], *kinds)[1]
        places = np.array([units.to_si(row[0], over) for row in self.table])
        values = np.array([units.to_si(row[1], kind) for row in self.table])
        _check_rising(places, over, lambda row: f"row {row + 1}")
        return _rows(places, values, kind, sign), kind

    def _from_file(self, path: Path, over: Kind, kinds: Sequence[Kind], sign: Sign) -> tuple[Rows, Kind]:
        # The table is let go before its numbers become Python's, which take most of the memory.
        places, values, kind, notes = self._columns(path, over, kinds)
        return replace(_rows(places, values, kind, sign), file=self.table, notes=notes), kind

    def _columns(
        self, path: Path, over: Kind, kinds: Sequence[Kind]
    ) -> tuple[Floats, Floats, Kind, tuple[str, ...]]:
        table = read_table(path, self.sheet, drop_footer=True)
        notes = list(table.notes)
        places, used, column = self._places(table, kinds, notes)
        if not len(kept := np.flatnonzero(column.has_reading(kinds[0], notes))):
            raise InputError(f"{table.origin}: the column {column.name!r} holds no readings")
        if is_falling := falls(places[kept]):
            kept = kept[::-1]
        places, readings = places[kept], column.only(kept)
        values, kind = readings.measured(*kinds)
        if is_falling:
            _check_jumps(readings, places, values, notes)
        _check_rising(places, over, lambda row: f"line {readings.lines[row]} of {self.table}")
        # Results are passed on, so they name the file as the case does, and not by its place on this computer.
        told = [note.replace(str(path), self.table, 1) for note in (*notes, *table.left_out([*used, column]))]
        return places, values, kind, tuple(told)


class Timetable(Tabled):
    """`time` names the column of times, and `start` is the time in it at which the run starts."""

    period: Duration | None = None
    time: str | None = None
    start: Annotated[float, quantity(units.TIME)] = 0.0

    def schedule(self, reading: Reading, kind: Kind, sign: Sign) -> Rows:
        rows, _ = self.read(reading, units.TIME, [kind], sign)
        if self.period and not 0 <= rows.over[0] <= rows.over[-1] <= self.period * (1 + 1e-12):
            # Without `start`, a table that is too long more likely has the wrong period or unit.
            if "start" not in self.model_fields_set:
                raise InputError(
                    "a repeating table's times must lie between zero and its period"
                    + (
                        '; to repeat one cycle of a longer log, say where it starts, like start = "0 s"'
                        if rows.file
                        else ""
                    )
                )
            rows = rows.cycle(self.period)
        return replace(rows, period=self.period and max(self.period, rows.over[-1]))

    def _places(self, table: Table, kinds: Sequence[Kind], notes: list[str]) -> _Places:
        candidates = [table.column(self.time)] if self.time else time_columns(table.columns)
        how_to_choose = "name the right one as `time`"
        common = read_times(table, candidates or table.columns[:1], how_to_choose, self.start)
        column = self._values(table, common.columns, kinds)
        own = channel_times(table, column, common, bool(self.time), how_to_choose)
        notes += [*common.notes, *own.notes]
        return own.array, [*common.columns, *own.columns], column


class PropertyTable(Tabled):
    """`temperature` names the column of temperatures."""

    temperature: str | None = None

    def _places(self, table: Table, kinds: Sequence[Kind], notes: list[str]) -> _Places:
        found = [each for each in table.columns if each.measures(units.TEMPERATURE)] or table.columns[:1]
        if not self.temperature and len(found) > 1 and found[0] is not table.columns[0]:
            raise InputError(f"{table.origin} has several columns of temperatures; name one as `temperature`")
        column = table.column(self.temperature) if self.temperature else found[0]
        return column.axis(units.TEMPERATURE), [column], self._values(table, [column], kinds)


def runs_over_temperature(given: dict[str, Any], reading: Reading) -> bool:
    """Of a value that may follow time too. Its keys tell, or else the unit of its table's first column."""
    keys = {key.casefold(): value for key, value in given.items()}
    table, of_time = keys.get("table"), sorted(keys.keys() & {"time", "period", "start"})
    if "temperature" in keys and of_time:
        raise InputError(
            f"a table runs over time or over temperature; remove `temperature` or `{of_time[0]}`"
        )
    if "temperature" in keys or of_time:
        return not of_time
    if not isinstance(table, str):
        try:
            return units.parse_unit(units.split_quantity(keys["table"][0][0])[1]).measures(units.TEMPERATURE)
        except (InputError, LookupError, TypeError):
            return False  # Reading it over time names the fault.

    def from_file() -> bool:
        columns = read_table(file.path, str(keys.get("sheet") or "") or None, drop_footer=True).columns
        is_first, times = columns[0].measures(units.TEMPERATURE), time_columns(columns)
        has_unit = bool(times) and (times[0].unit_text or times[0].name.casefold() != "t")
        if (is_first and times) or not (is_first or has_unit or len(columns) < 2):
            raise InputError(
                f"{table} does not show whether it runs over time or over temperature; give its first column a unit, "
                "or name the column to follow as `time` or as `temperature`"
            )
        if is_first and _DIFFERENCE.search(columns[0].name):
            raise InputError(f"{table} runs over {columns[0].name!r}, but {NO_DIFFERENCE}")
        return is_first

    file = reading.file(table)
    return reading.once(file, ("over temperature", repr(keys.get("sheet"))), from_file)


def _rows(places: Floats, values: Floats, kind: Kind, sign: Sign) -> Rows:
    lowest = values.item(values.argmin())
    check_sign(lowest, sign, f"{lowest:g} {kind.unit}")
    return Rows(tuple(places.tolist()), tuple(values.tolist()))


def _check_rising(places: Floats, over: Kind, name: Callable[[int], str]) -> None:
    """Only a time may come twice, which makes a jump."""
    earlier, later = places[:-1], places[1:]
    if (row := first_row(later < earlier if over is units.TIME else later <= earlier)) is not None:
        raise InputError(
            f"the table's {over.name.removeprefix('a ')}s must rise, but do not in {name(row + 1)}"
        )


def _check_jumps(column: Column, over: Floats, values: Floats, notes: list[str]) -> None:
    """For rows that fell and were reversed. Sorting, unlike logging, leaves the two rows of a jump as they rose."""
    jumps = (np.flatnonzero((over[:-1] == over[1:]) & (values[:-1] != values[1:])) + 1).tolist()
    for row in jumps:
        before, after = values[max(row - 2, 0)], values[min(row + 1, len(values) - 1)]
        if (values[row] - values[row - 1]) * (after - before) <= 0:
            raise InputError(
                f"{column.place(row)}: the rows fall, which leaves open which way the value jumps here; put them "
                "in rising order"
            )
    if jumps:
        notes.append(
            f"{column.origin}: the rows fall, so of two with the same time the lower one is read first: "
            + listed([f"line {column.lines[row - 1]} before line {column.lines[row]}" for row in jumps], 3)
        )


def _only_values(table: Table, used: Sequence[Column], kinds: Sequence[Kind]) -> Column:
    """The only other column, or the only one whose unit fits. A plain number may be a counter, so it never does."""
    others = [each for each in table.columns if each not in used and not each.is_empty]
    fitting = (
        others if len(others) == 1 else [each for each in others if each.unit_text and each.measures(*kinds)]
    )
    if len(fitting := average_only(fitting)) != 1:
        raise InputError(
            f"{table.origin} needs two columns, or `column` to name the one with the values"
            + (f": {listed([repr(each.name) for each in fitting or others])}" if others else "")
        )
    return fitting[0]
