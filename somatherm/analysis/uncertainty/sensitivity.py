"""Sobol indices, from a polynomial through the samples.

Saltelli's estimator needs thousands of solves for each input. SciPy's runs here on a least-squares
polynomial instead, whose error is measured on samples that were left out of its fit.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import legendre
from scipy import stats

from ...geometries import Floats, Indices
from .distributions import Uncertain

_HIGHEST_DEGREE, _MOST_TERMS, _SALTELLI_POINTS = 10, 350, 2**13
_WORTHWHILE = 0.9


@dataclass(frozen=True)
class Sensitivity:
    """Shares of a figure's variance, in the order of the inputs.

    Attributes:
        first: What each input causes alone.
        total: What it causes alone and together with others.
        unexplained: What the polynomial misses; the indices are uncertain by about as much.
    """

    first: list[float]
    total: list[float]
    unexplained: float


def sensitivity(inputs: Sequence[Uncertain], shares: Floats, values: Floats, seed: int) -> Sensitivity | None:
    """None if the figure does not vary, or if there are too few solved samples."""
    solved = np.isfinite(values)
    shares, values = shares[solved], values[solved]
    if len(values) < 2 * (len(inputs) + 1) or values.std() <= 1e-7 * np.abs(values).max():
        return None
    values = (values - values.mean()) / values.std()
    fits = [
        (*_fit(_terms(inputs, shares, powers), values), powers)
        for powers in _candidates(len(inputs), len(values))
    ]
    unexplained, coefficients, powers = fits[0]
    for fit in fits[1:]:
        if unexplained > 1e-8 and fit[0] < _WORTHWHILE * unexplained:
            unexplained, coefficients, powers = fit
    if len(inputs) == 1:
        return Sensitivity([1.0], [1.0], min(unexplained, 1.0))
    indices = stats.sobol_indices(
        func=lambda places: _terms(inputs, places.T, powers) @ coefficients,
        n=_SALTELLI_POINTS,
        dists=[stats.uniform()] * len(inputs),
        rng=seed,
    )
    first, total = (np.clip(each, 0, 1).tolist() for each in (indices.first_order, indices.total_order))
    return Sensitivity(first, total, min(unexplained, 1.0))


def _candidates(inputs: int, samples: int) -> list[Indices]:
    """Sets of terms, as each input's power in each: with and without products of inputs, by rising degree."""
    room = max(inputs + 1, min(_MOST_TERMS, samples // 2))
    found: list[Indices] = []
    single = np.eye(inputs + 1, inputs, dtype=np.int64)
    for degree in range(1, _HIGHEST_DEGREE + 1):
        if 1 + inputs * degree <= room:
            found.append(np.unique(np.vstack([power * single for power in range(1, degree + 1)]), axis=0))
        if inputs > 1 and degree > 1 and math.comb(inputs + degree, degree) <= room:
            found.append(
                np.array([sum(rows) for rows in itertools.combinations_with_replacement(single, degree)])
            )
    return found


def _terms(inputs: Sequence[Uncertain], shares: Floats, powers: Indices) -> Floats:
    terms = np.ones((len(powers), len(shares)))
    for each, column, own in zip(inputs, shares.T, powers.T, strict=True):
        terms *= legendre.legvander(each.standardised(column), own.max()).T[own]
    return terms.T


def _fit(terms: Floats, values: Floats) -> tuple[float, Floats]:
    """The mean square of the leave-one-out errors, and the coefficients."""
    inverse = np.linalg.pinv(terms)
    coefficients, leverage = inverse @ values, np.einsum("ij,ji->i", terms, inverse)
    return float(
        np.mean(((values - terms @ coefficients) / np.maximum(1 - leverage, 1e-9)) ** 2)
    ), coefficients
