"""What a run gives back."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..case.case import Case
from ..errors import RunError
from ..fem import Layout, NodalMesh
from ..inputs.names import suggestion
from ..inputs.units import celsius
from ..progress import launcher_rank
from ..storage.files import flatten
from ..writers import save_result
from .fields import Fields, Snapshot
from .history import History
from .profiles import LineProfile
from .quantities import worst_verdict
from .result_types import RunFigures, Verdict

FORMAT = 1


@dataclass(frozen=True, repr=False)
class Result:
    """The figures of `result.json`, with the fields behind them. Under MPI only rank 0 has fields.

    `result["regions.skin.max_degC"]` reads a figure by its dotted path.

    Attributes:
        figures: What `result.json` holds.
        lines: The profile along each of the case's lines.
    """

    case: Case
    figures: RunFigures
    lines: Mapping[str, LineProfile]
    _layout: Layout
    _mesh: NodalMesh | None = None
    _snapshots: Sequence[Snapshot] = ()
    _history: History | None = None

    def __getitem__(self, path: str) -> Any:
        known = {**self.figures, **dict(flatten(self.figures))}
        if path not in known:
            raise KeyError(f"no figure {path!r}; {suggestion(path, known)}")
        return known[path]

    def __repr__(self) -> str:
        return f"<Result of {self.case.name}: highest temperature {self.figures['max_degC']:.2f} degC>"

    @property
    def passed(self) -> bool:
        """Whether every limit's value is within it. `verdict` also weighs their numerical errors."""
        return all(limit["passed"] for limit in self.figures["limits"].values())

    @property
    def verdict(self) -> Verdict:
        """The worst of the limits': "pass", "too close to call" or "fail"."""
        return worst_verdict(self.figures["limits"].values())

    @property
    def warnings(self) -> list[str]:
        return list(self.figures["warnings"])

    @cached_property
    def fields(self) -> Fields:
        """The whole body's fields; in time, those at the end."""
        if not self._snapshots:
            raise RunError("this result has no fields: they were not asked for, or this is not rank 0")
        return self._whole(self._snapshots[-1])

    def frames(self) -> Iterator[tuple[float, Fields]]:
        """The stored times with their fields."""
        return ((snapshot.time, self._whole(snapshot)) for snapshot in self._snapshots)

    @property
    def history(self) -> dict[str, np.ndarray]:
        """In time: `time_s`, `max_degC`, `probes.NAME.temperature_degC` and `controls.NAME.output`. Else empty."""
        if self._history is None:
            return {}
        times, *columns = self._history.rows().T
        names = ["max_degC", *(f"probes.{name}.temperature_degC" for name in self._history.probes)]
        outputs = [f"controls.{name}.output" for name in self._history.outputs]
        return {
            "time_s": times,
            **{name: celsius(values) for name, values in zip(names, columns, strict=False)},
            **dict(zip(outputs, columns[len(names) :], strict=True)),
        }

    def save(
        self, folder: str | os.PathLike[str], extra: Mapping[str, str] | None = None, *, picture: bool = True
    ) -> list[Path]:
        """Write the files of `somatherm run --out`, and `extra` texts by file name. Returns their paths.

        Without `picture`, no PNG file is drawn, and those of an earlier run are removed.
        """
        if launcher_rank() and not self._snapshots:
            return []
        return list(save_result(self, Path(folder), extra or {}, picture))

    def _whole(self, snapshot: Snapshot) -> Fields:
        mesh, layout = self._mesh, self._layout
        assert mesh
        fields = Fields(
            mesh.points,
            mesh.cells,
            mesh.cell_type,
            snapshot.point_data,
            snapshot.cell_data,
            layout.region_names,
            layout.symmetry == "axisymmetric",
        )
        for axis in layout.mirrors:
            fields = fields.mirrored(axis)
        return fields
