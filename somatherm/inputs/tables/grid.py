"""All rows of a table, packed."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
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
    """

    cells: Cells
    lines: Integers
    firsts: Integers
    widths: Integers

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
        return self.lines.item(place), [self.cells[each] for each in range(first, first + width)]

    def only(self, rows: Mask | slice) -> "Grid":
        return Grid(self.cells, self.lines[rows], self.firsts[rows], self.widths[rows])

    def column(self, place: int) -> Cells:
        return self.cells.only(np.where(self.widths > place, self.firsts + place, 0))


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
    return Grid(cells, np.asarray(lines), np.cumsum(counts, dtype=counts.dtype) - counts + 1, counts)
