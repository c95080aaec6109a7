"""A text's rows, without splitting again a line that differs from an earlier one only in its digits."""

import io
from array import array
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .grid import Grid, grid_of
from .packed import shaped
from .rows import Row, check_size, pieces, split_lines, tidy

# A table with more shapes of lines has so many columns that few of its lines are alike.
_MOST_SHAPES = 20_000
_NO_DIGITS_OR_ENDS = bytes(code for code in range(256) if code not in b"0123456789\n")


def text_grid(text: str, separator: str | None) -> Grid:
    """The same rows as `text_rows` gives."""
    splitter = _Splitter(text, separator)
    models = grid_of(splitter.new_rows())
    model_of = np.asarray(splitter.model_of)
    lines = np.flatnonzero(model_of >= 0).astype(np.int32)
    grid = replace(models.only(model_of[lines]), lines=lines + 1)
    check_size(int(grid.widths.sum()) + splitter.blank_rows, 0)

    # A line that was not split has the cells of its model, with the digits that follow the line before it.
    stream = b"".join([models.cells.stream, b"\n", *splitter.digits])
    splitter.digits.clear()
    ends = np.flatnonzero(np.frombuffer(stream, np.uint8) == ord("\n")).astype(np.int32)
    shifts = ends[lines] + 1 - models.cells.starts[grid.firsts].astype(np.int32)
    shifts[grid.lines == models.lines[model_of[lines]]] = 0
    return replace(grid, cells=replace(models.cells, stream=stream), shifts=shifts)


class _Splitter:
    """Passes on to `split_lines` only the lines whose shape is new, or that belong with the line before.

    Attributes:
        model_of: For each line, the place among the new rows of the row that it ends or repeats; else -1.
        digits: Those of the whole text, with its line ends.
    """

    def __init__(self, text: str, separator: str | None) -> None:
        self._text, self._separator = text, separator
        self.model_of = array("i")
        self.digits: list[bytes] = []
        self.blank_rows = 0
        self._known: dict[bytes, int] = {}
        self._passed = array("i")
        # Not within a quoted cell, nor after titles that wait for a row of values.
        self._is_between_rows = True
        self._own_shape: bytes | None = None

    def new_rows(self) -> Iterator[Row]:
        most = 0 if (self._separator or "").isdigit() else _MOST_SHAPES
        for place, (line, cells) in enumerate(tidy(self._split())):
            self.blank_rows -= 1
            self.model_of[line - 1] = place
            if self._own_shape and len(self._known) < most:
                self._known[self._own_shape] = place
            yield line, cells

    def _split(self) -> Iterator[Row]:
        for count, cells in split_lines(self._new_lines(), self._separator):
            self.blank_rows += 1  # Until it has come through `tidy`.
            self._is_between_rows = count == len(self._passed)
            yield self._passed[count - 1], cells

    def _new_lines(self) -> Iterator[str]:
        model_of, known = self.model_of, self._known
        for piece in pieces(self._text):
            check_size(len(model_of) - len(self._passed), 0)
            data = piece.encode()
            self.digits.append(data.translate(None, _NO_DIGITS_OR_ENDS))
            for line, shape in zip(io.StringIO(piece), shaped(data).splitlines(), strict=True):
                if shape in known and self._is_between_rows:
                    model_of.append(known[shape])
                else:
                    model_of.append(-1)
                    self._passed.append(len(model_of))
                    self._own_shape = shape if self._is_between_rows else None
                    self._is_between_rows = False
                    yield line
