"""The report's budget: of the case as given, and for 95 % of the samples."""

from collections.abc import Sequence

from ... import simulation
from ...analysis.budget import Budget, answer_of
from ...analysis.uncertainty.inputs import number_of
from ...analysis.uncertainty.safe_budget import safe_budget
from ...analysis.uncertainty.sampling import Samples, SampleSolver
from ...case.case import Case
from ...case.parameters import reaches
from ...errors import InputError
from ...inputs import units
from ...progress import Progress
from ...simulation.result_types import Limits
from .report_types import ReportBudget

_HEATING = ("regions", "sources", "boundaries")


def power_of(case: Case) -> str | None:
    """The first parameter in watts that heats the model, or else the first power that is given directly."""
    names = [name for name in case.spec.parameters if reaches(case.document, name, _HEATING)]
    names += [f"{section}.{name}.power" for section in _HEATING for name in getattr(case.spec, section)]
    for name in names:
        try:
            number, unit = number_of(case, name)
        except InputError:
            continue
        if number >= 0 and units.parse_unit(unit).measures(units.POWER):
            return name
    return None


def budget_figures(
    case: Case,
    found: Budget,
    limits: Limits,
    at_budget: Sequence["simulation.Result"],
    samples: Samples | None,
    solver: SampleSolver,
    progress: Progress,
) -> ReportBudget:
    """`budget` of `report.json`: what `somatherm budget` prints, and `for_95_percent`.

    `at_budget` has the result at the budget with its error bars, if there are samples.
    """
    figures: ReportBudget = {
        **answer_of(found),
        "present": case.value(found.parameter),
        "for_95_percent": None,
    }
    if samples is None or not found.value:
        return figures
    safe, value = (
        safe_budget(case, found, limits, at_budget[0].figures["limits"], samples, solver, progress),
        None,
    )
    if safe.as_typed is not None:
        number, unit = units.split_quantity(safe.as_typed)
        value = float(f"{units.parse_unit(unit).to_si(number):.12g}")
    figures["for_95_percent"] = {
        "value": value,
        "as_typed": safe.as_typed,
        "governing_limit": safe.governing_limit,
        "passing_samples": safe.passing,
        "message": safe.message,
    }
    return figures
