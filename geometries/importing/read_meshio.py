"""MED, VTK and XDMF files, through meshio."""

import re
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from ..errors import GeometryError
from .raw import Elements, Group, RawMesh, check_count
from .regions import MAX_REGIONS, listed

_USUAL_LABELS = ("gmsh:physical", "region", "cellentityids", "medit:ref", "name_to_read")
_BOOKKEEPING = ("gmsh:geometrical", "vtkoriginalcellids", "vtkghosttype")


def read_med(path: Path) -> RawMesh:
    mesh = meshio.med.read(str(path))
    sets: list[dict[str, np.ndarray]] = []
    for families, tags in (
        (mesh.cell_tags, np.concatenate(mesh.cell_data.get("cell_tags", [[]]))),
        (mesh.point_tags, mesh.point_data.get("point_tags", [])),
    ):
        names = dict.fromkeys(name for family in families.values() for name in family)
        sets.append(
            {n: np.flatnonzero(np.isin(tags, [t for t, f in families.items() if n in f])) for n in names}
        )
    return _raw(mesh, [Group(name, members) for name, members in sets[0].items()], sets[1])


def read_labelled(path: Path, labels: str | None) -> RawMesh:
    """VTK or XDMF. Groups are the values of an array of whole numbers on the cells."""
    with path.open("rb") as stream:
        head = stream.read(100_000)
    for count in re.findall(rb'NumberOf(?:Cells|Elements)="(\d+)"', head):
        check_count(int(count))
    reader = {".vtu": meshio.vtu, ".vtk": meshio.vtk}.get(path.suffix.lower(), meshio.xdmf)
    mesh = reader.read(str(path))
    announced = sum(map(int, re.findall(rb'NumberOfCells="(\d+)"', head)))
    if announced > sum(len(block) for block in mesh.cells):
        raise GeometryError(
            f"not all cells of {path.name} could be read; save it as one piece with plain cells"
        )
    arrays = {
        name: parts
        for name, parts in mesh.cell_data.items()
        if all(part.size == len(part) and (part == np.round(part)).all() for part in parts)
    }
    if labels is None:
        offered = [name for name in arrays if name.lower() not in _BOOKKEEPING]
        offered = [name for name in offered if name.lower() in _USUAL_LABELS] or offered
        if len(offered) > 1:
            raise GeometryError(
                f"say which array of {path.name} numbers the groups: `labels`, one of {listed(offered)}"
            )
        labels = offered[0] if offered else None
    elif labels not in arrays:
        raise GeometryError(
            f"labels: {path.name} has no whole numbers {labels!r} on its cells; it has: {listed(list(arrays))}"
        )
    return _raw(mesh, _numbered(arrays.get(labels)))


def _numbered(parts: list[np.ndarray] | None) -> list[Group]:
    if not parts:
        return []
    labels = np.concatenate([np.ravel(part) for part in parts]).astype(int)
    if len(numbers := np.unique(labels)) > 10 * MAX_REGIONS:
        raise GeometryError(
            f"{len(numbers):,} groups are over the limit of {10 * MAX_REGIONS:,}; check `labels`"
        )
    return [Group(str(number), np.flatnonzero(labels == number), (int(number),)) for number in numbers]


def _raw(mesh: Any, groups: list[Group], node_sets: dict[str, np.ndarray] | None = None) -> RawMesh:
    points = np.pad(np.asarray(mesh.points, dtype=float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    blocks = [Elements(block.type, np.asarray(block.data, dtype=np.int64)) for block in mesh.cells]
    return RawMesh(points, blocks, groups, node_sets or {})
