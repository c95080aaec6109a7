"""Arithmetic on whole columns that gives the very doubles that Python gives for each cell."""

from decimal import Decimal

import numpy as np

from .packed import Cells, Floats, Integers

# A double holds every whole number of so many digits, so that one division by a power of ten rounds correctly.
_EXACT_DIGITS = 15


def whole_numbers(digits: Integers) -> Integers:
    """Of rows of up to 18 digits."""
    return digits @ 10 ** np.arange(digits.shape[1] - 1, -1, -1)


def floats(shape: str, digits: Integers) -> Floats:
    """The values of plain numbers of one shape."""
    if digits.shape[1] <= _EXACT_DIGITS and "e" not in shape.lower():
        return whole_numbers(digits) / ((-1.0 if shape[0] == "-" else 1.0) * 10 ** _decimals(shape))
    texts = np.tile(np.frombuffer(shape.encode("ascii", "replace"), np.uint8), (len(digits), 1))
    texts[:, [each.isdecimal() for each in shape]] = digits + ord("0")
    return np.fromiter(map(float, texts.view(f"S{len(shape)}").ravel().tolist()), float)


def since_first(cells: Cells) -> Floats:
    """Each of these positive plain numbers less the first, with the last digits that their doubles would lose."""
    decimals = max(map(_decimals, cells.shapes))
    before_point = max(len(shape.partition(".")[0]) for shape in cells.shapes)
    if before_point + decimals <= 19 and not any("e" in shape.lower() for shape in cells.shapes):
        counts = np.empty(len(cells), np.uint64)
        for shape, rows, digits in cells.groups(bool):
            powers = np.arange(digits.shape[1])[::-1] + decimals - _decimals(shape)
            counts[rows] = digits @ 10 ** powers.astype(np.uint64)
        if np.ptp(counts) < 2 ** (53 if decimals else 63):
            return (counts - counts[0]).view(np.int64) / float(10**decimals)
    first = Decimal(cells[0])
    return np.fromiter((float(Decimal(cell) - first) for cell in cells), float)


def rounded(values: Floats, decimals: int) -> Floats:
    """As Python's `round`. NumPy's goes the wrong way where its product with a power of ten is rounded to a half."""
    scale = float(10**decimals)
    result = values.copy()
    # The other doubles lie further apart than the decimals do, and so stay as they are.
    is_fine = np.abs(values) < 2.0 ** np.ceil(np.log2(2**52 / scale))
    scaled = values[is_fine] * scale
    nearest = np.rint(scaled)
    is_close = np.abs(scaled - nearest) == 0.5
    nearest /= scale
    nearest[is_close] = [round(each, decimals) for each in values[is_fine][is_close].tolist()]
    result[is_fine] = nearest
    return result


def _decimals(shape: str) -> int:
    return len(shape.partition(".")[2])
