"""`somatherm inspect`."""

from pathlib import Path
from typing import Annotated

import typer

from ... import case as case_files, geometries, reporting, storage
from ...errors import InputError
from ...progress import launcher_rank, progress_bar
from .. import options


def inspect(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A mesh, a CAD file or a case.")],
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="The length unit of a mesh or BREP file, like mm."),
    ] = None,
    labels: Annotated[
        str | None,
        typer.Option("--labels", metavar="ARRAY", help="In VTK or XDMF, the array that numbers the groups."),
    ] = None,
    on_skin: Annotated[
        bool, typer.Option("--on-skin", help="In the starter case of a CAD file, switch the body on.")
    ] = False,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Show the parts, surfaces, overlaps, gaps and cavities of a model, and write a starter case."""
    path = Path(file)
    is_case = path.suffix.lower() in (".toml", "")
    if is_case and (unit or labels):
        raise InputError("--unit and --labels are for mesh and CAD files; a case gives them under [geometry]")
    if not is_case and settings:
        raise InputError("--set is for cases, not for mesh and CAD files")
    if not is_case and not path.is_file():
        raise InputError(f"there is no file {file!r}")
    case = options.case_from(file, settings) if is_case else None
    folder = options.output_folder(out, f"{path.stem}-inspection")
    if launcher_rank():
        return

    storage.INSPECTION.check(folder)
    if on_skin and path.suffix.lower() not in geometries.CAD_ENDINGS:
        raise InputError("--on-skin is for the starter case of a CAD file")
    geometry = case.spec.geometry_to_mesh if case else None
    try:
        if isinstance(geometry, case_files.CadGeometry) and not as_json:
            with progress_bar() as progress:
                progress("looking for overlaps, gaps and cavities", None)
                findings = reporting.findings_of(geometry.survey())
            reporting.print_findings(findings)
        with progress_bar() as progress:
            progress("meshing" if case else "reading the file", None if case else 0.0)
            opened = reporting.open_case(case) if case else reporting.open_file(path, unit, labels, progress)
    except geometries.GeometryError as error:
        raise InputError(f"geometry: {error}" if case else str(error)) from None
    figures = reporting.survey(opened, table := geometries.face_table(opened.mesh))
    if not as_json:
        reporting.print_survey(opened, figures)
    with progress_bar() as progress:
        progress("drawing", None)

        closing = reporting.write_inspection(opened, table, figures, folder, on_skin)
    if as_json:
        options.print_json(figures)
    else:
        reporting.say(closing)
    reporting.show_warnings(figures["warnings"])
