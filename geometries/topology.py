"""Facets of cells in VTK's node order."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from .tagged import Floats, Indices

_TRIANGLE = [[0, 1], [1, 2], [2, 0]]
_QUAD = [[0, 1], [1, 2], [2, 3], [3, 0]]
_TETRA = [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]
_HEXAHEDRON = [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
FACET_CORNERS = {
    "triangle": _TRIANGLE,
    "triangle6": _TRIANGLE,
    "quad": _QUAD,
    "quad9": _QUAD,
    "tetra": _TETRA,
    "tetra10": _TETRA,
    "hexahedron": _HEXAHEDRON,
    "hexahedron27": _HEXAHEDRON,
}


@dataclass(frozen=True)
class FacetTable:
    """Every facet of a mesh, once.

    Attributes:
        corners: Its corner nodes, in order around it.
        cell: A cell that has it.
        neighbour: The other such cell, or -1 on the outside.
    """

    corners: Indices
    cell: Indices
    neighbour: Indices


def facet_table(cells: Indices, cell_type: str) -> FacetTable:
    local = np.array(FACET_CORNERS[cell_type])
    corners = cells[:, local].reshape(-1, local.shape[1])
    keys = np.sort(corners, axis=1)
    order = np.lexsort(keys.T)
    repeats = np.append((np.diff(keys[order], axis=0) == 0).all(axis=1), False)
    firsts = np.flatnonzero(~np.roll(repeats, 1))
    neighbour = np.where(repeats[firsts], np.roll(order, -1)[firsts] // len(local), -1)
    return FacetTable(corners[order[firsts]], order[firsts] // len(local), neighbour)


def without_unused_points(points: Floats, cells: Indices) -> tuple[Floats, Indices]:
    """The used points, and a look-up from old node numbers to new ones (-1 where dropped)."""
    used = np.zeros(len(points), dtype=bool)
    used[cells] = True
    return points[used], np.where(used, np.cumsum(used) - 1, -1)


def facet_rows(table: FacetTable, wanted: Indices) -> Indices:
    """The row of each facet that is given by its corners, or -1 if the table lacks it."""
    return rows_among(table.corners, wanted)


def rows_among(corners: Indices, wanted: Indices) -> Indices:
    """Likewise among any facets."""
    near = np.flatnonzero(np.isin(corners, wanted).all(axis=1))
    keys = np.sort(np.vstack([corners[near], wanted]), axis=1)
    numbers = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
    rows = np.full(len(keys), -1)
    rows[numbers[: len(near)]] = near
    return rows[numbers[len(near) :]]


def node_keys(corners: Indices, weights: Floats, point_count: int) -> Indices:
    """A 64-bit hash of places in cells, which is the same from all cells around a place.

    Args:
        corners: Each cell's corner nodes.
        weights: Each place's weights on them, in 64ths, as (place, corner) or (cell, place, corner).
        point_count: Of the mesh.
    """
    salts = np.random.default_rng(0).integers(2**64, size=point_count, dtype=np.uint64)
    return np.asarray(np.rint(64 * weights).astype(np.uint64) @ salts[corners][..., None])[..., 0]


def components(count: int, one: Indices, other: Indices) -> Indices:
    """Label `count` items so that `one[i]` and `other[i]` always share a label."""
    graph = coo_array((np.ones(len(one), dtype=bool), (one, other)), shape=(count, count))
    labels: Indices = connected_components(graph, directed=False)[1]
    return labels
