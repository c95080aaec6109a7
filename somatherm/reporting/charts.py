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
    times, highest, *probes = result.history.values()
    unit, seconds = ("min", 60) if times[-1] >= 300 else ("s", 1)
    figure, axes = chart(result.figures["title"], f"time [{unit}]", "temperature [°C]")
    axes.plot(times / seconds, highest, color="black", label="highest in the model")
    for name, values in zip(result.case.spec.probes, probes, strict=True):
        axes.plot(times / seconds, values, label=" " * name.startswith("_") + plain(name))
    for name, limit in result.figures["limits"].items():
        if limit["unit"] == "degC":
            axes.axhline(limit["allowed"], label=plain(f"limit: {name}"), **LIMIT_STYLE)
    axes.legend()
    return figure
