"""`somatherm run`."""

from typing import Annotated

import typer

import somatherm

from ... import reporting, storage
from ...errors import RunError
from ...progress import progress_bar
from .. import options, saving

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
    no_picture: options.NoPictureOption = False,
) -> None:
    """Solve a case: temperatures, heat flows and limits."""
    loaded = options.case_from(case, settings)
    folder = options.output_folder(out, loaded.name)
    if max_unknowns and tolerance is None:
        loaded = loaded.with_values({"mesh.max_unknowns": max_unknowns})
    storage.check_for_run(folder, loaded, picture=not no_picture)
    with progress_bar() as progress:
        if tolerance is None:
            result = somatherm.run(loaded, progress=progress)
        else:
            result = somatherm.refine(
                loaded, tolerance=tolerance, max_unknowns=max_unknowns, progress=progress
            )

    with saving.summary_first(result, folder, not no_picture):
        if not as_json:
            reporting.print_summary(result.figures)
    if as_json:
        options.print_json(result.figures)
    else:
        first = "result.json" if no_picture else "result.json, temperature.png,"
        fields = "fields.pvd" if loaded.spec.time else "fields.vtu"
        reporting.say(f"Wrote {folder}: {first} and {fields} for ParaView.")
    if check and not loaded.spec.limits:
        reporting.show_warnings(["--check has nothing to check, since the case has no [limits]"])
    if tolerance is not None and not result.figures["numerical_error"]["met"]:
        raise RunError("the tolerance is not met; the files hold the finest result, with its error bars")
    if check and result.verdict != "pass":
        raise typer.Exit(options.LIMIT_EXCEEDED)
