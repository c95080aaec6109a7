"""`somatherm screen`."""

from typing import Annotated

import typer

from ... import reporting
from ...tools import screening
from .. import options


def screen(
    source: Annotated[
        str | None,
        typer.Argument(metavar="CASE", help="A case or a STEP file, to take the box and the power from."),
    ] = None,
    power: Annotated[
        str | None, typer.Option("--power", metavar="VALUE", help="The heat made while on, like 5W.")
    ] = None,
    box: Annotated[
        str | None,
        typer.Option("--box", metavar="SIDES", help="The smallest box around it, like 100x60x20mm."),
    ] = None,
    duty_cycle: Annotated[
        str, typer.Option("--duty-cycle", metavar="SHARE", help="The share of time that it is on, like 0.2.")
    ] = "1",
    settings: options.SetOption = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Will passive cooling do? A first answer from power and size alone."""

    read = screening.read_design(source, options.set_values(settings), power, box, duty_cycle)
    folder = options.output_folder(out, "screen")
    figures = screening.screen(read)
    reporting.save_screen(read, figures, folder)
    if as_json:
        options.print_json(figures)
    else:
        reporting.print_screen(read, figures)
        reporting.say(f"Wrote {folder}: screen.json and zones.png.")
    reporting.show_warnings(figures["warnings"])
