"""The files of one run."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from ..simulation.result import Result
from ..storage.files import csv_text
from ..storage.ownership import RUN, inputs_of, keep_case_file
from .charts import history_chart
from .line_profiles import write_profiles
from .temperature_picture import draw_temperature
from .vtk import write_fields

RESOLVED = "case.resolved.toml"


def save_result(result: Result, folder: Path, extra: Mapping[str, str]) -> list[Path]:
    with RUN.writing(folder, result.figures, inputs_of(result.case)) as stage:
        write_fields(result, stage)
        result.figures["warnings"] += [each for each in _draw(result, stage) if each not in result.warnings]
        (stage / RESOLVED).write_text(tomli_w.dumps(result.case.resolved(folder)), encoding="utf-8")
        keep_case_file(result.case, stage / RESOLVED, folder)
        if history := result.history:
            header = ["time [s]", "max [degC]", *(f"{name} [degC]" for name in result.case.spec.probes)]
            rows = zip(*(values.tolist() for values in history.values()), strict=True)
            (stage / "probes.csv").write_text(csv_text(header, rows), encoding="utf-8")
            history_chart(result).savefig(stage / "probes.png")
        write_profiles(result, stage)
        for name, content in extra.items():
            (stage / name).write_text(content, encoding="utf-8")
        names = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        result.figures["files"] = names
    return [folder / name for name in (RUN.index, *names)]


def _draw(result: Result, folder: Path) -> list[str]:
    try:
        return draw_temperature(result, folder / "temperature.png")
    except (ValueError, RuntimeError, IndexError, KeyError) as error:
        # A shape that cannot be drawn must not cost a long solve its figures.
        return [f"temperature.png could not be drawn: {error}"]
