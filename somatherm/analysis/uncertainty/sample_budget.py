"""What the trials so far say about one sample's own budget."""

import math
from collections.abc import Mapping

type Excesses = Mapping[str, float]


class SampleBudget:
    """As the search for a case's budget does, this assumes that less never fails where more passes.

    Args:
        slopes: How fast each limit's excess grows in the case as given; a guide until there are two trials.
    """

    def __init__(self, slopes: Excesses) -> None:
        self._slopes = slopes
        self._known: dict[float, Excesses] = {}
        self._passes_at, self._fails_at = -math.inf, math.inf

    def add(self, value: float, excesses: Excesses | None) -> None:
        """None stands for a solve that failed, which counts as exceeding."""
        if excesses is not None:
            self._known[value] = excesses
        if excesses is not None and max(excesses.values()) <= 0:
            self._passes_at = max(self._passes_at, value)
        else:
            self._fails_at = min(self._fails_at, value)

    def is_open(self, value: float) -> bool:
        return self._passes_at < value < self._fails_at

    def passes(self, value: float) -> bool:
        return value <= self._passes_at and value < self._fails_at

    def estimate(self) -> tuple[float, str | None]:
        """The budget by the secant through the two trials closest to a limit, and that limit."""
        if not self._known:
            return 0.0, None
        nearest, *others = sorted(self._known, key=lambda value: abs(max(self._known[value].values())))
        here = self._known[nearest]
        slopes = slopes_between(nearest, here, others[0], self._known[others[0]]) if others else self._slopes
        crossings = [(nearest - here[name] / slope, name) for name, slope in slopes.items()]
        # A limit that is exceeded and does not respond is exceeded at any value.
        crossings += [(0.0, name) for name, excess in here.items() if excess > 0 and name not in slopes]
        estimate, limit = min(crossings, default=(math.inf, None))
        return min(max(estimate, self._passes_at, 0.0), self._fails_at), limit


def slopes_between(one: float, at_one: Excesses, other: float, at_other: Excesses) -> Excesses:
    """Of the limits that come closer as the value grows."""
    rises = {name: at_other[name] - excess for name, excess in at_one.items()}
    return {
        name: rise / (other - one)
        for name, rise in rises.items()
        if rise * (other - one) > 0 and abs(rise) > 1e-7
    }
