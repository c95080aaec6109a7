"""The error of one figure, from its values as cells or steps shrink.

The grid convergence index is Roache's (1994), "Perspective: a method for uniform reporting of grid
refinement studies", with his safety factors.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from scipy import optimize, special

from ...simulation.result_types import Behaviour

_SAFETY, _SAFETY_IN_DOUBT = 1.25, 3.0
# Three values cannot prove a high order, so the index never counts on more than this one.
_HIGHEST_TRUSTED = 2.0
_LOWEST_TRUSTED = 0.25
_NO_ORDER, _SEARCHED = 0.05, 40.0


@dataclass(frozen=True)
class Convergence:
    """A figure on successive levels, coarsest first.

    Attributes:
        order: Observed on the last three levels, if they approach a limit from one side.
        extrapolated: Richardson's limit, where there is an order.
        gci: The grid convergence index of the finest level, in the figure's own unit.
    """

    values: tuple[float, ...]
    behaviour: Behaviour
    order: float | None
    extrapolated: float | None
    gci: float

    def error(self, level: int) -> float:
        """The bar on one level's value: its way to the finest, and that one's own bar."""
        return abs(self.values[level] - self.values[-1]) + self.gci


def converge(
    values: Sequence[float],
    formal_order: float,
    noise: float,
    trusted: bool = True,
    ratios: Sequence[float] = (2.0, 2.0),
) -> Convergence:
    """Judge a figure's values on two or more levels.

    Args:
        values: Coarsest first.
        formal_order: The method's order on smooth problems.
        noise: Changes this small come from the solver's tolerance.
        trusted: False where even a fitting order may be chance, which takes the larger safety factor.
        ratios: By how much cells or steps shrank from level to level, up to the last.
    """
    values, ratio = tuple(values), ratios[-1]
    last = values[-1] - values[-2]
    if len(values) == 2:
        gci = _SAFETY_IN_DOUBT * abs(last) / (ratio - 1) + noise
        return Convergence(values, "two levels", None, None, gci)
    before = values[-2] - values[-3]
    if max(abs(last), abs(before)) <= noise:
        return Convergence(values, "settled", None, values[-1], noise)

    def shrinkage(order: float) -> float:
        """The change before over the last change, at this order. `exprel` carries it through zero."""
        earlier, later = math.log(ratios[-2]), math.log(ratio)
        return float(earlier * special.exprel(order * earlier) / (later * special.exprel(-order * later)))

    observed = max(abs(before), noise / 100) / max(abs(last), noise / 100)
    observed = min(max(observed, shrinkage(-_SEARCHED)), shrinkage(_SEARCHED))
    rate = float(optimize.brentq(lambda order: shrinkage(order) - observed, -_SEARCHED, _SEARCHED))
    is_monotone = before * last > 0 and abs(last) > noise / 100
    behaviour: Behaviour = "irregular"
    if is_monotone and rate <= _NO_ORDER:
        behaviour = "diverging"
    elif is_monotone and formal_order - 1.1 <= rate <= formal_order + 1.3:  # Nodes can gain one order.
        behaviour = "asymptotic"
    elif before * last < 0:
        behaviour = "oscillating"

    # Two levels may agree by chance, so the last change counts as no less than the order predicts.
    change = max(abs(last), abs(before) / shrinkage(formal_order + 1))
    order = min(max(rate, _LOWEST_TRUSTED if is_monotone else 1.0), _HIGHEST_TRUSTED)
    safety = _SAFETY if behaviour == "asymptotic" and trusted else _SAFETY_IN_DOUBT
    gci = safety * change / (ratio**order - 1) + noise
    if not is_monotone or behaviour == "diverging":
        return Convergence(values, behaviour, None, None, gci)
    remaining = last / (ratio**rate - 1)
    return Convergence(values, behaviour, rate, values[-1] + remaining, max(gci, abs(remaining)))
