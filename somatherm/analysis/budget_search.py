"""Finding where limits start to fail along one number, with few trials.

It assumes that each limit moves one way only as the number grows.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ..errors import InputError

type Excesses = dict[str, float]
type Status = Literal["found", "none_passes", "all_pass", "no_upper_bound"]

_REACH = 1e6
_MAX_TRIALS, _HALVINGS = 60, 10
_A_DAY = 86_400.0
# Steps in a temperature are shares of about 5 K, and not of its 300 K above absolute zero.
OF_TEMPERATURE = 1 / 60


@dataclass(frozen=True)
class Found:
    """Where the search ended.

    Attributes:
        at: The passing value at the edge, or without an edge the value that came closest to one.
        beyond: Each limit's excess just past it.
        tried: The lowest and highest value that could be solved.
        lowest: The passing value at the lower edge, if smaller values fail too.
        slopes: Of each limit's excess at `at`.
        refused: Why a value above those tried is invalid, if one was.
    """

    status: Status
    at: float
    beyond: Excesses
    tried: tuple[float, float]
    lowest: float | None
    slopes: Excesses
    refused: str = ""


class _Trials:
    def __init__(
        self, excesses: Callable[[float], Excesses], precision: float, scale: float, is_count: bool
    ) -> None:
        self._is_count, self.refused = is_count, dict[float, str]()
        self._excesses, self._precision, self._scale = excesses, precision, scale
        self.known: dict[float, Excesses] = {}

    def worst(self, value: float) -> float:
        if value not in self.known:
            self.known[value] = self._excesses(value)
        return max(self.known[value].values())

    def is_valid(self, value: float) -> bool:
        try:
            self.worst(value)
        except InputError as error:
            self.refused[value] = str(error)
            return False
        return True

    def snapped(self, value: float) -> float:
        return float(math.ceil(value)) if self._is_count else value

    def lowest_valid(self, low: float, valid: float) -> float:
        tries = (self.snapped(low + share * (valid - low)) for share in (0, 1e-3, 0.03, 0.3))
        if (found := next(filter(self.is_valid, tries), None)) is not None:
            return found
        # Another value bounds this one, as a thermostat's lower threshold bounds its upper one.
        for _ in range(_HALVINGS):
            if not self.is_valid(middle := self.snapped((low + valid) / 2)):
                low = middle
            elif self.worst(valid := middle) <= 0:
                break
        return valid

    def crossings(self, one: float, other: float) -> list[float]:
        """Where each limit's excess, drawn straight through two trials, is zero."""
        first, second = self.known[one], self.known[other]
        return [
            one + (other - one) * first[name] / (first[name] - second[name])
            for name in first
            if first[name] != second[name]
        ]

    def edge(self, passing: float, failing: float) -> tuple[float, float]:
        """Narrow a bracket by the secant through the latest two trials, or else by halving it."""
        latest, widths = (passing, failing), [math.inf] * 3
        while (width := abs(failing - passing)) > (
            least := max(self._precision * max(abs(passing), abs(failing)), self._is_count)
        ):
            inside = [
                x for x in self.crossings(*latest) if min(passing, failing) <= x <= max(passing, failing)
            ]
            trial = min(inside, key=lambda x: abs(x - passing), default=None)
            if trial is None or width > widths[-3] / 2:
                trial = (passing + failing) / 2
            # Stepping just past a converged estimate closes the bracket from the other side.
            trial = min(max(trial, min(passing, failing) + 0.5 * least), max(passing, failing) - 0.5 * least)
            trial = min(self.snapped(trial), max(passing, failing) - self._is_count)
            passing, failing = (trial, failing) if self.worst(trial) <= 0 else (passing, trial)
            latest, widths = (latest[1], trial), [*widths, width]
            if len(widths) > _MAX_TRIALS:
                break
        return passing, failing

    def slopes(self, at: float) -> Excesses:
        """By the nearest trial that is far enough away not to show noise."""
        other = min(
            self.known,
            key=lambda value: (
                abs(value - at) < 0.05 * self._scale * abs(at) or value == at,
                abs(value - at),
            ),
        )
        return {
            name: (self.known[other][name] - excess) / (other - at) if other != at else 0.0
            for name, excess in self.known[at].items()
        }

    def lower_edge(self, low: float, passing: float, may_turn: bool) -> float | None:
        """The least value that passes, if some below it fail. They can only if some limit recedes, or may turn."""
        if may_turn or min(self.slopes(passing).values()) * passing < -1e-6:
            self.lowest_valid(low, min(value for value in self.known if self.worst(value) <= 0))
        failing = max(
            (value for value in self.known if value < passing and self.worst(value) > 0), default=None
        )
        if failing is None or passing - failing < 10 * self._precision * passing:
            return None
        return self.edge(min(value for value in self.known if value > failing), failing)[0]

    def climb(
        self, start: float, high: float, until_passing: bool, saturates: bool
    ) -> tuple[float, float | None]:
        """Go up until the verdict turns. Returns the last value before that, and the first after."""
        here, invalid, scale = start, math.inf, self._scale
        while here < high and invalid - here > max(1e-2 * scale * here, self._is_count):
            earlier = max((value for value in self.known if value < here), default=None)
            aims = (
                [(1 + 0.02 * scale) * x for x in self.crossings(earlier, here) if x > here]
                if earlier is not None
                else []
            )
            aim = min([*aims, (1 + (0.5 if earlier is None else 9) * scale) * here])
            trial = self.snapped(min(max(aim, (1 + 0.2 * scale) * here), high, (here + invalid) / 2))
            if not self.is_valid(trial):
                invalid = trial
                continue
            if (self.worst(trial) <= 0) == until_passing:
                return here, trial
            changes = [self.known[trial][name] - excess for name, excess in self.known[here].items()]
            is_steady = saturates and trial >= max(4 * here, _A_DAY) and max(map(abs, changes)) < 1e-3
            is_receding = not until_passing and trial >= 20 * start and max(changes) <= 0 and min(changes) < 0
            if is_steady or is_receding:
                return trial, None
            here = trial
        return here, None


def largest_passing(
    excesses: Callable[[float], Excesses],
    start: float,
    low: float,
    high: float,
    precision: float,
    saturates: bool,
    scale: float = 1.0,
    may_turn: bool = False,
    is_count: bool = False,
) -> Found:
    """Search from `start`, between `low` and `high`.

    Args:
        excesses: Gives each limit's excess, positive if it fails; raises `InputError` for an invalid value.
        start: A valid value above zero.
        low: The lowest value to try. If it is invalid, the search starts a little above.
        high: The highest; at most a million times `start` is tried.
        precision: Relative, of the answer.
        saturates: Whether the number is a duration, which stops mattering once the state is steady.
        scale: A factor on the steps, which are shares of the number.
        may_turn: Whether a limit that grows at the answer may recede at lower values, so that the lowest is tried too.
        is_count: Whether only whole numbers are valid.
    """
    trials = _Trials(excesses, precision, scale, is_count)
    start = min(max(start, low), high)
    high = high if math.isfinite(high) else _REACH * start

    def found(status: Status, at: float, beyond: float) -> Found:
        lowest = trials.lower_edge(low, at, may_turn) if status == "found" else None
        tried = min(trials.known), max(trials.known)
        refused = trials.refused.get(
            min((each for each in trials.refused if each > tried[1]), default=math.inf), ""
        )
        return Found(status, at, trials.known[beyond], tried, lowest, trials.slopes(at), refused)

    lower_edge = None
    if trials.worst(start) > 0:
        bottom = trials.lowest_valid(low, start)
        if trials.worst(bottom) <= 0:
            return found("found", *trials.edge(bottom, start))
        # Zero may be invalid, as for a duration, and the edge still lie far below the start.
        lower = trials.snapped(low + 1e-3 * (bottom - low))
        if (
            lower < bottom
            and trials.worst(bottom) < trials.worst(start)
            and trials.is_valid(lower)
            and trials.worst(lower) <= 0
        ):
            return found("found", *trials.edge(lower, bottom))
        # One limit may fail at the bottom and another at the start, with room between them.
        for between in sorted(x for x in trials.crossings(bottom, start) if bottom < x < start):
            if (
                trials.worst(
                    inside := trials.snapped(min(between + 0.02 * (start - bottom), (between + start) / 2))
                )
                <= 0
            ):
                return found("found", *trials.edge(inside, start))
        failing = [name for name, excess in trials.known[start].items() if excess > 0]
        improving = bottom == start or all(
            trials.known[start][name] < trials.known[bottom][name] for name in failing
        )
        last, passing = trials.climb(start, high, True, saturates) if improving else (start, None)
        if passing is None:
            closest = min(trials.known, key=trials.worst)
            return found("none_passes", closest, closest)
        start, lower_edge = passing, (passing, last)

    last, failed = trials.climb(start, high, False, saturates)
    if failed is not None:
        return found("found", *trials.edge(last, failed))
    if lower_edge is None:
        bottom = trials.lowest_valid(low, start)
        if trials.worst(bottom) <= 0:
            closest = max(trials.known, key=trials.worst)
            return found("all_pass", closest, closest)
        lower_edge = start, bottom
    return found("no_upper_bound", *trials.edge(*lower_edge))
