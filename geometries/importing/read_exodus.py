"""Exodus II files, through VTK: element blocks, side sets and node sets."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import netcdf_file
from scipy.optimize import linear_sum_assignment
from vtkmodules.vtkIOExodus import vtkExodusIIReader

from ..errors import GeometryError
from ..tagged import Floats
from .formats import damaged
from .raw import Decoder, Elements, Group, RawMesh
from .shapes import SHAPES
from .vtk_cells import blocks_of, points_of
from .vtk_files import complaints

# With their places among the blocks of VTK's output.
_BLOCKS, _SIDE_SETS, _NODE_SETS = (
    vtkExodusIIReader.ELEM_BLOCK,
    vtkExodusIIReader.SIDE_SET,
    vtkExodusIIReader.NODE_SET,
)
_PLACES = {_BLOCKS: 0, _SIDE_SETS: 4, _NODE_SETS: 7}


def read_exodus(path: Path, decode: Decoder) -> RawMesh:
    _check_container(path)
    reader = vtkExodusIIReader()
    with complaints():
        reader.SetFileName(str(path))
        reader.UpdateInformation()
        reader.ApplyDisplacementsOff()
        reader.SetSqueezePoints(False)  # All blocks and sets then number the nodes alike.
        for kind in _PLACES:
            for index in range(reader.GetNumberOfObjects(kind)):
                reader.SetObjectStatus(kind, index, 1)
        reader.Update()
    points: Floats = np.empty((0, 3))
    groups, node_sets, warnings, start = [], {}, [], 0
    blocks: list[Elements] = []
    solid: list[Elements] = []
    for kind, place in _PLACES.items():
        for index in range(reader.GetNumberOfObjects(kind)):
            if not reader.GetNumberOfEntriesInObject(kind, index):
                continue
            grid, number = reader.GetOutput().GetBlock(place).GetBlock(index), reader.GetObjectId(kind, index)
            name = _name(reader.GetObjectName(kind, index), decode) or str(number)
            own, cells = blocks_of(grid)
            if len(cells) < reader.GetNumberOfEntriesInObject(kind, index):
                raise GeometryError(
                    f"not all elements of {name!r} in {path.name} can be read; export first-order cells, or "
                    "another format"
                )
            if kind == _NODE_SETS:
                node_sets[name] = np.concatenate([block.nodes.ravel() for block in own])
                continue
            points = points if len(points) else points_of(grid)
            if kind == _SIDE_SETS:
                own, shapes = _as_sides(own, solid), [SHAPES[block.cell_type] for block in solid]
                if max(SHAPES[b.cell_type].dimension for b in own) == max(
                    shape.dimension for shape in shapes
                ):
                    warnings.append(
                        f"the side set {name!r} has faces of 2D elements, not edges, and is left out"
                    )
                    continue
            else:
                own = [_untwisted(points, block) for block in own]
                solid += own
            blocks += own
            groups.append(Group(name, start + np.arange(len(cells)), (number,)))
            start += len(cells)
    others = (reader.FACE_BLOCK, reader.EDGE_BLOCK, reader.ELEM_SET, reader.FACE_SET, reader.EDGE_SET)
    if any(map(reader.GetNumberOfObjects, others)):
        warnings.append(
            f"{path.name} has face or edge blocks, or sets of elements, faces or edges, which are not read"
        )
    return RawMesh(points, blocks, groups, node_sets, tuple(warnings))


def _as_sides(sides: list[Elements], solid: list[Elements]) -> list[Elements]:
    """VTK takes any side of three nodes for a triangle, also the curved edge of a 2D element."""
    shapes = [SHAPES[block.cell_type] for block in solid]
    if all(shape.dimension < 3 for shape in shapes) and any(shape.is_curved for shape in shapes):
        return [Elements("line3", each.nodes) if each.cell_type == "triangle" else each for each in sides]
    return sides


def _check_container(path: Path) -> None:
    """The netCDF library reads zeros beyond the end of a classic file, where SciPy's reader fails."""
    with path.open("rb") as stream:
        start = stream.read(4)
        if not start.startswith((b"CDF", b"\x89HDF")):
            raise GeometryError(
                f"{path.name} does not start as an Exodus file does; check its ending, or export it again"
            )
        if start in (b"CDF\x01", b"CDF\x02"):
            stream.seek(0)
            try:
                netcdf_file(stream, mmap=False).close()
            except (ValueError, IndexError, KeyError, TypeError):
                raise damaged(path, "it holds less than its header says") from None


def _untwisted(points: Floats, block: Elements) -> Elements:
    """ParaView and meshio leave second-order nodes in VTK's order, which shows in where those nodes lie."""
    shape = SHAPES[block.cell_type]
    if shape.dimension < 3 or not shape.is_curved:
        return block
    nodes = points[block.nodes[:100]]
    straight = np.stack([nodes[:, among].mean(axis=1) for among in shape.between], axis=1)
    costs = ((straight[:, :, None] - nodes[:, None]) ** 2).sum(axis=(0, 3))
    places, order = linear_sum_assignment(costs)
    is_twisted = costs[places, order].sum() < 0.25 * costs.trace()
    return Elements(shape.name, block.nodes[:, order]) if is_twisted else block


def _name(given: Any, decode: Decoder) -> str:
    """Empty where VTK has made one up."""
    name = decode(given) if isinstance(given, bytes) else str(given or "")
    return "" if re.match(r"Unnamed (block|set) ID: ", name) else name.strip()
