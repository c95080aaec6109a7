"""The report's charts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...analysis.uncertainty.sampling import Samples
from ...analysis.uncertainty.uncertainty_types import SpreadFigures
from ...simulation.quantities import Quantity
from ..charts import LIMIT_STYLE, new_figure, plain
from .report_types import ReportFigures

_BLUE, _PALE, _WARM = "#2b6a9b", "#a9c8e0", "#c8652b"
_WIDTH, _ACROSS, _MOST_INPUTS = 10.0, 3, 8


def _panels(count: int, height: float, **options: Any) -> tuple[Figure, list[Any]]:
    columns = 2 if count == 4 else min(count, _ACROSS)
    rows = -(-count // columns)
    figure = new_figure(_WIDTH, height * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for spare in panels[count:]:
        spare.remove()
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels[:count]


def _short(text: str) -> str:
    return plain(text if len(text) <= 40 else f"{text[:18]}…{text[-21:]}")


def heat_chart(terms: Mapping[str, float]) -> Figure:
    ordered = sorted(terms.items(), key=lambda item: (item[1] < 0, -abs(item[1])))
    figure, (axes,) = _panels(1, 0.8 + 0.26 * len(ordered))
    bars = axes.barh(
        range(len(ordered)),
        [abs(watts) for _, watts in ordered],
        color=[_WARM if watts >= 0 else _BLUE for _, watts in ordered],
    )
    axes.bar_label(
        bars, [f"{abs(watts):.4g} W {'in' if watts >= 0 else 'out'}" for _, watts in ordered], padding=4
    )
    axes.set_yticks(range(len(ordered)), [_short(name) for name, _ in ordered])
    axes.set_xlabel("heat flow [W]")
    axes.margins(x=0.14)
    axes.invert_yaxis()
    return figure


def spread_chart(figures: ReportFigures, quantities: list[Quantity], samples: Samples) -> Figure:
    """A histogram for each figure, with its value as given and its limit."""
    figure, panels = _panels(len(quantities), 2.7)
    legend = {}
    for axes, quantity in zip(panels, quantities, strict=True):
        values = samples.values(quantity)
        values = values[np.isfinite(values)]
        given = figures["numerical_error"]["quantities"][quantity.key]["value"]
        title = _short(quantity.label)
        if np.ptp(values) > 1e-7 * np.abs(values).max():
            axes.hist(
                values,
                bins=min(40, max(8, int(len(values) ** 0.5))),
                color=_PALE,
                edgecolor=_BLUE,
                linewidth=0.4,
            )
            legend["as given"] = axes.axvline(given, color="black", linewidth=1.2)
            axes.ticklabel_format(axis="x", useOffset=False)
            axes.xaxis.set_major_locator(MaxNLocator(5))
            axes.set(xlabel=plain(quantity.unit if quantity.unit != "1" else "damage Ω"), ylabel="samples")
        else:
            axes.text(0.5, 0.5, f"{values[0]:.4g} in every sample", ha="center", transform=axes.transAxes)
            axes.set_axis_off()
        if quantity.limit:
            allowed = figures["limits"][quantity.limit]["allowed"]
            # A distant limit would squeeze the samples into one line.
            if axes.axison and abs(allowed - np.median(values)) < 4 * np.ptp(values):
                legend["allowed"] = axes.axvline(allowed, **LIMIT_STYLE)
            else:
                title += plain(
                    f"\nallowed: {allowed:g} {quantity.unit if quantity.unit != '1' else ''}, off the scale"
                )
        axes.set_title(title, fontsize=10)
    if legend:
        figure.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def sobol_chart(spreads: list[SpreadFigures]) -> Figure:
    """The inputs that matter most to any of these figures."""
    indices = [each["sobol"] or {} for each in spreads]
    names = sorted(indices[0], key=lambda name: -max(each[name]["total"] for each in indices))
    names = names[:_MOST_INPUTS]
    figure, panels = _panels(len(spreads), 1.3 + 0.28 * len(names), sharey=True)
    for axes, spread, own in zip(panels, spreads, indices, strict=True):
        first, total = [own[name]["first"] for name in names], [own[name]["total"] for name in names]
        bars = axes.barh(range(len(names)), total, color=_PALE, label="with other inputs (total)")
        axes.barh(range(len(names)), np.minimum(first, total), color=_BLUE, label="alone (first order)")
        axes.bar_label(bars, [f"{100 * share:.0f} %" for share in total], padding=3, fontsize=9)
        axes.set_yticks(range(len(names)), [_short(name) for name in names])
        axes.set(
            xlim=(0, 1.2), ylim=(len(names) - 0.4, -0.6), xticks=[0, 0.5, 1], xlabel="share of the variance"
        )
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_title(_short(spread["label"]), fontsize=10)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure
