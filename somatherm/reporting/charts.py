"""Line charts, and the look that all figures share."""

from typing import Any

from matplotlib.figure import Figure

from .. import simulation

LIMIT_STYLE: dict[str, Any] = {"color": "firebrick", "linestyle": "--", "linewidth": 1.2}


def new_figure(width: float = 7.0, height: float = 4.4) -> Figure:
    """A figure that needs no display."""
    return Figure(figsize=(width, height), dpi=130, layout="constrained")


def chart(title: str, x_label: str, y_label: str) -> tuple[Figure, Any]:
    """A labelled figure and its axes."""
    figure = new_figure()
    axes = figure.subplots()
    axes.set(title=plain(title), xlabel=plain(x_label), ylabel=plain(y_label))
    axes.grid(alpha=0.3)
    return figure, axes


def plain(text: str) -> str:
    """Users' text as it is: matplotlib would read dollar signs as mathematics."""
    return text.replace("$", r"\$").replace("degC", "°C")


def history_chart(result: "simulation.Result") -> Figure:
    history, spec = result.history, result.case.spec
    unit, seconds = ("min", 60) if history["time_s"][-1] >= 300 else ("s", 1)
    times, figure = history["time_s"] / seconds, new_figure(height=5.6 if spec.controls else 4.4)
    panels = figure.subplots(
        1 + bool(spec.controls), squeeze=False, sharex=True, height_ratios=[3, 1][: 1 + bool(spec.controls)]
    )[:, 0]
    axes = panels[0]
    axes.set(title=plain(result.figures["title"]), ylabel="temperature [°C]")
    axes.plot(times, history["max_degC"], color="black", label="highest in the model")
    for name in spec.probes:
        axes.plot(times, history[f"probes.{name}.temperature_degC"], label=_label(name))
    for name, limit in result.figures["limits"].items():
        if limit["unit"] == "degC":
            axes.axhline(limit["allowed"], label=plain(f"limit: {name}"), **LIMIT_STYLE)
    for index, name in enumerate(spec.controls, len(spec.probes)):
        panels[1].plot(
            times, history[f"controls.{name}.output"], color=f"C{index}", linewidth=1, label=_label(name)
        )
        panels[1].set(ylabel="output", ylim=(-0.08, 1.08))
    for each in panels:
        each.grid(alpha=0.3)
        each.legend()
    panels[-1].set_xlabel(f"time [{unit}]")
    return figure


def _label(name: str) -> str:
    """Matplotlib leaves a label out of the legend if it starts with an underscore."""
    return " " * name.startswith("_") + plain(name)
