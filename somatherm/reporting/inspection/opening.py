"""Opening whatever is to be inspected. A case or a mesh goes the way that a run would, so it meets the same faults."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ... import geometries
from ...case.case import Case
from ...case.geometry.cad import CadGeometry
from ...case.geometry.own import length_unit
from ...errors import InputError
from ...geometries import (
    CAD_ENDINGS,
    KeyNeededError,
    OverlapError,
    RawMesh,
    Reading,
    ReadOptions,
    TaggedMesh,
    VoxelMesh,
    assemble,
    dimension_of,
    ending_of,
    read_mesh_file,
    size_warnings,
)
from ...inputs.text import decode
from ...progress import Progress

_COARSE = 0.5
# Few enough to draw in seconds, and to solve the starter case on a laptop.
_MOST_VOXELS = 100_000


@dataclass(frozen=True)
class InspectedModel:
    """A mesh, with what is known of where it came from.

    Attributes:
        has_unit: If not, lengths are the file's own numbers.
        keys: The `[geometry]` keys that read the file in this way.
        numbered: The file's groups or solids, with the numbers that they answer to.
        tissue: The regions of a layered body.
        scale: From the mesh's lengths to those of the figures.
    """

    name: str
    mesh: TaggedMesh
    path: Path | None = None
    has_unit: bool = True
    keys: dict[str, Any] = field(default_factory=dict)
    numbered: list[dict[str, Any]] = field(default_factory=list)
    tissue: tuple[str, ...] = ()
    case: Case | None = None
    scale: float = 1.0


def open_case(case: Case) -> InspectedModel:
    geometry = case.spec.geometry_to_mesh
    body = geometry.layered_body()
    return InspectedModel(
        case.name,
        geometry.mesh(case.spec.mesh.refinement),
        tissue=tuple(body.materials()) if body else (),
        case=case,
    )


def open_file(path: Path, unit: str | None, labels: str | None, progress: Progress) -> InspectedModel:
    try:
        metres = length_unit(unit) if unit else None
    except InputError as error:
        raise InputError(f"--unit: {error}") from None
    is_cad = path.suffix.lower() in CAD_ENDINGS
    inspected = _open_cad(path, unit, progress) if is_cad else _open_mesh(path, metres, labels)
    mesh, given = inspected.mesh, {"unit": unit, "labels": None if is_cad else labels}
    if not inspected.has_unit:
        mesh = replace(mesh, warnings=tuple(w for w in mesh.warnings if w not in size_warnings(mesh.points)))
    return replace(
        inspected, mesh=mesh, keys=inspected.keys | {key: value for key, value in given.items() if value}
    )


def _open_mesh(path: Path, metres: float | None, labels: str | None) -> InspectedModel:
    raw, keys = _despite_missing_keys(path, ReadOptions(labels, metres, max_voxels=_MOST_VOXELS))
    if isinstance(raw, VoxelMesh):
        metres, keys = metres or raw.metres, {"background": 0, **keys}
    reading = Reading((raw.symmetry or "planar") if dimension_of(raw) == 2 else "3d")
    mesh, regions = _despite_overlaps(lambda each: assemble(raw, metres or 1.0, each), reading)
    numbered = [{"number": number, "name": group.name} for group in raw.groups for number in group.numbers]
    name = path.name[: -len(ending_of(path))]
    return InspectedModel(name, mesh, path, metres is not None, {"kind": "mesh", **keys, **regions}, numbered)


def _despite_missing_keys(path: Path, options: ReadOptions) -> tuple[RawMesh, dict[str, Any]]:
    """A file that needs a choice, such as one of its meshes, is shown with the choice that the reader suggests."""
    try:
        return read_mesh_file(path, decode, options), {}
    except KeyNeededError as error:
        raw = read_mesh_file(path, decode, replace(options, **error.suggested))
        chosen = ", ".join(
            f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in error.suggested.items()
        )
        warning = f"{error}. Here and in the starter case, {chosen}"
        return replace(raw, warnings=(warning, *raw.warnings)), error.suggested


def _open_cad(path: Path, unit: str | None, progress: Progress) -> InspectedModel:
    """Rays through a coarse grid find all that is listed, so nothing waits for a mesher or fails with one."""

    has_unit = unit is not None or path.suffix.lower() in (".step", ".stp")
    keys = {"kind": "cad", "file": str(path), "method": "grid"} | (
        {} if has_unit and not unit else {"unit": unit or "mm"}
    )
    geometry, scale = Case({"geometry": keys}).spec.geometry, 1.0 if has_unit else 1e3
    assert isinstance(geometry, CadGeometry)
    geometry = geometry.coarsely_faceted()
    numbered = [
        {
            "number": solid.number,
            "name": solid.name,
            "centre_m" if has_unit else "centre": (scale * solid.bounds.mean(axis=0)).tolist(),
        }
        for solid in geometries.read_cad(geometry.cad_file).solids
        if not solid.fault
    ]
    progress("looking for overlaps, gaps and cavities", 0.5)
    return InspectedModel(
        path.stem, geometry.mesh(_COARSE), path, has_unit, {"kind": "cad"}, numbered, scale=scale
    )


def _despite_overlaps(
    build: Callable[[Reading], TaggedMesh], reading: Reading
) -> tuple[TaggedMesh, dict[str, Any]]:
    """Overlaps stop a run, but are what one inspects a file to see: let the smaller parts cut the larger."""
    try:
        return build(reading), {}
    except OverlapError as error:
        regions = {name: name for name in error.order}
        mesh = build(replace(reading, regions={name: [name] for name in regions}))
        warning = f"{error}. Here and in the starter case, smaller parts cut larger ones"
        return replace(mesh, warnings=(warning, *mesh.warnings)), {"regions": regions}
