"""`somatherm three-omega model` and `somatherm three-omega fit`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ... import reporting
from ...tools import three_omega
from .. import options


def _value(flag: str, description: str) -> Any:
    return typer.Option(flag, metavar="VALUE", help=description)


PowerOption = Annotated[str, _value("--power", "The heater's mean electric power, like 10mW.")]
LengthOption = Annotated[str, _value("--length", "The heater's length between the voltage leads, like 2mm.")]
HalfWidthOption = Annotated[str, _value("--half-width", "Half the heater's width, like 10um.")]


def model(
    conductivity: Annotated[str, _value("--conductivity", "The sample's, like 1.35W/mK.")],
    diffusivity: Annotated[str, _value("--diffusivity", "The sample's, like 0.83mm^2/s.")],
    power: PowerOption,
    length: LengthOption,
    half_width: HalfWidthOption,
    frequency: Annotated[
        str, _value("--frequency", "Of the drive: LOW:HIGH:COUNT, spaced logarithmically, or A,B,C.")
    ] = "1Hz:1kHz:31",
    relaxation_time: Annotated[str, _value("--relaxation-time", "The sample's, like 1ns.")] = "0s",
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Predict the heater's temperature swing, by all four models."""

    figures = three_omega.model_figures(
        three_omega.frequencies(frequency),
        three_omega.heater(power, length, half_width),
        three_omega.sample(conductivity, diffusivity, relaxation_time),
    )
    folder = options.output_folder(out, "three-omega")

    reporting.save_model(figures, folder)
    if as_json:
        options.print_json(figures)
    else:
        reporting.print_model(figures)
        reporting.say(f"Wrote {folder}: model.json, model.png, and a CSV file for each model.")
    reporting.show_warnings(figures["warnings"])


def fit(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table with 'frequency [Hz]' of the drive, 'in_phase [K]' and 'out_of_phase [K]'; "
            "the last two may be third-harmonic voltages.",
        ),
    ],
    power: PowerOption,
    length: LengthOption,
    half_width: HalfWidthOption,
    model: Annotated[
        str,
        typer.Option(
            "--model", metavar="NAME", help="fourier, hyperbolic, fourier-lagging or hyperbolic-lagging."
        ),
    ] = "fourier",
    voltage: Annotated[
        str | None, _value("--voltage", "For voltages: the heater's at the drive frequency; rms if they are.")
    ] = None,
    tcr: Annotated[
        str | None, _value("--tcr", "For voltages: the heater's (dR/dT)/R, like 0.0039/K.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option("--sheet", metavar="NAME", help="The sheet of a workbook.")
    ] = None,
    out: options.OutOption = None,
    as_json: options.JsonOption = False,
) -> None:
    """Find a sample's conductivity and diffusivity from measured swings."""

    heater, chosen = three_omega.heater(power, length, half_width), three_omega.model(model)
    measurement = three_omega.read_measurement(file, three_omega.calibration(voltage, tcr), sheet)
    folder = options.output_folder(out, f"{file.stem}-fit")
    fitted = three_omega.fit_sample(measurement, heater, chosen)
    figures = three_omega.fit_figures(fitted)

    reporting.save_fit(fitted, figures, folder)
    if as_json:
        options.print_json(figures)
    else:
        reporting.print_fit(figures)
        reporting.say(f"Wrote {folder}: fit.json, fit.png and material.toml.")
    reporting.show_warnings(figures["warnings"])
