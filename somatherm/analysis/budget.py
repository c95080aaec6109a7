"""The largest value of a parameter that meets every limit."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypedDict

from .. import simulation
from ..case.case import Case, as_case
from ..errors import InputError
from ..geometries import INNER_AIR
from ..inputs import units
from ..inputs.ranges import Span, Typed, typed
from ..progress import Progress, silent
from ..simulation.quantities import TOO_CLOSE
from ..simulation.result_types import LimitFigures, Verdict
from .budget_search import Found, Status
from .budget_trials import Search

_SI_UNITS = [value.unit for value in vars(units).values() if isinstance(value, units.Kind)] + [
    "m^3/s",
    "V",
    "Pa*s",
    "Hz",
]
# In kelvin: how far a difference is tried that may also be negative, as a sensor's offset.
_OF_EITHER_SIGN = 20.0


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

    search = Search(simulator or simulation.Simulator(), case, parameter, unit_text, (low, high), progress)
    found, number, result = search.run(unit.to_si(start or 1.0))
    if result.figures["provenance"].get("refinements"):  # The first search had a mesh that was too coarse.
        search.case, search.rough = result.case, found
        found, number, result = search.run(found.at if found.at > 0 else unit.to_si(start or 1.0))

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


def _message(found: Found, search: Search, number: float, lowest: float | None, governing: str) -> str:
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
