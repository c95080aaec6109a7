"""From the cells of a VTK grid to blocks of elements."""

from typing import Any

import numpy as np
from vtkmodules import vtkCommonDataModel
from vtkmodules.util.numpy_support import vtk_to_numpy

from ..tagged import Floats, Indices
from .raw import Elements, check_count
from .shapes import GMSH_NODES, SHAPES, Shape, node_order, unusable_cells

# By VTK's number for the type. These have the usual node order; a polygon is one if it has 3 or 4 corners.
_PLAIN = {
    **{1: "vertex", 3: "line", 5: "triangle", 9: "quad", 10: "tetra", 12: "hexahedron", 13: "wedge"},
    **{14: "pyramid", 21: "line3", 22: "triangle6", 23: "quad8", 24: "tetra10", 25: "hexahedron20"},
    **{26: "wedge15", 27: "pyramid13", 28: "quad9", 29: "hexahedron27", 32: "wedge18"},
}
# Pixels, voxels and Lagrange cells, whose node order VTK is asked for.
_ASKED = {8: "quad", 11: "hexahedron", 68: "line", 69: "triangle", 70: "quad", 71: "tetra"} | {
    72: "hexahedron",
    73: "wedge",
}
# Rows of vertices, lines and triangles.
_CHAINS = {2: "vertex", 4: "line", 6: "triangle"}
_EMPTY, _POLYGON, _PYRAMID = 0, 7, 14


def points_of(grid: Any) -> Floats:
    return np.array(vtk_to_numpy(grid.GetPoints().GetData()), dtype=float)


def blocks_of(grid: Any, kept: Indices | None = None) -> tuple[list[Elements], Indices]:
    """The blocks of an unstructured grid, and for each of their elements its cell in the grid."""
    check_count(count := grid.GetNumberOfCells())
    offsets = vtk_to_numpy(grid.GetCells().GetOffsetsArray()).astype(np.int64)
    nodes = vtk_to_numpy(grid.GetCells().GetConnectivityArray()).astype(np.int64)
    types = np.fromiter(map(grid.GetCellType, range(count)), np.int64, count)
    kept = np.arange(count) if kept is None else kept
    kinds = (np.diff(offsets) * 256 + types)[kept]
    blocks, cells = [], [np.empty(0, int)]
    for kind in np.unique(kinds).tolist():
        (size, number), rows = divmod(kind, 256), kept[kinds == kind]
        if number == _EMPTY:
            continue
        name, order = _layout(grid, int(rows[0]), number, size)
        blocks.append(Elements(name, nodes[offsets[rows, None, None] + order].reshape(-1, order.shape[1])))
        cells.append(np.repeat(rows, len(order)))
    return blocks, np.concatenate(cells)


def _layout(grid: Any, cell: int, number: int, size: int) -> tuple[str, Indices]:
    """The type of the elements in one cell, and a row of its nodes for each."""
    if name := _CHAINS.get(number):
        return name, np.lib.stride_tricks.sliding_window_view(np.arange(size), SHAPES[name].size)
    name = {3: "triangle", 4: "quad"}.get(size) if number == _POLYGON else _PLAIN.get(number)
    if name and SHAPES[name].size == size:
        return name, np.arange(size)[None]
    if number == _PYRAMID and (curved := f"pyramid{size}") in SHAPES:  # As Gmsh writes curved ones.
        return curved, node_order(curved, GMSH_NODES["pyramid"])[None]
    if (shape := Shape(_ASKED.get(number, ""), size)) in SHAPES.values() and shape in (
        shape.linear,
        shape.quadratic,
    ):
        own = np.reshape(grid.GetCell(cell).GetParametricCoords(), (-1, 3))[:size, : shape.dimension]
        distances = np.linalg.norm(shape.nodes[:, None] - own, axis=2)
        if distances.min(axis=1).max() < 1e-9:
            return shape.name, distances.argmin(axis=1)[None]
    known = vtkCommonDataModel.vtkCellTypeUtilities.GetClassNameFromTypeId(number).removeprefix("vtk")
    raise unusable_cells(f"{number if known == 'UnknownClass' else known} with {size} nodes")
