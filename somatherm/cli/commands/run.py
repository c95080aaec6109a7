"""`somatherm run`."""

from typing import Annotated

import typer

import somatherm

from ... import reporting
from ...errors import RunError
from ...progress import progress_bar
from .. import options

MaxUnknownsOption = Annotated[
    int | None,
    typer.Option(
        "--max-unknowns",
        metavar="N",
        min=1,
        help="The size limit of refined meshes; by default 120,000 to 1,000,000, by the kind of solve.",
    ),
]


def run(
    case: options.CaseArgument,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
    check: options.CheckOption = False,
    tolerance: Annotated[
        str | None,
        typer.Option(
            metavar="KELVIN", help='Refine until the numerical error is within this, like "0.05 K".'
        ),
    ] = None,
    max_unknowns: MaxUnknownsOption = None,
) -> None:
    """Solve a case: temperatures, heat flows and limits."""
    loaded = options.case_from(case, settings)
    folder = options.output_folder(out, loaded.name)
    if max_unknowns and tolerance is None:
        loaded = loaded.with_values({"mesh.max_unknowns": max_unknowns})
    with progress_bar() as progress:
        if tolerance is None:
            result = somatherm.run(loaded, out=folder, progress=progress)
        else:
            result = somatherm.refine(
                loaded, tolerance=tolerance, max_unknowns=max_unknowns, out=folder, progress=progress
            )

    if as_json:
        options.print_json(result.figures)
    else:
        reporting.print_summary(result.figures)
        fields = "fields.pvd" if loaded.spec.time else "fields.vtu"
        reporting.say(f"Wrote {folder}: result.json, temperature.png, and {fields} for ParaView.")
    reporting.show_warnings(result.warnings)
    if check and not loaded.spec.limits:
        reporting.show_warnings(["--check has nothing to check, since the case has no [limits]"])
    if tolerance is not None and not result.figures["numerical_error"]["met"]:
        raise RunError("the tolerance is not met; the files hold the finest result, with its error bars")
    if check and result.verdict != "pass":
        raise typer.Exit(options.LIMIT_EXCEEDED)
