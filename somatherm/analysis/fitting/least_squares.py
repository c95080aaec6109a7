"""Least squares with confidence intervals, and a check that the unknowns can be told apart."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from ...errors import InputError, RunError

type Floats = NDArray[np.float64]
type Residuals = Callable[[dict[str, float]], Floats]

CONFIDENCE = 0.95
# An interval wider than a factor of two either way says little, and its linearisation no longer holds.
_WIDEST = math.log(2)
_ALIKE = 0.99
_AT_BOUND = 1e-3
# Of an unknown's largest effect on any point.
_NO_EFFECT = 1e-3


@dataclass(frozen=True)
class Unknown:
    """A value to find, from `start` and between `low` and `high`.

    Attributes:
        scale: None for a positive value, which is fitted by its logarithm. For one that may have either
            sign, the size of a change that matters, such as 10 K for a temperature.
    """

    name: str
    start: float
    low: float = -math.inf
    high: float = math.inf
    scale: float | None = None

    def __post_init__(self) -> None:
        if not self.low <= self.start <= self.high or self.low == self.high:
            raise InputError(f"{self.name} must start between its bounds, {self.low:g} and {self.high:g}")
        if self.scale is None and self.start <= 0:
            raise InputError(f"{self.name} must start above zero")

    def encode(self, value: float) -> float:
        """The optimiser's variable. It starts at 1, since SciPy's first step is as long as the start."""
        if self.scale is not None:
            return 1 + (value - self.start) / self.scale
        return 1 + math.log(value / self.start) if value > 0 else -math.inf

    def decode(self, variable: float) -> float:
        if self.scale is not None:
            return float(self.start + (variable - 1) * self.scale)
        return self.start * math.exp(variable - 1) if variable < 500 else math.inf


@dataclass(frozen=True)
class Estimate:
    """A fitted value and its interval.

    Attributes:
        doubt: Empty if the data determine the value. Else the reason why not, to follow its name in a
            sentence; the value should then not be reported as a result.
    """

    value: float
    low: float
    high: float
    doubt: str = ""


@dataclass(frozen=True, eq=False)
class Fit:
    """The best values. `correlation` and `jacobian`, by the encoded values, are in the order of `estimates`.

    Attributes:
        least_variance: What the noise has at least, as a mean over the residuals.
    """

    estimates: dict[str, Estimate]
    residuals: Floats
    correlation: Floats
    jacobian: Floats
    least_variance: float = 0.0

    @property
    def values(self) -> dict[str, float]:
        return {name: estimate.value for name, estimate in self.estimates.items()}

    @property
    def squares(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.residuals) - len(self.estimates)

    def improves_on(self, simpler: "Fit", confidence: float = 0.99) -> bool:
        """Whether the further unknowns explain more than noise would: the F-test for nested models."""
        further = len(self.estimates) - len(simpler.estimates)
        needed = special.fdtri(further, self.degrees_of_freedom, confidence)
        variance = max(self.squares / self.degrees_of_freedom, self.least_variance)
        return bool((simpler.squares - self.squares) / further > needed * variance)


def fit_least_squares(
    residuals: Residuals, unknowns: Sequence[Unknown], step: float = 1e-5, least_noise: float | Floats = 0.0
) -> Fit:
    """Minimise the sum of squared residuals, and say how well the data fix each unknown.

    The intervals are linearised, at `CONFIDENCE`, and take the noise from the residuals. They assume that
    the model is right and that the points' errors are independent.

    Args:
        residuals: Model minus measurement, weighted, for values given by name.
        unknowns: What to find.
        step: The relative step of the central differences. Raise it for a model with numerical noise.
            Unknowns whose effects differ by less than this share count as inseparable.
        least_noise: A standard deviation that the noise has at least, even if the residuals vanish by chance;
            one for all residuals, or one for each.

    Raises:
        InputError: If there are too few residuals.
        RunError: If the search does not converge.
    """

    def at(variables: Floats) -> Floats:
        return residuals({each.name: each.decode(x) for each, x in zip(unknowns, variables, strict=True)})

    start = np.ones(len(unknowns))
    if (count := len(at(start))) <= len(unknowns):
        raise InputError(
            f"{count} measured values cannot give {len(unknowns)} unknowns with intervals; measure more, or fit fewer"
        )
    low, high = np.array([(each.encode(each.low), each.encode(each.high)) for each in unknowns]).T

    def jacobian(variables: Floats) -> Floats:
        # SciPy's own step is a share of the variable, and so vanishes where that passes zero.
        shifts = step * np.eye(len(variables))
        pairs = zip(np.maximum(variables - shifts, low), np.minimum(variables + shifts, high), strict=True)
        return np.column_stack([(at(above) - at(below)) / (above - below).sum() for below, above in pairs])

    found = optimize.least_squares(at, start, jacobian, (low, high), ftol=1e-10, gtol=1e-14)
    if not found.success:
        raise RunError("the fit did not converge; start nearer to the answer, or fit fewer unknowns")

    # A point that no unknown can move, such as the start of a run, agrees with the model whatever the noise is.
    effects = np.abs(found.jac)
    telling = (effects > _NO_EFFECT * effects.max(axis=0)).any(axis=1)
    spare = int(telling.sum() - effects.any(axis=0).sum())
    rows = telling if spare > 0 and telling.sum() > len(unknowns) else np.ones(count, dtype=bool)
    floor = np.broadcast_to(least_noise, count)
    errors, correlation, lost = _uncertainty(found.jac[rows], found.fun[rows], step, floor[rows])
    widths = errors * special.stdtrit(max(spare, 1), (1 + CONFIDENCE) / 2)
    estimates = {}
    for index, (each, x, width) in enumerate(zip(unknowns, found.x, widths, strict=True)):
        alike = (np.abs(correlation[index]) > _ALIKE) & (np.arange(len(unknowns)) != index)
        # An unknown that moves with an undetermined one cannot trust its own linearised width.
        widest = _WIDEST / 4 if (widths[alike] > _WIDEST).any() else _WIDEST
        doubt = ""
        if not found.jac[:, index].any():
            doubt = "has no effect on the data"
        elif spare < 1 and not lost[index]:
            doubt, width = "moves too few readings to leave one that shows the noise", math.inf
        elif lost[index] or width > widest:
            names = [unknowns[other].name for other in np.flatnonzero(alike).tolist()]
            others = " and ".join(names) or (lost[index] and "the other unknowns")
            doubt = f"cannot be told apart from {others}" if others else "is lost in the noise"
        elif min(x - low[index], high[index] - x) < _AT_BOUND:
            doubt = "ended at a bound of its range"
        width = math.inf if lost[index] else width
        estimates[each.name] = Estimate(each.decode(x), each.decode(x - width), each.decode(x + width), doubt)
    return Fit(estimates, found.fun, correlation, found.jac, float(np.mean(floor**2)))


def _uncertainty(
    jacobian: Floats, residuals: Floats, resolution: float, least_noise: Floats
) -> tuple[Floats, Floats, NDArray[np.bool_]]:
    """The standard errors, their correlation, and which unknowns can change unseen by the data."""
    norms = np.linalg.norm(jacobian, axis=0)
    norms[norms == 0] = 1.0
    left, singular, right = np.linalg.svd(jacobian / norms, full_matrices=False)
    unseen = singular < resolution
    lost = np.linalg.norm(right[unseen], axis=0) > 0.01

    response = (right[~unseen].T / singular[~unseen]) @ left[:, ~unseen].T / norms[:, None]
    variance = (residuals @ residuals) / (len(residuals) - (~unseen).sum())
    even = response**2 @ np.maximum(variance, least_noise**2)
    # Where the noise differs between points, the even estimate can be too small; the sandwich (HC2) is not.
    leverage = (left[:, ~unseen] ** 2).sum(axis=1)
    uneven = response**2 @ (residuals**2 / np.maximum(1 - leverage, resolution))

    covariance = (right.T / np.maximum(singular, resolution) ** 2) @ right
    spread = np.sqrt(np.diag(covariance))
    return np.sqrt(np.maximum(even, uneven)), covariance / np.outer(spread, spread), lost
