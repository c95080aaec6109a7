"""`somatherm report`."""

from typing import TYPE_CHECKING, Annotated

import typer

import somatherm

from ... import reporting
from ...progress import progress_bar
from .. import options

if TYPE_CHECKING:
    from ...reporting.report.report_types import ReportFigures
from .run import MaxUnknownsOption


def report(
    case: options.CaseArgument,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    parameter: Annotated[
        str | None,
        typer.Option(
            "--for", metavar="PARAMETER", help="What to find the budget of; the first power by default."
        ),
    ] = None,
    samples: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            min=0,
            help="Of the uncertain inputs; 2,000, on a grid 512, or 64 where each needs a full solve. 0 for none.",
        ),
    ] = None,
    seed: options.SeedOption = 0,
    max_unknowns: MaxUnknownsOption = None,
    jobs: options.JobsOption = None,
    as_json: options.JsonOption = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with status 3 unless the verdict is pass.")
    ] = False,
) -> None:
    """Write one page with verdicts, error bars, uncertainty and every input."""

    folder = options.output_folder(out, f"{options.case_from(case, settings).name}-report")
    with progress_bar() as progress:
        figures = somatherm.report(
            case,
            options.set_values(settings),
            parameter=parameter,
            samples=samples,
            seed=seed,
            max_unknowns=max_unknowns,
            jobs=jobs,
            out=folder,
            progress=progress,
        ).figures
    if as_json:
        options.print_json(figures)
    else:
        _print(figures)
        reporting.say(f"Wrote {folder}: report.html, report.json and report.case.toml.")
    reporting.show_warnings(figures["warnings"])
    if check and figures["verdict"] != "pass":
        raise typer.Exit(options.LIMIT_EXCEEDED)


def _print(figures: "ReportFigures") -> None:

    reporting.say(f"{figures['title']}: {figures['verdict'] or 'no limits to judge'}", "bold")
    reporting.show(reporting.limits_table(figures["limits"]))
    reporting.say("")
    for name, limit in figures["limits"].items():
        exceeded = f" Exceeded in {reporting.probability_text(limit)}." if figures["uncertainty"] else ""
        reporting.say(f"{name}: {limit['reason']}{exceeded}")
    if budget := figures["budget"]:
        reporting.say(f"As given, {budget['message']}", "bold")
        if safe := budget["for_95_percent"]:
            reporting.say(safe["message"], "bold")
    reporting.say(figures["disclaimer"], "dim")
