"""What the two commands print, draw and save."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ..storage.files import csv_text
from ..storage.ownership import THREE_OMEGA_FIT, THREE_OMEGA_MODEL
from ..tools.three_omega.figures import PROPERTY_UNITS, ModelFigures, SampleFigures
from ..tools.three_omega.fit import SampleFit
from .charts import new_figure
from .terminal import say, show, table

_PARTS = {"in_phase": "in phase", "out_of_phase": "out of phase"}
_UNIT_TEXTS = {"W_mK": "W/(m*K)", "m2_s": "m^2/s", "s": "s"}
_FREQUENCY_LABEL = "drive frequency [Hz]"
_PRINTED_ROWS = 13


def save_model(figures: ModelFigures, folder: Path) -> None:
    """Each model's table is one that `fit` can read."""
    with THREE_OMEGA_MODEL.writing(folder, figures) as stage:
        for name, columns in figures["models"].items():
            header = ["frequency [Hz]", *(f"{key.removesuffix('_K')} [K]" for key in columns)]
            rows = zip(figures["frequency_Hz"], *columns.values(), strict=True)
            (stage / f"{name}.csv").write_text(csv_text(header, rows), encoding="utf-8")
        _model_chart(figures).savefig(stage / "model.png")


def save_fit(fitted: SampleFit, figures: SampleFigures, folder: Path) -> None:
    with THREE_OMEGA_FIT.writing(folder, figures) as stage:
        _fit_chart(fitted).savefig(stage / "fit.png")
        (stage / "material.toml").write_text(figures["material"], encoding="utf-8")


def print_model(figures: ModelFigures) -> None:
    frequency, models = figures["frequency_Hz"], _distinct_models(figures)
    shown = np.unique(np.linspace(0, len(frequency) - 1, _PRINTED_ROWS).round().astype(int))
    header = ["model", "drive [Hz]", "in phase [K]", "out of phase [K]", "closed form: in [K]", "out [K]"]
    rows = [
        [name if row == 0 else "", *(f"{column[row]:.5g}" for column in (frequency, *columns.values()))]
        for name, columns in models.items()
        for row in shown
    ]
    show(table(header, rows))
    say("")
    if len(shown) < len(frequency):
        say(f"These are {len(shown)} of the {len(frequency)} frequencies.")
    if len(models) == 1:
        say("Without a relaxation time, the four models are the same.")
    _print_depth(figures)


def print_fit(figures: SampleFigures) -> None:
    say(f"The {figures['model']} model fits with a misfit of {figures['relative_misfit']:.2%}.")
    rows = []
    for name, unit in PROPERTY_UNITS.items():
        if value := figures.get(key := f"{name}_{unit}"):
            low, high = figures["intervals"][key]
            rows.append(
                [name.replace("_", " "), _UNIT_TEXTS[unit], f"{value:.5g}", f"{low:.5g} to {high:.5g}"]
            )
    if slope := figures["slope_conductivity_W_mK"]:
        rows.append(["conductivity by the slope method", "W/(m*K)", f"{slope:.5g}", ""])
    show(table(["property", "unit", "value", f"{figures['confidence']:.0%} interval"], rows, left=2))
    say("\nThe intervals cover the data's scatter, not errors in the heater's power, size or calibration.")
    _print_depth(figures)
    say(f"\n{figures['material']}")


def _print_depth(figures: ModelFigures | SampleFigures) -> None:
    if depth := figures["penetration_depth_m"]:
        say(f"The heat reaches {depth * 1e3:.3g} mm; the sample must be several times as thick.")


def _distinct_models(figures: ModelFigures) -> dict[str, dict[str, list[float]]]:
    models = figures["models"]
    return {"fourier": models["fourier"]} if models["hyperbolic"] == models["fourier"] else models


def _two_panels(title: str, labels: list[str], heights: list[float]) -> tuple[Figure, Any]:
    figure = new_figure(height=6.0)
    panels = figure.subplots(2, sharex=True, height_ratios=heights)
    for axes, label in zip(panels, labels, strict=True):
        axes.set(xscale="log", ylabel=label)
        axes.grid(alpha=0.3)
    panels[0].set_title(title)
    panels[1].set_xlabel(_FREQUENCY_LABEL)
    return figure, panels


def _model_chart(figures: ModelFigures) -> Figure:
    labels = [f"{label} [K]" for label in _PARTS.values()]
    figure, panels = _two_panels("Temperature swing: full integrals, and closed forms dotted", labels, [1, 1])
    frequency = figures["frequency_Hz"]
    few = len(frequency) < 10
    for axes, part in zip(panels, _PARTS, strict=True):
        for index, (name, columns) in enumerate(_distinct_models(figures).items()):
            axes.plot(frequency, columns[f"{part}_K"], "o-" if few else "-", color=f"C{index}", label=name)
            axes.plot(frequency, columns[f"closed_form_{part}_K"], "x:" if few else ":", color=f"C{index}")
    panels[0].legend()
    return figure


def _fit_chart(fitted: SampleFit) -> Figure:
    title = f"3ω fit, {fitted.model.name} model: {fitted.sample.conductivity:.4g} W/(m·K)"
    figure, (top, bottom) = _two_panels(title, ["temperature swing [K]", "data − fit [%]"], [5, 2])
    frequency, swing = fitted.measurement.frequency, fitted.measurement.swing
    dense = np.geomspace(frequency[0], frequency[-1], 200)
    residuals = fitted.fit.residuals.reshape(2, -1)
    for index, (part, label) in enumerate(zip((np.real, np.imag), _PARTS.values(), strict=True)):
        top.plot(frequency, part(swing), "o", color=f"C{index}", markersize=4, label=label)
        top.plot(dense, part(fitted.swing(dense)), color="black", linewidth=1, label="fit" if index else None)
        bottom.plot(frequency, -100 * residuals[index], "o", color=f"C{index}", markersize=4)
    bottom.axhline(0, color="black", linewidth=1)
    top.legend()
    return figure
