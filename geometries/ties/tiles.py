"""Facets of any shape as flat triangles, or in 2D as lines, whose overlaps are easy to find."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..faces import area_vectors
from ..importing.shapes import FACET_SHAPES, SHAPES, Shape
from ..rays import unit
from ..tagged import Floats, Indices, TaggedMesh
from ..topology import FacetTable

_TILES = {
    "line": [[0, 1]],
    "line3": [[0, 2], [2, 1]],
    "triangle": [[0, 1, 2]],
    "triangle6": [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    "quad": [[0, 1, 2], [0, 2, 3]],
    "quad9": [[0, 4, 8], [4, 1, 8], [1, 5, 8], [5, 2, 8], [2, 6, 8], [6, 3, 8], [3, 7, 8], [7, 0, 8]],
}
# A facet is straight if its further nodes are this near to their straight places, as a share of its size.
_STRAIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class Tiles:
    """The tiles of some facets.

    Attributes:
        shape: Of the facets.
        in_cells: The facets' nodes, as positions within their cells.
        nodes: The facets' nodes as coordinates.
        facets: Each tile's facet.
        numbers: The mesh's nodes at each tile's corners.
        corners: Their coordinates.
        reference: Their coordinates within the facet.
    """

    shape: Shape
    in_cells: Indices
    nodes: Floats
    facets: Indices
    numbers: Indices
    corners: Floats
    reference: Floats

    @cached_property
    def normals(self) -> Floats:
        """Out of the cells."""
        return unit(area_vectors(self.corners))

    @cached_property
    def areas(self) -> Floats:
        return np.asarray(np.linalg.norm(area_vectors(self.corners), axis=1))

    @cached_property
    def sizes(self) -> Floats:
        return self.areas ** (1 / (self.corners.shape[1] - 1))

    def shadows(self, tiles: Indices, points: Floats) -> tuple[Floats, Floats]:
        """For points given as (tile, point, axis): the barycentric coordinates of their feet, and their heights."""
        corners = self.corners[tiles]
        frames = np.concatenate([corners[:, 1:] - corners[:, :1], self.normals[tiles, None]], axis=1)
        local = (points - corners[:, :1]) @ np.linalg.inv(frames)
        feet = local[..., :-1]
        return np.concatenate([1 - feet.sum(axis=2, keepdims=True), feet], axis=2), local[..., -1]


def tiles_of(mesh: TaggedMesh, table: FacetTable, rows: Indices) -> Tiles:
    """A curved facet has a tile between each of its nodes, and a straight one only between its corners."""
    cell, cells = SHAPES[mesh.cell_type], mesh.cells[table.cell[rows]]
    shape = FACET_SHAPES[table.corners.shape[1]]
    shape = shape.quadratic if cell.is_curved else shape
    corners = (cells[:, None, : cell.linear.size] == table.corners[rows][:, :, None]).argmax(axis=2)
    # A node is known by the set of the cell's corners that it lies between, written as bits.
    node_of = np.zeros(2**cell.linear.size, dtype=int)
    node_of[[sum(2**corner for corner in among) for among in cell.between]] = range(cell.size)
    in_cells = np.column_stack([node_of[(2 ** corners[:, among]).sum(axis=1)] for among in shape.between])
    numbers = np.take_along_axis(cells, in_cells, axis=1)
    nodes = mesh.points[numbers]

    bends = nodes - shape.linear.basis(shape.nodes) @ nodes[:, : shape.linear.size]
    is_curved = np.abs(bends).max(axis=(1, 2)) > _STRAIGHT * np.ptp(nodes, axis=1).max(axis=1)
    kinds = [
        (np.flatnonzero(~is_curved), _TILES[shape.linear.name]),
        (np.flatnonzero(is_curved), _TILES[shape.name]),
    ]
    facets = np.concatenate([np.repeat(chosen, len(local)) for chosen, local in kinds])
    local = np.vstack([np.tile(local, (len(chosen), 1)) for chosen, local in kinds])
    at = facets[:, None], local
    return Tiles(shape, in_cells, nodes, facets, numbers[at], nodes[at], shape.nodes[local])
