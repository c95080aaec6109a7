"""A fit in the terminal, and its files."""

import math
from collections import defaultdict
from pathlib import Path

import numpy as np
import tomli_w
from matplotlib.figure import Figure

from ..analysis.fitting.calibration import Calibration
from ..analysis.fitting.fit_types import FitFigures
from ..storage.ownership import FIT, earlier_case, keep_case_file
from .charts import new_figure, plain
from .terminal import say, show, table

FIGURES, PICTURE, CASE = "fit.json", "residuals.png", "case.fitted.toml"
_MOST_LABELS = 12


def save_calibration(made: Calibration, folder: Path) -> None:
    is_own = CASE in FIT.own_files(folder)
    with FIT.writing(folder, made.figures, keeps=[CASE]) as stage:
        residual_chart(made.figures).savefig(stage / PICTURE)
        if made.case:
            (stage / CASE).write_text(tomli_w.dumps(made.case.resolved(folder)), encoding="utf-8")
            keep_case_file(made.case, stage / CASE, folder)
    # An earlier fit's case would pass for this one's. It is kept, since this fit may have started from it.
    if is_own and not made.case:
        (folder / CASE).replace(earlier_case(folder))


def fit_files_text(made: Calibration) -> str:
    return ", ".join([FIGURES, PICTURE, *([CASE] if made.case else [])])


def print_calibration(figures: FitFigures) -> None:
    say(figures["title"], "bold")
    say(
        f"{len(figures['readings'])} readings, with a root-mean-square residual of {figures['rms_residual_K']:.2g} K."
    )
    rows = []
    for name, each in figures["estimates"].items():
        found, value, low, high = ["not determined", ""], each["value"], each["low"], each["high"]
        if value is not None and low is not None and high is not None:
            width = max(high - low, 1e-300)
            digits = min(8, max(3, math.ceil(math.log10(max(abs(value), width) / width)) + 2))
            found = [f"{value:.{digits}g}", f"{low:.{digits}g} to {high:.{digits}g}"]
        rows.append([name, each["unit"], f"{each['start']:.6g}", *found])
    show(table(["input", "unit", "start", "fitted", "95 % interval"], rows, left=2))
    say("")


def residual_chart(figures: FitFigures) -> Figure:
    """Measurements as dots and the model as lines; below, what is left."""
    readings = figures["readings"]
    in_time, has_runs = readings[0]["time_s"] is not None, len(figures["conditions"]) > 1
    probes = {name: place for place, name in enumerate(dict.fromkeys(each["probe"] for each in readings))}
    series = defaultdict(list)
    for each in readings:
        run = ", ".join(f"{name} = {value}" for name, value in figures["conditions"][each["run"]].items())
        label = ", ".join(filter(None, [each["probe"] * in_time, run * has_runs]))
        series[label].append(
            (each["time_s"] if in_time else probes[each["probe"]], each["measured_degC"], each["model_degC"])
        )

    figure = new_figure(8.0, 6.0)
    upper, lower = figure.subplots(2, 1, sharex=True, height_ratios=[2, 1])
    dots = []
    for rows in series.values():
        places, measured, model = np.array(sorted(rows)).T
        dots += upper.plot(places, measured, "o", markersize=3.5, alpha=0.6)
        style = {"color": dots[-1].get_color()}
        upper.plot(places, model, "-" if in_time else "_", markersize=22, **style)
        lower.plot(places, measured - model, "o", markersize=3.5, **style)
    lower.axhline(0, color="black", linewidth=0.8)
    if any(series) and len(series) <= _MOST_LABELS:
        upper.legend(dots, [" " * label.startswith("_") + plain(label) for label in series], fontsize=8)
    upper.set(
        title=plain(f"{figures['title']}\nmeasured (dots) and fitted (lines)"), ylabel="temperature [°C]"
    )
    lower.set(ylabel="measured − fitted [K]", xlabel="time [s]" if in_time else "")
    if not in_time:
        shown = list(probes)[:: math.ceil(len(probes) / (2 * _MOST_LABELS))]
        lower.set_xticks([probes[name] for name in shown], map(plain, shown), rotation=30, ha="right")
        lower.set_xlim(-0.5, len(probes) - 0.5)
    for axes in (upper, lower):
        axes.grid(alpha=0.3)
    return figure
