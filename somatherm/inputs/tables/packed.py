"""Many cells in little memory, so that a question about their form is asked once for all that look alike.

A cell's *shape* is its text with a 1 for every digit, except for a 0 that starts a run of digits. So 20.75 and
31.40 have the shape 11.11, and 0.5 has the shape 0.1. A logger's column has few shapes, however long it is. A shape
is itself a cell, and stands for all of its cells wherever the values of their digits do not matter.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import batched, count
from typing import overload

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Integers = NDArray[np.integer]
type Mask = NDArray[np.bool_]

# So many cells are worked on at a time, since a Python object for each would be the peak of the memory.
BLOCK = 16_384
_BETWEEN = b"\xff"  # No UTF-8 holds it.
_ZERO = ord("0")
_ONES = bytes.maketrans(b"0123456789", b"1" * 10)
_NO_DIGITS = bytes(code for code in range(256) if code not in b"0123456789")


@dataclass(frozen=True, eq=False, repr=False)
class Cells(Sequence[str]):
    """A sequence of texts, each kept as its shape and its digits.

    Attributes:
        shapes: Those that occur, and `shape_of` each cell's place among them.
        stream: The digits, and `starts` where those of each cell begin in it.
    """

    shapes: Sequence[str]
    shape_of: Integers
    stream: bytes
    starts: Integers

    def __len__(self) -> int:
        return len(self.starts)

    @overload
    def __getitem__(self, row: int) -> str: ...
    @overload
    def __getitem__(self, row: slice) -> "Cells": ...
    def __getitem__(self, row: int | slice) -> "str | Cells":
        if isinstance(row, slice):
            return self.only(row)
        return self.shifted(row, 0)

    def __iter__(self) -> Iterator[str]:
        for first in range(0, len(self), BLOCK):
            block = slice(first, first + BLOCK)
            yield from map(self._text, self.shape_of[block].tolist(), self.starts[block].tolist())

    def shifted(self, row: int, shift: int) -> str:
        """A cell's shape, filled with the digits that stand so much further on."""
        return self._text(self.shape_of.item(row), self.starts.item(row) + shift)

    def _text(self, place: int, start: int) -> str:
        shape = self.shapes[place].replace("0", "1")
        digits = self.stream[start : start + shape.count("1")]
        return shape.replace("%", "%%").replace("1", "%c") % tuple(digits)

    def only(self, rows: Integers | slice) -> "Cells":
        shape_of = self.shape_of[rows]
        occurs = np.zeros(len(self.shapes), bool)
        occurs[shape_of] = True
        used = np.flatnonzero(occurs)
        places = np.zeros(len(self.shapes), np.min_scalar_type(len(used)))
        places[used] = np.arange(len(used))
        return Cells(
            [self.shapes[each] for each in used.tolist()], places[shape_of], self.stream, self.starts[rows]
        )

    def where(self, test: Callable[[str], object]) -> Mask:
        """For each cell, whether its shape passes the test."""
        return np.array([bool(test(shape)) for shape in self.shapes], bool)[self.shape_of]

    def rewritten(self, change: Callable[[str], str]) -> "Cells":
        """The change must keep the digits in their order, and not depend on their values."""
        shapes = list(map(change, self.shapes))
        if list(map(_digit_count, shapes)) != list(map(_digit_count, self.shapes)):
            return pack(map(change, self))  # It has turned full-width digits into plain ones.
        return replace(self, shapes=shapes)

    def groups(self, test: Callable[[str], object]) -> Iterator[tuple[str, Integers, Integers]]:
        """Each shape that passes the test, rising rows that have it, and for each of those its digits' values.

        A shape of many rows comes several times.
        """
        order = np.argsort(self.shape_of, kind="stable")
        ends = np.cumsum(np.bincount(self.shape_of, minlength=len(self.shapes))).tolist()
        stream = np.frombuffer(self.stream, np.uint8)
        for shape, first, end in zip(self.shapes, [0, *ends], ends, strict=False):
            if not test(shape):
                continue
            # The digits of other scripts are part of the shape.
            written = [each for each in shape if each.isdecimal()]
            values = np.array([int(each) for each in written], np.uint8)
            is_ascii = np.array([each.isascii() for each in written], bool)
            for start in range(first, end, BLOCK):
                rows = order[start : min(start + BLOCK, end)]
                digits = np.tile(values, (len(rows), 1))
                digits[:, is_ascii] = stream[self.starts[rows, None] + np.arange(is_ascii.sum())] - _ZERO
                yield shape, rows, digits


def pack(texts: Iterable[str]) -> Cells:
    return pack_blocks(batched(texts, BLOCK))


def pack_blocks(blocks: Iterable[Sequence[str]]) -> Cells:
    places: dict[bytes, int] = defaultdict(count().__next__)
    found, streams = [np.zeros(0, np.int32)], []
    for block in filter(None, blocks):
        joined = _BETWEEN.join(map(str.encode, block))
        found.append(np.fromiter(map(places.__getitem__, shaped(joined).split(_BETWEEN)), np.int32))
        streams.append(joined.translate(None, _NO_DIGITS))
    shapes = [shape.decode() for shape in places]
    shape_of = np.concatenate(found, dtype=np.min_scalar_type(len(shapes)), casting="unsafe")
    stream = b"".join(streams)
    counts = np.array(list(map(_digit_count, shapes)), np.min_scalar_type(len(stream)))[shape_of]
    return Cells(shapes, shape_of, stream, np.cumsum(counts, dtype=counts.dtype) - counts)


def shape(cell: str) -> str:
    return shaped(cell.encode()).decode()


def shaped(text: bytes) -> bytes:
    """The shape of UTF-8 text."""
    ones = np.frombuffer(text.translate(_ONES), np.uint8)
    leads = np.frombuffer(text, np.uint8) == _ZERO
    leads[1:] &= ones[:-1] != _ZERO + 1
    return (ones - leads).tobytes()


def _digit_count(shape: str) -> int:
    return len(shape.encode().translate(None, _NO_DIGITS))


def rows_of(mask: Mask) -> Iterator[int]:
    return map(int, np.flatnonzero(mask))


def first_row(mask: Mask) -> int | None:
    return int(mask.argmax()) if mask.any() else None
