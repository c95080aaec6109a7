"""`somatherm fit`."""

from pathlib import Path
from typing import Annotated

import typer

import somatherm

from ... import reporting
from ...errors import InputError
from ...progress import progress_bar
from .. import options


def fit(
    context: typer.Context,
    case: options.CaseArgument,
    to: Annotated[Path, typer.Option("--to", metavar="FILE", help="A table of measured temperatures.")],
    names: Annotated[
        list[str], typer.Option("--for", metavar="NAME...", help="The parameters or dotted paths to fit.")
    ],
    time: Annotated[
        str | None,
        typer.Option("--time", metavar="COLUMN", help="The column of times, if there are several."),
    ] = None,
    probes: Annotated[
        list[str] | None,
        typer.Option(
            "--probe", metavar="PROBE=COLUMN", help="The column with a probe's temperatures. Repeatable."
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option("--ignore", metavar="COLUMN", help="A column to leave out. Repeatable."),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            "--start", metavar="TIME", help="The time in the table at which the run starts, like 60s."
        ),
    ] = None,
    sheet: Annotated[
        str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")
    ] = None,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Fit inputs to measured temperatures, with confidence intervals."""
    loaded = options.case_from(case, settings)
    folder = options.output_folder(out, f"{loaded.name}-fit")
    with progress_bar() as progress:
        made = somatherm.fit(
            loaded,
            to,
            [*names, *context.args],
            out=folder,
            progress=progress,
            time=time,
            probes=_columns_by_probe(probes or []),
            ignore=ignore or (),
            start=start,
            sheet=sheet,
        )

    if as_json:
        options.print_json(made.figures)
    else:
        reporting.print_calibration(made.figures)
        reporting.say(f"Wrote {folder}: {reporting.fit_files_text(made)}.")
    reporting.show_warnings(made.figures["warnings"])


def _columns_by_probe(pairs: list[str]) -> dict[str, str]:
    columns = {}
    for pair in pairs:
        probe, _, column = (part.strip() for part in pair.partition("="))
        if not column or probe in columns:
            raise InputError(
                f'--probe {pair!r}: name each probe once, with its column, like --probe "skin=CH 1"'
            )
        columns[probe] = column
    return columns
