"""The largest value of a parameter that meets every limit."""

import contextlib
import itertools
import math
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypedDict

from .. import simulation
from ..case.case import Case, as_case
from ..errors import InputError, RunError
from ..geometries import INNER_AIR
from ..inputs import units
from ..inputs.ranges import Span, Typed, typed
from ..progress import Progress, silent
from ..simulation.quantities import TOO_CLOSE
from ..simulation.result_types import LimitFigures, Limits, Verdict
from .budget_search import OF_TEMPERATURE, Found, Status, largest_passing

_SI_UNITS = [value.unit for value in vars(units).values() if isinstance(value, units.Kind)] + [
    "m^3/s",
    "V",
    "Pa*s",
    "Hz",
]
# A budget may be this uncertain; that of a temperature by this share of so many kelvin.
_TOLERATED, _DEGREES = 0.03, 5.0
_NO_BOUND = 1000.0
# In kelvin: how far a difference is tried that may also be negative, as a sensor's offset.
_OF_EITHER_SIGN = 20.0
# The value at which a control begins to act is sought down to this share of a tried one, and known to this share.
_FAR_BELOW, _ONSET = 1e-3, 0.02


class HottestPart(TypedDict):
    name: str
    max_degC: float


class BudgetAnswer(TypedDict):
    """The attributes of a `Budget`, which a report holds too."""

    parameter: str
    value: float | None
    unit: str
    governing_limit: str | None
    status: Status
    message: str
    as_typed: Typed | None
    lowest: float | None
    error: float | None
    verdict: Verdict
    hottest_part: HottestPart | None


class BudgetFigures(BudgetAnswer):
    limits: dict[str, LimitFigures]
    warnings: list[str]


@dataclass(frozen=True)
class Budget:
    """The answer to "how much may it be?".

    Attributes:
        value: In SI; None unless `status` is "found".
        status: "found", "none_passes", "all_pass", or "no_upper_bound" if only small values fail.
        as_typed: `value` in the unit that the case uses, as text for `--set`.
        result: The figures of a full solve at `value`, or else at the value that came closest.
        lowest: In SI, the least value that passes, if smaller ones fail too.
        error: In SI, how much lower `value` may be for the numerical error; None if that is unknown.
        verdict: "pass" if the answer can be relied on, "fail" if no value passes, and else "too close to call".
    """

    parameter: str
    value: float | None
    unit: str
    governing_limit: str | None
    status: Status
    message: str
    as_typed: Typed | None
    result: "simulation.Result" = field(repr=False)
    lowest: float | None = None
    error: float | None = None
    verdict: Verdict = "pass"

    @property
    def hottest_part(self) -> HottestPart | None:
        """The hottest region that is neither tissue nor enclosed air, at `value`."""
        peaks = {
            name: region.get("peak_degC", region["max_degC"])
            for name, region in self.result.figures["regions"].items()
            if name != INNER_AIR and "perfusion_out_W" not in region
        }
        return (
            {"name": (name := max(peaks, key=peaks.__getitem__)), "max_degC": peaks[name]} if peaks else None
        )

    @property
    def figures(self) -> BudgetFigures:
        """What `budget --json` prints."""
        return {**answer_of(self), "limits": self.result.figures["limits"], "warnings": self.result.warnings}


def answer_of(found: Budget) -> BudgetAnswer:
    return {
        "parameter": found.parameter,
        "value": found.value,
        "unit": found.unit,
        "governing_limit": found.governing_limit,
        "status": found.status,
        "message": found.message,
        "as_typed": found.as_typed,
        "lowest": found.lowest,
        "error": found.error,
        "verdict": found.verdict,
        "hottest_part": found.hottest_part,
    }


def excess(limit: LimitFigures) -> float:
    """How far a limit is exceeded, on a scale that is close to linear in the power."""
    if limit["criterion"] in ("max", "rise"):
        over = limit["value"] - limit["allowed"]
        if "doubt" in limit and "heads_for" in limit:  # The run is shorter than the contact.
            return over + _NO_BOUND if limit["heads_for"] is None else limit["heads_for"] - limit["allowed"]
    else:
        over = math.log(max(limit["value"] / limit["allowed"], 1e-9))
    return min(over, 0.0) if limit["passed"] else over


def check_budget(case: Case, parameter: str) -> tuple[float, str]:
    """The parameter's present number and unit, if a budget can be found for it."""
    if not case.spec.limits:
        raise InputError(
            'a budget needs limits; add one, like [limits.skin] with on = "skin" and max = "43 degC"'
        )
    present = case.value(parameter)
    try:
        number, unit = units.split_quantity(present)
    except InputError:
        raise InputError(
            f"{parameter}: a budget needs a number to start from, but the case gives {present!r}"
        ) from None
    case.with_values({parameter: present})
    return number, unit


def budget(
    case: Case | str | os.PathLike[str],
    parameter: str,
    values: Mapping[str, Any] | None = None,
    *,
    between: tuple[Any, Any] | None = None,
    progress: Progress = silent,
    simulator: "simulation.Simulator | None" = None,
) -> Budget:
    """Find the largest value of a parameter or dotted path at which every limit holds.

    Args:
        case: A case, a case file or a bundled case.
        parameter: What to vary.
        values: What to set first.
        between: The lowest and highest value to try; by default from zero up.
        progress: Is told how far the work has come.
        simulator: A `Simulator` whose mesh and basis may serve.
    """
    case = as_case(case, values)
    start, unit_text = check_budget(case, parameter)
    unit = units.parse_unit(unit_text)
    low, high = 0.0, math.inf
    if between:
        span = Span.between(*between)
        if units.parse_unit(span.unit).dimensions != unit.dimensions or not span.low < span.high:
            raise InputError(
                f"the range must run from a lower to a higher value like {case.value(parameter)!r}"
            )
        low, high = (units.parse_unit(span.unit).to_si(end) for end in (span.low, span.high))
    elif unit.offset:
        low, high = units.ZERO_CELSIUS - 100, units.ZERO_CELSIUS + 1000
    elif not unit_text and start <= 1 and not any(case.accepts(parameter, each) for each in (1.001, 2)):
        high = 1.0
    elif unit.measures(units.DIFFERENCE) and case.accepts(parameter, typed(-1.0, unit_text)):
        low, high, start = -_OF_EITHER_SIGN, _OF_EITHER_SIGN, max(start, 0.0)

    search = _Search(simulator or simulation.Simulator(), case, parameter, unit_text, (low, high), progress)
    found, number, result = search.run(unit.to_si(start or 1.0))
    if result.figures["provenance"].get("refinements"):  # The first search had a mesh that was too coarse.
        search.case, search.rough = result.case, found
        found, number, result = search.run(found.at or unit.to_si(start or 1.0))

    governing = max(result.figures["limits"], key=lambda name: found.beyond.get(name, 0.0))
    is_found, limits = found.status == "found", result.figures["limits"]
    error = max(search.shifts(found, limits).values()) if is_found and case.spec.mesh.estimate else 0.0
    verdict: Verdict = "pass" if is_found or found.status == "no_upper_bound" else result.verdict
    if verdict == "pass" and (
        error > search.tolerated(found) or any("doubt" in each for each in limits.values())
    ):
        verdict = TOO_CLOSE
    lowest = None if found.lowest is None else search.rounded(found.lowest, math.ceil)
    message = _message(found, search, number, lowest, governing)
    if found.refused and found.status in ("all_pass", "no_upper_bound"):
        message += f" The search ended there, since the case refuses higher values: {found.refused}."
        verdict = TOO_CLOSE if between and verdict == "pass" else verdict
    elif verdict == TOO_CLOSE:
        message += " This is too close to call; see the warnings."
    return Budget(
        parameter=parameter,
        value=float(f"{unit.to_si(number):.12g}") if is_found else None,
        unit=next((name for name in _SI_UNITS if units.parse_unit(name).dimensions == unit.dimensions), "SI")
        or "1",
        governing_limit=None if found.status == "all_pass" else governing,
        status=found.status,
        message=message,
        as_typed=typed(number, unit_text) if is_found else None,
        result=result,
        lowest=None if lowest is None else float(f"{unit.to_si(lowest):.12g}"),
        error=error if is_found and case.spec.mesh.estimate and math.isfinite(error) else None,
        verdict=verdict,
    )


@dataclass
class _Search:
    """A search, and the full solve that confirms it.

    Attributes:
        rough: An earlier search's answer, on too coarse a mesh. With it, each trial that needs a new mesh
            refines that as far as it must.
        _trials: For each value that was tried: whether a control throttles there, and whether a limit fails.
    """

    simulator: "simulation.Simulator"
    case: Case
    parameter: str
    unit_text: str
    between: tuple[float, float]
    progress: Progress
    rough: Found | None = None
    _trials: dict[float, tuple[bool, bool]] = field(default_factory=dict)

    @property
    def is_temperature(self) -> bool:
        return self.unit.is_temperature(units.split_quantity(self.case.value(self.parameter))[0])

    @cached_property
    def is_count(self) -> bool:
        number = units.split_quantity(self.case.value(self.parameter))[0]
        takes = (
            [self.case.accepts(self.parameter, number + more) for more in (0.5, 1)]
            if not self.unit_text
            else []
        )
        return takes == [False, True]

    @property
    def unit(self) -> units.Unit:
        return units.parse_unit(self.unit_text)

    def run(self, start: float) -> tuple[Found, float, "simulation.Result"]:
        """Also the answer in the case's unit, rounded down, and the result there."""
        found = self._largest(start, *self.between)
        if failing := self._failing_at_onset(found):
            # Of a power, the safe range is the one that starts at zero. Else it is the one that the case lies in.
            if failing < start and (self.is_temperature or found.lowest or found.status == "no_upper_bound"):
                found = self._largest(start, failing, self.between[1])
            else:
                found = self._largest(min(start, failing), self.between[0], failing)
        number, low = self.unit.from_si(found.at), self.unit.from_si(self.between[0])
        if found.status == "found":
            number = max(self.rounded(found.at, math.floor), low)
        for attempt in range(12):
            self.progress("confirming", None)
            result = self._earned(typed(number, self.unit_text), found, fields=True)
            is_stale = not self.rough and result.figures["provenance"].get("refinements")
            if (
                found.status != "found"
                or is_stale
                or max(map(excess, result.figures["limits"].values())) <= 0
            ):
                return found, number, result
            number = max(number - self._step(number) * 2**attempt, low)
        raise RunError(
            f"the limits do not hold near {self.parameter} = {typed(number, self.unit_text)}, where the search ended"
        )

    def _largest(self, start: float, low: float, high: float) -> Found:
        scale, spec = OF_TEMPERATURE if self.is_temperature else 1.0, self.case.spec
        precision = 1e-3 * scale if spec.time or self.rough else 2e-5
        saturates, may_turn = self.unit.measures(units.TIME), bool(spec.controls)
        return largest_passing(
            self._excesses, start, low, high, precision, saturates, scale, may_turn, self.is_count
        )

    def _failing_at_onset(self, found: Found) -> float | None:
        """A value that fails within the range which seems to pass. Limits turn where a control begins to act.

        A power that only just trips a thermostat keeps the sensor near its upper threshold, and a colder room gets more
        heat until the output is full.
        """
        low = found.at if found.status == "no_upper_bound" else found.lowest or found.tried[0]
        high = found.at if found.status == "found" else found.tried[1]
        tried = sorted(
            value for value in self._trials if low <= value <= high and found.status != "none_passes"
        )
        onset = _ONSET * (OF_TEMPERATURE if self.is_temperature else 1.0)
        for one, other in itertools.pairwise(tried):
            is_acting, least = self._trials[one][0], _FAR_BELOW * max(abs(one), abs(other))
            with contextlib.suppress(InputError):
                while is_acting != self._trials[other][0] and other - one > onset * max(abs(one), least):
                    self._excesses(trial := math.sqrt(one * other) if one > 0 else (one + other) / 2)
                    acts, fails = self._trials[trial]
                    if fails:
                        return trial
                    one, other = (trial, other) if acts == is_acting else (one, trial)
        return None

    def shown(self, si: float, digits: int = 12) -> Typed:
        return typed(float(f"{self.unit.from_si(si):.{digits}g}"), self.unit_text)

    def rounded(self, si: float, towards: Callable[[float], int]) -> float:
        step = self._step(number := self.unit.from_si(si))
        return towards(number / step) * step

    def tolerated(self, found: Found) -> float:
        return _TOLERATED * (_DEGREES if self.is_temperature else abs(found.at))

    def shifts(self, found: Found, limits: Limits) -> dict[str, float]:
        """How far each limit's error may move the edge."""
        shifts = {}
        for name, limit in limits.items():
            error = math.inf if limit["error"] is None else limit["error"]
            worst = limit | {"value": limit["value"] + error, "passed": False}
            reach = min(excess(worst), excess(worst) - excess(limit)) if "doubt" not in limit else 0.0
            shifts[name] = reach / max(abs(found.slopes[name]), 1e-300) if reach > 0 else 0.0
        return shifts

    def _step(self, number: float) -> float:
        if self.is_count:
            return 1.0
        size = 10.0 if self.is_temperature else abs(number) or 1.0
        return 10.0 ** (math.floor(math.log10(size)) - (3 if self.case.spec.time else 4))

    def _excesses(self, si: float) -> dict[str, float]:
        self.progress(f"trying {self.parameter} = {self.shown(si, 4)}", None)
        case = self.case.with_values({self.parameter: self.shown(si)})
        if self.rough and not self.simulator.keeps_its_mesh_for(case):
            result = self._earned(self.shown(si), self.rough, fields=False)
        else:
            result = self.simulator.run(case, fields=False, basis="learn")
        excesses = {name: excess(limit) for name, limit in result.figures["limits"].items()}
        is_acting = any(
            each["mean_output"] < 1 - 1e-9 for each in result.figures.get("controls", {}).values()
        )
        self._trials[si] = is_acting, max(excesses.values()) > 0
        return excesses

    def _earned(self, value: Typed, found: Found, fields: bool) -> "simulation.Result":
        def too_large(limits: Limits) -> list[str]:
            # Far from the edge, a trial only has to be on the right side.
            shifts = self.shifts(found, limits)
            return [
                name
                for name in limits
                if shifts[name] > self.tolerated(found) and limits[name]["verdict"] != "fail"
            ]

        case, has_edge = (
            self.case.with_values({self.parameter: value}),
            found.status in ("found", "no_upper_bound"),
        )
        return simulation.solve_adaptively(
            self.simulator, case, fields, is_too_large=too_large if has_edge else None
        )


def _message(found: Found, search: _Search, number: float, lowest: float | None, governing: str) -> str:
    parameter, tried = (
        search.parameter,
        f"from {search.shown(found.tried[0], 4)} to {search.shown(found.tried[1], 4)}",
    )
    value = typed(number, search.unit_text) if found.status == "found" else search.shown(found.at, 4)
    solved = " that could be solved" if found.refused else ""
    floor = "" if lowest is None else f"must be at least {typed(lowest, search.unit_text)}, and "
    return {
        "found": f"{parameter} {floor}may be at most {value}. The limit that governs is {governing!r}.",
        "none_passes": f"No value of {parameter} passes: {governing!r} is exceeded at every value tried, {tried}.",
        "all_pass": f"Every value of {parameter}{solved} passes: no limit is reached at any value tried, {tried}.",
        "no_upper_bound": (
            f"{parameter} has no largest value: larger is safer. It must be at least {value} to meet "
            f"{governing!r}; values were tried {tried}."
        ),
    }[found.status]
