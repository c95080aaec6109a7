"""An entry of `[uncertainty]` as a distribution, in the unit that the case gives its input."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from ...case.uncertainty import LogNormal, Normal, Spread, Triangular, Uniform
from ...errors import InputError
from ...geometries import Floats
from ...inputs.ranges import Typed, number_in, typed
from ...inputs.units import parse_unit, split_quantity

# Shares of exactly 0 or 1 would be infinitely far out in a normal distribution.
_EDGE = 1e-9


@dataclass(frozen=True)
class Uncertain:
    """An input with its distribution.

    Attributes:
        nominal: The case's own value, in `unit`.
        origin: "case", or "library" for a tissue's default range.
        law: A frozen SciPy distribution.
    """

    name: str
    nominal: float
    unit: str
    description: str
    origin: str
    law: Any
    is_log: bool = False

    def numbers(self, shares: Floats) -> Floats:
        return np.asarray(self.law.ppf(np.clip(shares, _EDGE, 1 - _EDGE)))

    def values(self, shares: Floats) -> list[Typed]:
        return [typed(number, self.unit) for number in self.numbers(shares).tolist()]

    def standardised(self, shares: Floats) -> Floats:
        """About -1 to 1, on the scale in which the distribution is even or symmetric."""
        numbers = self.numbers(np.append(shares, [0.001, 0.999]))
        numbers = np.log(numbers) if self.is_log else numbers
        return np.asarray(2 * (numbers[:-2] - numbers[-2]) / (numbers[-1] - numbers[-2]) - 1)

    @property
    def covers_nominal(self) -> bool:
        low, high = self.numbers(np.array([1e-6, 1 - 1e-6]))
        slack = 1e-3 * (high - low)
        return bool(low - slack <= self.nominal <= high + slack)


def uncertain(name: str, present: object, spread: Spread, origin: str) -> Uncertain:
    """`present` is the input's value in the case."""
    nominal, unit = split_quantity(present)
    is_log = spread.kind.startswith("log")
    if is_log and parse_unit(unit).offset:
        raise InputError(f"{spread.kind} needs a scale that starts at zero; use uniform or normal")
    law, description = _law(spread, nominal, unit)
    return Uncertain(name, nominal, unit, f"{description} {unit}".strip(), origin, law, is_log)


def _law(spread: Spread, nominal: float, unit: str) -> tuple[Any, str]:
    def number(key: str, default: float) -> float:
        value = getattr(spread, key, None)
        return default if value is None else number_in(value, unit)

    low, high = number("low", -math.inf), number("high", math.inf)
    if not low < high:
        raise InputError(f'the lower end, {low:g}, must lie below the upper, {high:g}; or write "fixed"')
    span = f"{low:.4g} to {high:.4g}"
    if isinstance(spread, Uniform):
        if spread.kind == "uniform":
            return stats.uniform(low, high - low), f"uniform, {span}"
        if low <= 0:
            raise InputError("log_uniform needs both ends above zero")
        return stats.loguniform(low, high), f"log-uniform, {span}"
    if isinstance(spread, Triangular):
        if not low <= (mode := number("mode", nominal)) <= high:
            raise InputError(f"the mode, {mode:g}, must lie between `low` and `high`; give `mode`")
        return stats.triang(
            (mode - low) / (high - low), low, high - low
        ), f"triangular, mode {mode:.4g}, {span}"
    if isinstance(spread, LogNormal):
        if (median := number("median", nominal)) <= 0 or spread.factor <= 1:
            raise InputError("log_normal needs a `median` above zero and a `factor` above 1")
        law = stats.lognorm(math.log(spread.factor), scale=median)
        return law, f"log-normal, factor {spread.factor:g}, median {median:.4g}"
    assert isinstance(spread, Normal)
    mean = number("mean", nominal)
    sd = _deviation(spread.sd, mean, unit)
    cut = f", cut to {span}" if math.isfinite(low) or math.isfinite(high) else ""
    return stats.truncnorm(
        (low - mean) / sd, (high - mean) / sd, mean, sd
    ), f"normal, {mean:.4g} ± {sd:.3g}{cut}"


def _deviation(given: object, mean: float, unit: str) -> float:
    """A difference, so that "2 K" and "2 degC" are the same."""
    number, own = split_quantity(given)
    if own == "%":
        if parse_unit(unit).offset:
            raise InputError('a temperature\'s `sd` cannot be in %; write it like "2 K"')
        sd = number / 100 * abs(mean)
    else:
        number_in(given, unit)  # It refuses a unit of another kind.
        sd = number * parse_unit(own).factor / parse_unit(unit).factor
    if sd <= 0:
        raise InputError('`sd` must come to more than zero; or write "fixed"')
    return sd
