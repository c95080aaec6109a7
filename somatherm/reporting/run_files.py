"""The files of one run."""

from collections.abc import Mapping
from pathlib import Path

import tomli_w

from .. import reporting
from ..simulation.result import Result
from ..storage.files import csv_text
from ..storage.ownership import RUN, inputs_of, keep_case_file
from .line_profiles import write_profiles
from .vtk import write_fields

RESOLVED = "case.resolved.toml"


def save_result(result: Result, folder: Path, extra: Mapping[str, str], picture: bool) -> list[Path]:
    with RUN.writing(folder, result.figures, inputs_of(result.case)) as stage:
        write_fields(result, stage)
        (stage / RESOLVED).write_text(tomli_w.dumps(result.case.resolved(folder)), encoding="utf-8")
        keep_case_file(result.case, stage / RESOLVED, folder)
        if history := result.history:
            header = ["time [s]", "max [degC]", *(f"{name} [degC]" for name in result.case.spec.probes)]
            header += [f"{name} output [1]" for name in result.case.spec.controls]
            rows = zip(*(values.tolist() for values in history.values()), strict=True)
            (stage / "probes.csv").write_text(csv_text(header, rows), encoding="utf-8")
        write_profiles(result, stage)
        warnings = reporting.draw_pictures(result, stage) if picture else _pictures_that_stay(folder)
        result.figures["warnings"] += [each for each in warnings if each not in result.warnings]
        for name, content in extra.items():
            (stage / name).write_text(content, encoding="utf-8")
        names = sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())
        result.figures["files"] = names
    return [folder / name for name in (RUN.index, *names)]


def _pictures_that_stay(folder: Path) -> list[str]:
    """An earlier run's are removed, unless the user has changed them."""
    return [
        f"{name} in this folder does not show this run; it is kept, since somatherm did not write it as it is"
        for name in sorted(RUN.other_files(folder))
        if name.endswith(".png")
    ]
