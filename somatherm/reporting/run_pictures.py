"""The pictures of one run. Only a run that wants them loads this module, and with it Matplotlib."""

from pathlib import Path

from matplotlib.figure import Figure

from ..simulation.profiles import LineProfile
from ..simulation.result import Result
from ..storage.files import distinct_stems
from .charts import history_chart, new_figure, plain
from .temperature_picture import draw_temperature


def draw_pictures(result: Result, folder: Path) -> list[str]:
    """Returns warnings of what could not be drawn."""
    if result.history:
        history_chart(result).savefig(folder / "probes.png")
    for stem, (name, profile) in zip(distinct_stems(result.lines), result.lines.items(), strict=True):
        _profile_chart(name, profile).savefig(folder / "lines" / f"{stem}.png")
    try:
        return draw_temperature(result, folder / "temperature.png")
    except (ValueError, RuntimeError, IndexError, KeyError) as error:
        # A shape that cannot be drawn must not cost a long solve its figures.
        return [f"temperature.png could not be drawn: {error}"]


def _profile_chart(name: str, profile: LineProfile) -> Figure:
    speeds = [heading for heading in profile.values if heading.startswith("speed")]
    shown = list(dict.fromkeys([next(iter(profile.values)), *(profile.measured or speeds)]))
    figure = new_figure(7, 1.2 + 2.6 * len(shown))
    panels = figure.subplots(len(shown), squeeze=False, sharex=True)[:, 0]
    for axes, heading in zip(panels, shown, strict=True):
        axes.plot(1e3 * profile.distances, profile.values[heading], label="computed")
        if measured := profile.measured.get(heading):
            axes.plot(
                1e3 * measured.distances,
                measured.values,
                "ko",
                markersize=3,
                label=f"measured; RMS difference {measured.rms:.3g}",
            )
            axes.legend()
        axes.set_ylabel(plain(heading))
        axes.grid(alpha=0.3)
    panels[0].set_title(plain(name))
    panels[-1].set_xlabel("distance along the line [mm]")
    return figure
