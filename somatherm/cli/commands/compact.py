"""`somatherm compact`."""

from typing import Annotated

import typer

import somatherm

from ... import reporting
from ...progress import progress_bar
from .. import options


def compact(
    case: options.CaseArgument,
    period: Annotated[
        str, typer.Option("--period", metavar="TIME", help="The sampling period, like 100ms.")
    ] = "1s",
    states: Annotated[
        int | None,
        typer.Option("--states", metavar="N", help="The most states; 10, or 6 for each input, by default."),
    ] = None,
    error: Annotated[
        str, typer.Option("--error", metavar="SHARE", help="The wanted error, as a share of the rise.")
    ] = "1%",
    at: Annotated[
        str | None,
        typer.Option(
            "--at",
            metavar="SHARE",
            help="The share of full power at which a nonlinear case is linearised; its mean power by default.",
        ),
    ] = None,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with status 3 if the wanted error is missed.")
    ] = False,
) -> None:
    """Make a small state-space model, with C code for firmware."""
    loaded = options.case_from(case, settings)
    folder = options.output_folder(out, f"{loaded.name}-compact")
    with progress_bar() as progress:
        figures = somatherm.compact(
            loaded, period=period, states=states, error=error, at=at, out=folder, progress=progress
        ).figures

    if as_json:
        options.print_json(figures)
    else:
        reporting.print_compact_model(figures)
        reporting.say(f"Wrote {folder}: model.json, model.c and comparison.png.")
    reporting.show_warnings(figures["warnings"])
    if check and not figures["is_within_wanted"]:
        raise typer.Exit(options.LIMIT_EXCEEDED)
