"""All rows of a table, packed."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from .packed import BLOCK, Cells, Integers, Mask, pack_blocks
from .rows import Row


@dataclass(frozen=True, eq=False)
class Grid(Sequence[Row]):
    """Numbered rows of cells.

    Attributes:
        cells: An empty one, which fills up short rows, and then those of each row in turn.
        firsts: Where each row starts among them, and `widths` how many it has.
        shifts: Rows of one shape may share their cells. Each has its own digits, so much further on in the stream.
    """

    cells: Cells
    lines: Integers
    firsts: Integers
    widths: Integers
    shifts: Integers

    def __len__(self) -> int:
        return len(self.lines)

    @overload
    def __getitem__(self, place: int) -> Row: ...
    @overload
    def __getitem__(self, place: slice) -> "Grid": ...
    def __getitem__(self, place: int | slice) -> "Row | Grid":
        if isinstance(place, slice):
            return self.only(place)
        first, width = self.firsts.item(place), self.widths.item(place)
        shift = self.shifts.item(place)
        return self.lines.item(place), [
            self.cells.shifted(each, shift) for each in range(first, first + width)
        ]

    def only(self, rows: Mask | Integers | slice) -> "Grid":
        return Grid(self.cells, self.lines[rows], self.firsts[rows], self.widths[rows], self.shifts[rows])

    def column(self, place: int) -> Cells:
        cells = self.cells.only(np.where(self.widths > place, self.firsts + place, 0))
        return replace(cells, starts=np.add(cells.starts, self.shifts, dtype=np.int32))


def grid_of(rows: Iterable[Row]) -> Grid:
    lines, widths = array("I"), array("I")

    def blocks() -> Iterator[list[str]]:
        block = [""]
        for line, cells in rows:
            lines.append(line)
            widths.append(len(cells))
            block += cells
            if len(block) >= BLOCK:
                yield block
                block = []
        yield block

    cells = pack_blocks(blocks())
    counts = np.asarray(widths)
    firsts = np.cumsum(counts, dtype=counts.dtype) - counts + 1
    return Grid(cells, np.asarray(lines), firsts, counts, np.zeros(len(counts), np.int32))
