"""The keys of `report.json`."""

from typing import TypedDict

from ...analysis.budget import BudgetAnswer
from ...analysis.uncertainty.uncertainty_types import SampledLimit, UncertaintyFigures
from ...inputs.ranges import Typed
from ...simulation.result_types import NumericalError, Provenance, TitledFigures, Verdict


class SafeBudgetFigures(TypedDict):
    value: float | None
    as_typed: Typed | None
    governing_limit: str | None
    passing_samples: int
    message: str


class ReportBudget(BudgetAnswer):
    present: Typed
    for_95_percent: SafeBudgetFigures | None


class InputFigures(TypedDict):
    name: str
    value: str
    source: str
    mark: str
    reason: str


class ReportFigures(TypedDict):
    format: int
    title: str
    verdict: Verdict | None  # None without limits.
    limits: dict[str, SampledLimit]
    budget: ReportBudget | None
    heat_in_W: dict[str, float]
    numerical_error: NumericalError
    uncertainty: UncertaintyFigures | None
    inputs: list[InputFigures]
    assumptions: list[str]
    warnings: list[str]
    disclaimer: str
    command: str
    provenance: Provenance
    result: TitledFigures
