"""A compact model against the full one: under a random load, and for a nonlinear case over the range of power."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ...analysis.compact.compact_model import CompactModel
from ...analysis.compact.compact_types import CompactFigures
from ..charts import new_figure, plain
from .summary import accuracy_text, linearisation_text

_MOST_LABELS, _LONGEST_LABEL = 10, 40


def comparison_chart(made: CompactModel) -> Figure:
    figures, course = made.figures, made.comparison
    is_nonlinear = bool(figures["over_power"])
    figure = new_figure(12.0 if is_nonlinear else 8.5, 8.0)
    left, *right = figure.subfigures(
        1, 1 + is_nonlinear, width_ratios=[2, 1][: 1 + is_nonlinear], squeeze=False
    )[0]
    power, temperature, error = left.subplots(3, 1, sharex=True, height_ratios=[1, 3, 2])
    unit, seconds = ("min", 60) if course.edges[-1] >= 300 else ("s", 1)
    steps = [power.stairs(each, course.edges / seconds, baseline=None) for each in course.powers.T]
    _legend(power, steps, figures["inputs"])
    lines = temperature.plot(course.times / seconds, course.full, linewidth=3, alpha=0.45)
    temperature.set_prop_cycle(None)
    temperature.plot(course.times / seconds, course.compact, "--", linewidth=1)
    _legend(temperature, lines, list(figures["places"]))
    error.plot(course.times / seconds, course.compact - course.full, linewidth=1)
    power.set(ylabel="power [W]", title="A random load: full model (wide) and compact model (dashed)")
    temperature.set(ylabel="temperature [°C]")
    error.set(ylabel="compact − full [K]", xlabel=f"time [{unit}]")
    error.axhline(0, color="black", linewidth=0.8)
    texts = [figures["title"][:100], accuracy_text(figures)]
    if is_nonlinear:
        _over_power(figures, *right[0].subplots(2, 1, sharex=True, height_ratios=[2, 1]))
        texts.append(linearisation_text(figures)[:300])
    figure.suptitle(plain("\n".join(textwrap.fill(_printable(each), 130) for each in texts)), fontsize=9)
    for axes in figure.axes:
        axes.grid(alpha=0.3)
        axes.title.set_fontsize(9)
    return figure


def _over_power(figures: CompactFigures, temperature: Any, error: Any) -> None:
    """With all inputs at the same share of their full power."""
    states = [(np.divide(each["power_W"], figures["full_power_W"]), each) for each in figures["over_power"]]
    together = [(100 * shares[0], each) for shares, each in states if np.ptp(shares) < 1e-9]
    percent, own = [share for share, _ in together], np.array([each["model_degC"] for _, each in together])
    full = np.array([each["full_degC"] or [np.nan] * own.shape[1] for _, each in together])
    temperature.plot(percent, full, linewidth=3, alpha=0.45)
    temperature.set_prop_cycle(None)
    temperature.plot(percent, own, "--", linewidth=1)
    error.plot(percent, own - full, "o-", linewidth=1, markersize=3)
    error.axhline(0, color="black", linewidth=0.8)
    temperature.set(title="Steady states", ylabel="temperature [°C]")
    error.set(xlabel="share of full power [%]", ylabel="compact − full [K]", xlim=(0, 102))


def _legend(axes: Any, lines: list[Any], names: list[str]) -> None:
    if len(names) <= _MOST_LABELS:
        labels = [" " * name.startswith("_") + plain(_printable(name)[:_LONGEST_LABEL]) for name in names]
        axes.legend(lines, labels, fontsize=8, loc="upper left", bbox_to_anchor=(1, 1))


def _printable(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)
