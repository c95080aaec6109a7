"""New nodes inside cells: for uniform refinement, and to complete cells that lack their face nodes."""

import math
from dataclasses import replace

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices, TaggedMesh
from ..topology import node_keys
from .quality import right_handed
from .raw import check_count
from .shapes import FACET_SHAPES, SHAPES, Shape

# Children of a simplex, by the nodes of its quadratic form. The inner tetrahedra follow Bey's order,
# in which repeated splitting does not flatten them.
_SIMPLEX_CHILDREN = {
    "triangle": [[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
    "tetra": [[0, 4, 6, 7], [4, 1, 5, 8], [6, 5, 2, 9], [7, 8, 9, 3]]  # noqa: RUF005
    + [[4, 6, 7, 8], [4, 6, 5, 8], [6, 7, 8, 9], [6, 5, 8, 9]],
}


def halvings(refinement: float) -> int:
    """How often every cell must be split."""
    count = round(math.log2(refinement))
    if count < 0 or not math.isclose(2.0**count, refinement):
        raise GeometryError(
            f"a mesh from a file is refined by splitting its cells, so mesh.refinement must be 1, 2, 4, 8, ..., "
            f"not {refinement:g}"
        )
    return count


def refined(mesh: TaggedMesh, times: int) -> TaggedMesh:
    """Halve every edge `times` times. Curved cells keep their shape."""
    shape = SHAPES[mesh.cell_type]
    check_count(len(mesh.cells) * 2 ** (shape.dimension * times), fix="lower mesh.refinement")
    for _ in range(times):
        mesh = _halved(mesh, shape)
    return right_handed(mesh) if times else mesh


def _halved(mesh: TaggedMesh, shape: Shape) -> TaggedMesh:
    children = _children(shape)
    points, cells, keys = _resample(mesh.points, mesh.cells, shape, children)

    def split(corners: Indices) -> tuple[Indices, Indices]:
        facet = FACET_SHAPES[corners.shape[1]]
        at = _children(facet)
        pieces = np.searchsorted(keys, _keys(corners, facet, at, len(mesh.points)))
        return pieces.reshape(-1, facet.size), np.repeat(np.arange(len(corners)), len(at))

    regions = np.repeat(mesh.cell_regions, len(children))
    return replace(mesh.with_split_facets(split), points=points, cells=cells, cell_regions=regions)


def with_own_middles(points: Floats, cells: Indices, shape: Shape) -> tuple[Floats, Indices]:
    """Curved cells that share a further node if, and only if, they share the corners around it."""
    corners, middles = np.split(cells, [shape.linear.size], axis=1)
    keys = _keys(cells, shape, shape.nodes[shape.linear.size :], len(points))
    _, first, numbers = np.unique(keys, return_index=True, return_inverse=True)
    added = points[middles.ravel()[first]]
    return np.vstack([points, added]), np.hstack([corners, len(points) + numbers.reshape(middles.shape)])


def completed(points: Floats, cells: Indices, shape: Shape) -> tuple[Floats, Indices]:
    """The same cells with all the nodes of their quadratic form. Corners keep their numbers."""
    added, numbers, _ = _resample(points, cells, shape, shape.quadratic.nodes[None, shape.linear.size :])
    return np.vstack([points, added]), np.hstack([cells[:, : shape.linear.size], len(points) + numbers])


def _children(shape: Shape) -> Floats:
    """Reference coordinates of the children's nodes, as (child, node, axis)."""
    if shape.family not in _SIMPLEX_CHILDREN:
        return (shape.linear.nodes[:, None] + shape.nodes) / 2
    corners = shape.quadratic.nodes[_SIMPLEX_CHILDREN[shape.family]]
    return np.asarray(shape.linear.basis(shape.nodes) @ corners)


def _resample(points: Floats, cells: Indices, shape: Shape, at: Floats) -> tuple[Floats, Indices, Indices]:
    """The distinct points at those places in every cell, the children made of them, and their keys."""
    keys, first, numbers = np.unique(
        _keys(cells, shape, at, len(points)), return_index=True, return_inverse=True
    )
    basis = shape.basis(at.reshape(-1, shape.dimension))
    parent, place = np.divmod(first, len(basis))
    made = np.zeros((len(keys), points.shape[1]))
    for node in range(shape.size):
        made += basis[place, node, None] * points[cells[parent, node]]
    return made, numbers.reshape(-1, at.shape[1]), keys


def _keys(cells: Indices, shape: Shape, at: Floats, point_count: int) -> Indices:
    weights = shape.linear.basis(at.reshape(-1, shape.dimension))
    return node_keys(cells[:, : shape.linear.size], weights, point_count).ravel()
