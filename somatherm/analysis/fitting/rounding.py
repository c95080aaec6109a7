"""The noise that readings have at least, because they are written with few digits."""

from collections.abc import Iterable
from itertools import groupby

import numpy as np

from .least_squares import Floats


def rounding_noise(readings: Iterable[object], last_digit: float) -> Floats:
    """A standard deviation for each reading, in the order in which they were taken.

    Equal neighbours were rounded the same way, so n of them average nothing out. Giving each n times the
    variance makes them count as one.
    """
    lengths = [len(list(alike)) for _, alike in groupby(readings)]
    return last_digit * np.sqrt(np.repeat(np.array(lengths, dtype=float), lengths) / 12)
