"""How far a run in a basis may be from the full equations' solution, and which of its residuals would improve it most.

With B = (K + s M)⁻¹ and the residual r, the error of the fast modes is B r at most, and the slow modes add up s B r
until they settle. The sketches give the 2-norm of both over all nodes. That is a bound, but far too large where r is
brief, as after a switch. There the run is compared with the one in the basis as it was before it last grew. That also
measures how much too large the bound was, and later runs in the same basis count on half of this excess.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from ..schedules import Moment
from .basis import SKETCHES
from .modes import accumulated, settling
from .stretches import Gauge, Stretch

# In tolerances: the bound that suffices alone; and the change, together with the bound on all that is not brief.
_BOUND, _CHANGE, _LASTING = 10.0, 2.0, 50.0
# No larger excess is counted on.
_MOST_EXCESS = 100.0
# The stretches are kept for reading them, up to this many pieces. Longer runs are integrated again.
_KEPT_PIECES = 20_000
# So many seeds of each kind are taken, if they have this share of the largest one's error.
_MOST_SEEDS, _LEAST_SHARE = 3, 0.05


@dataclass(frozen=True)
class Seed:
    """The mean state over a span of time, whose residual the basis should take in.

    Attributes:
        sketches: Its error, over the allowed one.
        interval: The seconds between the switches around it, and `age` those since the first of them.
    """

    coefficients: Floats
    rate: Floats
    moment: Moment
    sketches: Floats
    interval: float = math.inf
    age: float = math.inf

    @classmethod
    def over(cls, stretch: Stretch, low: int, high: int, sketches: Floats) -> "Seed":
        """The pieces from `low` to `high`, both included."""
        times, pieces = stretch.times, slice(low, high + 1)
        start, end = float(times[low]), float(times[high + 1])
        mean = np.diff(times)[pieces] @ stretch.mean[pieces] / (end - start)
        rate = (stretch.after[pieces] - stretch.before[pieces]).sum(axis=0) / (end - start)
        switches, place = (
            times[np.append(stretch.switches, -1)],
            np.searchsorted(stretch.switches, high, "right"),
        )
        spans = float(switches[place] - switches[place - 1]), end - float(switches[place - 1])
        return cls(
            mean, rate, Moment(end, (start + end) / 2, start), sketches, *(spans if low == high else ())
        )


@dataclass
class Check:
    """Reads a run's stretches.

    Args:
        shift: That of the sketches.
        factor: On the sketches, for conductances that are smaller than those they were made with.
        smaller: The free fields that the basis had before it last grew for this run, if it has.
        excess: The least ratio of the bound to the error that earlier runs in this basis have measured, if any has.

    Attributes:
        error: In kelvin; None if it is not small enough.
        bound: In kelvin.
        brief, lasting: The seeds with the largest residual in one piece, and on average over the shift's time.
        kept: The stretches, unless they are too many.
    """

    gauge: Gauge
    tolerance: float
    shift: float
    factor: float
    smaller: int | None
    excess: float | None = None
    error: float | None = None
    bound: float = 0.0
    brief: list[Seed] = field(default_factory=list)
    lasting: list[Seed] = field(default_factory=list)
    kept: list[Stretch] | None = None

    def read(self, stretches: Iterable[Stretch]) -> "Check":
        kept, count, change, largest_change, of_lasting = list[Stretch](), 0, 0.0, 0.0, 0.0
        excess = min(self.excess / 2, _MOST_EXCESS) if self.excess and not self.smaller else 1.0
        for_brief, for_lasting = max(_BOUND, _CHANGE * excess), _LASTING if self.smaller else _BOUND
        filtered, shadow = np.zeros((2, SKETCHES)), self.gauge.start[: self.smaller]
        for stretch in stretches:
            free = stretch.after[:, -len(self.gauge.start) :]
            allowed, count = self.tolerance * self.gauge.allowance(free), count + len(free)
            kept = [*kept, stretch] if count <= _KEPT_PIECES else []
            # The basis overestimates the slowest rate, if anything.
            rates = np.array([stretch.equations.modes().rates.min() / 2, self.shift])
            decay, gain = (each[..., None] for each in settling(rates, np.diff(stretch.times)))
            now = self.factor / math.sqrt(SKETCHES) * stretch.sketches
            states = accumulated(decay, self.shift * gain * now[:, None], filtered)
            filtered, (stored, recent) = states[-1], states[1:].swapaxes(0, 1)
            brief, lasting = now + stored, recent + stored
            self.bound = max(self.bound, float(np.linalg.norm(brief, axis=1).max()))
            of_lasting = max(of_lasting, float(np.linalg.norm(lasting, axis=1).max()))
            self._note(
                stretch, brief / (for_brief * allowed[:, None]), lasting / (for_lasting * allowed[:, None])
            )
            if self.smaller:
                earlier = (
                    stretch.equations.follow(stretch.signals, shadow).after
                    @ stretch.equations.modes(self.smaller).shapes
                )
                shadow, moved = (
                    earlier[-1],
                    self.gauge.kelvin(free - np.pad(earlier, ((0, 0), (0, free.shape[1] - self.smaller)))),
                )
                change, largest_change = (
                    max(change, float((moved / allowed).max())),
                    max(largest_change, float(moved.max())),
                )
        self.brief, self.lasting, self.kept = (
            _most_unlike(self.brief),
            _most_unlike(self.lasting),
            kept or None,
        )
        if self.smaller and not self.lasting and (change <= _CHANGE or not self.brief):
            self.error = min(self.bound, largest_change)
        elif not self.smaller and not self.brief and not (self.lasting and for_brief > _BOUND):
            self.error = min(self.bound, max(self.bound / excess, of_lasting))
        return self

    def _note(self, stretch: Stretch, brief: Floats, lasting: Floats) -> None:
        times = stretch.times
        self.brief += [
            Seed.over(stretch, row, row, brief[row]) for row in _unlike(brief) if times[row] < times[row + 1]
        ]
        for row in _unlike(lasting):
            low = min(
                int(np.searchsorted(times, times[row + 1] - 1 / self.shift)),
                int(np.searchsorted(times, times[row + 1])) - 1,
            )
            self.lasting.append(Seed.over(stretch, max(low, 0), row, lasting[row]))


def _most_unlike(seeds: list[Seed]) -> list[Seed]:
    return [seeds[row] for row in _unlike(np.array([each.sketches for each in seeds]))] if seeds else []


def _unlike(errors: Floats) -> list[int]:
    """The largest row, then the largest of what is unlike it, and so on, for as long as their norms exceed one."""
    rows: list[int] = []
    norms = np.linalg.norm(errors, axis=1)
    least = max(1.0, _LEAST_SHARE * float(norms.max()))
    while len(rows) < _MOST_SEEDS and norms.max() > least:
        rows.append(row := int(norms.argmax()))
        errors = errors - np.outer(errors @ errors[row], errors[row]) / norms[row] ** 2
        norms = np.linalg.norm(errors, axis=1)
    return rows
