"""A table that has been read: its columns by name, and their values in SI."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property

import numpy as np

from ...errors import InputError
from ..names import find_name, listed, suggestion
from ..units import LENGTH, Kind, measure, parse_unit, split_quantity
from .cells import UNSAVED, is_missing, missing, overloads
from .numbers import PLAIN, plain_values
from .packed import Cells, Floats, Integers, Mask, first_row, rows_of
from .stamps import is_stamp
from .titles import average_among, split_title

# As the keys of results end, so that those can be read back.
_UNIT_ENDING = re.compile(r"_(s|ms|degC|W)$")
# A number before its unit, if any. In "4.9×10⁻³ K" the digits alone do not give the step.
_WRITTEN = re.compile(rf"(?>{PLAIN.pattern})(?!\s*[x×·*])")
_DECIMAL = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)")
# In kelvin. No contact sensor reads more, so such a number is a logger's code, like 9999.9.
HOTTEST = 3300.0
_LINES_NAMED = 5


@dataclass(frozen=True, eq=False)
class Column:
    """A column's name, the text of its unit, and its cells with numbers in plain form.

    Attributes:
        origin: The file, and `lines` each cell's line in it; for messages.
        labels: Other names that it answers to, such as "skin" for "101 <skin>".
    """

    name: str
    unit: str
    cells: Cells
    origin: str
    lines: Integers
    labels: Sequence[str] = ()

    @property
    def unit_text(self) -> str:
        ending = _UNIT_ENDING.search(self.name)
        return self.unit or (ending[1] if ending else "")

    @cached_property
    def first(self) -> str:
        """The first cell that holds a reading."""
        rows = rows_of(self.cells.where(lambda shape: PLAIN.fullmatch(shape) or not is_missing(shape)))
        return next((cell for row in rows if not is_missing(cell := self.cells[row])), "")

    @property
    def is_empty(self) -> bool:
        return not any(self.cells.shapes)

    @cached_property
    def _numbers(self) -> Floats:
        return plain_values(self.cells)

    def measures(self, *kinds: Kind) -> bool:
        """Whether its unit, in the title or in the first cell, is of one of these kinds."""
        try:
            own = "" if self.unit_text else split_quantity(self.first)[1]
            return any(map(parse_unit(self.unit_text or own).measures, kinds))
        except InputError:
            return False

    def texts(self) -> list[str]:
        """Each cell as it would stand in a case file: a bare number gets the column's unit."""
        self._refuse_codes(missing(self.cells, self._numbers))
        return [self._text(row, self.unit) for row in range(len(self.cells))]

    def measure(self, *kinds: Kind) -> tuple[list[float], Kind]:
        values, kind = self.measured(*kinds)
        return values.tolist(), kind

    def measured(self, *kinds: Kind) -> tuple[Floats, Kind]:
        """The SI values, and which of the kinds they are. No reading may be missing."""
        if kinds == (LENGTH,):
            return self.axis(LENGTH), LENGTH
        self._refuse_codes(missing(self.cells, self._numbers))
        values, kind = self._in_si(kinds)
        if kind.is_temperature and values.max(initial=0) >= HOTTEST:
            row = int(values.argmax())
            raise InputError(
                f"{self.place(row)}: {self.cells[row]:.80} is hotter than a sensor reads, so it may be a logger's "
                "code; correct or remove the row"
            )
        return values, kind

    def axis(self, kind: Kind) -> Floats:
        """The times, places or temperatures that a table runs over. These are no readings, so may be −9999."""
        self._refuse_codes(overloads(self._numbers))
        return self._in_si((kind,))[0]

    def _refuse_codes(self, is_code: Mask) -> None:
        if (row := first_row(is_code & ~np.isnan(self._numbers))) is not None:
            raise InputError(
                f"{self.place(row)}: {self.cells[row]:.80} marks an overload or a missing reading; correct or remove "
                "the row"
            )

    def _in_si(self, kinds: Sequence[Kind]) -> tuple[Floats, Kind]:
        """The first bare number proves the column's unit. After it, only the other cells are read one by one."""
        values = np.full(len(self.cells), np.nan)

        def read(rows: Iterable[int]) -> None:
            nonlocal kinds
            for row in rows:
                values[row], kind = self._measure(row, self.unit_text, kinds)
                kinds = (kind,)

        bare = first_row(~np.isnan(self._numbers))
        read(range(len(values) if bare is None else bare + 1))
        if bare is not None:
            is_temperature, later = kinds[0].is_temperature, slice(bare + 1, None)
            with np.errstate(over="ignore"):
                values[later] = parse_unit(self.unit_text).to_si(self._numbers[later], is_temperature)
            read(rows_of(~np.isfinite(values) | (is_temperature & (values <= 0))))
        return values, kinds[0]

    def values(self, kind: Kind) -> list[float]:
        return self.measure(kind)[0]

    def readings(self, kind: Kind, notes: list[str]) -> list[int]:
        return list(rows_of(self.has_reading(kind, notes)))

    def has_reading(self, kind: Kind, notes: list[str]) -> Mask:
        """Which rows hold a reading. The others are told in `notes`."""
        is_left_out = missing(self.cells, self._numbers)
        if kind.is_temperature and self.unit_text and self.measures(kind):
            with np.errstate(over="ignore"):
                kelvin = parse_unit(self.unit_text).to_si(self._numbers)
            is_left_out |= (kelvin <= 0) | (kelvin >= HOTTEST)
        if count := len(rows := np.flatnonzero(is_left_out)):
            named = [
                f"line {self.lines[row]} ({repr(self.cells[row]) if self.cells[row] else 'empty'})"
                for row in rows[:_LINES_NAMED]
            ]
            notes.append(
                f"{self.origin}, column {self.name!r}: {count} of {len(self.cells)} readings "
                f"{'is' if count == 1 else 'are'} missing or out of range, and left out: "
                + listed(named, _LINES_NAMED, count)
            )
        return ~is_left_out

    def last_digit(self) -> float:
        """The finest step in which its numbers are written, in SI; zero if it has none. Trailing zeros may be lost."""
        steps = []
        # A shape shows the decimals, but not the value of an exponent or of a number in a unit.
        shapes = set(filter(_DECIMAL.fullmatch, self.cells.shapes))
        others = self.cells.only(np.flatnonzero(~self.cells.where(shapes.__contains__)))
        for cell in shapes.union(others):
            if (number := _WRITTEN.match(cell.replace(",", "."))) and len(
                number[0].lower().partition("e")[2]
            ) < 5:
                unit = self.unit_text if PLAIN.fullmatch(cell) else split_quantity(cell)[1]
                steps.append(
                    parse_unit(unit).factor * 10.0 ** min(0, int(Decimal(number[0]).as_tuple().exponent))
                )
        return min(steps, default=0.0)

    def only(self, rows: Sequence[int] | Integers) -> "Column":
        places = np.asarray(rows, int)
        return replace(self, cells=self.cells.only(places), lines=self.lines[places])

    def cell(self, row: int) -> str:
        """One that must hold something."""
        if not (cell := self.cells[row]):
            raise InputError(f"{self.place(row)} is empty; fill it in, or remove the row")
        if cell.startswith(UNSAVED):
            raise InputError(f"{self.origin}: {unsaved_formula(cell)}")
        return cell

    def place(self, row: int) -> str:
        return f"{self.origin}, line {self.lines[row]}, column {self.name!r}"

    def _text(self, row: int, unit: str) -> str:
        cell = self.cell(row)
        return f"{cell} {unit}" if unit and PLAIN.fullmatch(cell) else cell

    def _measure(self, row: int, unit: str, kinds: Sequence[Kind]) -> tuple[float, Kind]:
        text = self._text(row, unit)
        if PLAIN.fullmatch(text) and all(kind.unit for kind in kinds):
            example = f"{self.name} [{kinds[0].example.partition(' ')[2]}]"
            raise InputError(f'{self.origin}: column {self.name!r} has no unit; head it like "{example}"')
        try:
            return measure(text, *kinds)
        except InputError as error:
            raise InputError(f"{self.place(row)}: {error}") from None


@dataclass(frozen=True)
class Table:
    """`notes` say what was guessed or left out while reading, and are for the user."""

    columns: Sequence[Column]
    origin: str
    notes: Sequence[str] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def find(self, name: str) -> Column | None:
        """By its name; else by that or a label, whatever their letter case, spaces, hyphens and underscores."""
        if found := find_name(name, self.names):
            return self.columns[self.names.index(found)]
        alike = [each for each in self.columns if _bare(each.name) == _bare(name)]
        alike = alike or [each for each in self.columns if _bare(name) in map(_bare, each.labels)]
        # A channel's name may also stand above its times.
        alike = average_only([each for each in alike if not is_stamp(each.first)] or alike)
        if len(alike) > 1:
            raise InputError(
                f"{self.origin}: {name!r} may be any of the columns {listed([repr(each.name) for each in alike])}; "
                "choose one of them, or give each a name of its own"
            )
        return alike[0] if alike else None

    def column(self, name: str) -> Column:
        """As `find`, or by its whole title, or by its number from 1."""
        if found := self.find(name) or self.find(split_title(name)[0]):
            return found
        if name in (numbers := [str(place + 1) for place in range(len(self.columns))]):
            return self.columns[numbers.index(name)]
        raise InputError(f"{self.origin}: unknown column {name!r}; {suggestion(name, self.names)}")

    def left_out(self, used: Iterable[Column]) -> list[str]:
        """A note that lists the other columns, if any of them holds something."""
        kept = set(used)
        names = [repr(each.name) for each in self.columns if each not in kept and not each.is_empty]
        return [f"{self.origin}: these columns are left out: {listed(names, 60)}"] if names else []


def average_only(columns: Sequence[Column]) -> list[Column]:
    """Of one channel's last, lowest, highest and average value, the average. Any other columns stay as they are."""
    place = average_among([each.name for each in columns])
    return list(columns) if place is None else [columns[place]]


def unsaved_formula(cell: str) -> str:
    return (
        f"the cell {cell.removeprefix(UNSAVED)} holds a formula without a saved value; open the workbook in Excel or "
        "LibreOffice, let it calculate, and save it again"
    )


def _bare(name: str) -> str:
    return re.sub(r"[\s_]+|(?<=[^\W\d_])-", "", name.casefold())
