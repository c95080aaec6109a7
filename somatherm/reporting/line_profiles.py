"""Each line's profile as a table and a chart."""

import math
from pathlib import Path

from ..simulation.result import Result
from ..storage.files import csv_text, distinct_stems
from .charts import new_figure, plain


def write_profiles(result: Result, folder: Path) -> None:
    for stem, (name, profile) in zip(distinct_stems(result.lines), result.lines.items(), strict=True):
        (folder / "lines").mkdir(exist_ok=True)
        columns = {"distance [m]": profile.distances}
        columns |= {
            f"{axis} [m]": values for axis, values in zip("xyz", profile.points.T, strict=False)
        } | profile.values
        rows = (
            [None if math.isnan(value) else value for value in row]
            for row in zip(*(each.tolist() for each in columns.values()), strict=True)
        )
        (folder / "lines" / f"{stem}.csv").write_text(csv_text(list(columns), rows), encoding="utf-8")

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
        figure.savefig(folder / "lines" / f"{stem}.png")
