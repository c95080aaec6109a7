"""Each line's profile as a table."""

import math
from pathlib import Path

from ..simulation.result import Result
from ..storage.files import csv_text, distinct_stems


def write_profiles(result: Result, folder: Path) -> None:
    for stem, profile in zip(distinct_stems(result.lines), result.lines.values(), strict=True):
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
