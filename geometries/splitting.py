"""Splitting chosen edges of a mesh, which refines it in one place and along one direction only.

The result conforms. A triangle or tetrahedron is cut at each of its chosen edges in turn, in an order that all cells
share. A cut through a quadrilateral or hexahedron runs on through the opposite edges, across the whole mesh.
"""

from dataclasses import dataclass, replace

import numpy as np

from .importing.shapes import FACET_SHAPES, SHAPES, Shape
from .tagged import Floats, Indices, TaggedMesh
from .topology import components, node_keys, without_unused_points

# With quadratic elements, for each cell.
_UNKNOWNS = {"triangle": 2.0, "quad": 4.0, "tetra": 1.55, "hexahedron": 9.0}


def local_edges(shape: Shape) -> Indices:
    """A cell's edges as pairs of corners, in the order of the nodes in their middles."""
    return np.array([among for among in shape.quadratic.between if len(among) == 2])


def unknowns_of(mesh: TaggedMesh) -> int:
    """Roughly, with quadratic elements."""
    return round(len(mesh.cells) * _UNKNOWNS[SHAPES[mesh.cell_type].family])


@dataclass(frozen=True)
class Edges:
    """A mesh's edges, each once.

    Attributes:
        ends: The lower node first; the rows are sorted.
        of_cells: As (cell, local edge).
        groups: Edges with the same number can only be split together.
    """

    ends: Indices
    of_cells: Indices
    groups: Indices

    @classmethod
    def of(cls, mesh: TaggedMesh) -> "Edges":
        shape, count = SHAPES[mesh.cell_type], len(mesh.points)
        pairs = np.sort(mesh.cells[:, local_edges(shape)].astype(np.int64), axis=2)
        keys, numbers = np.unique(pairs[..., 0] * count + pairs[..., 1], return_inverse=True)
        numbers = numbers.reshape(pairs.shape[:2])
        groups: Indices = np.arange(len(keys))
        if not shape.is_simplex:
            axes = _axes(shape)
            groups = components(
                len(keys), numbers.ravel(), numbers[:, (axes == axes[:, None]).argmax(axis=1)].ravel()
            )
        return cls(np.column_stack(np.divmod(keys, count)), numbers, groups)

    def find(self, pairs: Indices) -> Indices:
        """The numbers of edges that are given by their nodes, along the last axis."""
        size = np.int64(self.ends.max() + 1)
        return np.searchsorted(self.ends @ [size, 1], pairs.min(axis=-1) * size + pairs.max(axis=-1))


def split_edges(
    mesh: TaggedMesh, edges: Edges, shares: Floats, fields: Floats | None = None
) -> tuple[TaggedMesh, Floats]:
    """The finer mesh, and `fields`, given as (node, field), interpolated from the cells' corners.

    Args:
        mesh: Curved cells keep their shape.
        edges: The mesh's.
        shares: How far from its first end each edge is cut: 0.25, 0.5 or 0.75, and 0 for not at all. Edges of
            quadrilaterals and hexahedra are always halved.
        fields: None for none.
    """
    shape, count = SHAPES[mesh.cell_type], len(mesh.points)
    fields = np.zeros((count, 0)) if fields is None else fields
    if not shape.is_simplex:
        shares = 0.5 * (np.bincount(edges.groups, shares) > 0)[edges.groups]
    lengths = np.linalg.norm(np.diff(mesh.points[edges.ends], axis=1)[:, 0], axis=1)
    turns = np.where(shares > 0, 1 + np.argsort(np.argsort(lengths, kind="stable")), 0)

    def children(cells: Indices, of: Shape) -> tuple[Indices, Indices, Floats, Floats]:
        """The uncut cells; each child's parent, its nodes' reference coordinates, and their weights on the corners."""
        pairs = cells[:, local_edges(of)]
        numbers = edges.find(pairs)
        is_cut = turns[numbers].any(axis=1)
        cut, numbers, pairs = np.flatnonzero(is_cut), numbers[is_cut], pairs[is_cut]
        from_first = np.where(pairs[..., 0] < pairs[..., 1], shares[numbers], 1 - shares[numbers])
        parents, corners = (
            _bisected(of, turns[numbers], from_first) if of.is_simplex else _halved(of, turns[numbers])
        )
        at = of.linear.basis(of.nodes) @ corners
        weights = of.linear.basis(at.reshape(-1, of.dimension)).reshape(len(at), of.size, of.linear.size)
        return np.flatnonzero(~is_cut), cut[parents], at, weights

    corners = mesh.cells[:, : shape.linear.size]
    old_keys = np.zeros(count, dtype=np.uint64)
    old_keys[mesh.cells] = node_keys(corners, shape.linear.basis(shape.nodes), count)
    uncut, parents, at, weights = children(mesh.cells, shape)
    keys, first, numbers = np.unique(
        np.append(old_keys, node_keys(corners[parents], weights, count)),
        return_index=True,
        return_inverse=True,
    )
    child, node = np.divmod(first[is_new := first >= count] - count, shape.size)
    points, values = (each[np.minimum(first, count - 1)] for each in (mesh.points, fields))
    points[is_new] = np.einsum(
        "nk,nka->na", shape.basis(at[child, node]), mesh.points[mesh.cells[parents[child]]]
    )
    made = numbers[count:].reshape(-1, shape.size)
    values[made] = weights @ fields[corners[parents]]
    cells = np.vstack([numbers[mesh.cells[uncut]], made])
    points, renumber = without_unused_points(points, cells)

    def split(facets: Indices) -> tuple[Indices, Indices]:
        whole, sources, _, weights = children(facets, FACET_SHAPES[facets.shape[1]])
        pieces = np.searchsorted(keys, node_keys(facets[sources], weights, count))
        return renumber[np.vstack([numbers[facets[whole]], pieces])], np.append(whole, sources)

    regions = mesh.cell_regions[np.append(uncut, parents)]
    finer = replace(mesh.with_split_facets(split), points=points, cells=renumber[cells], cell_regions=regions)
    return finer, values[renumber >= 0]


def split_where_largest(mesh: TaggedMesh, errors: Floats, share: float) -> TaggedMesh:
    """Halve the fewest edges that hold this share of the errors, which are given as (cell, local edge)."""
    edges = Edges.of(mesh)
    sums = np.bincount(edges.groups[edges.of_cells].ravel(), errors.ravel())
    ranked = np.sort(sums)[::-1]
    least = ranked[np.searchsorted(np.cumsum(ranked), share * ranked.sum())]
    # Edges that are alike by symmetry are treated alike, whatever the rounding.
    return split_edges(mesh, edges, 0.5 * (sums >= 0.999 * least)[edges.groups])[0]


def _axes(shape: Shape) -> Indices:
    """The reference axis along which each edge of a quadrilateral or hexahedron runs."""
    return np.abs(np.diff(shape.linear.nodes[local_edges(shape)], axis=1)[:, 0]).argmax(axis=1)


def _halved(shape: Shape, turns: Indices) -> tuple[Indices, Floats]:
    """Each child's parent, and its corners' reference coordinates."""
    parents, corners = np.arange(len(turns)), np.tile(shape.linear.nodes, (len(turns), 1, 1))
    for axis in range(shape.dimension):
        cut = np.flatnonzero(turns[parents][:, _axes(shape) == axis].any(axis=1))
        corners[cut, :, axis] /= 2
        parents, corners = (
            np.append(parents, parents[cut]),
            np.vstack([corners, corners[cut] + np.eye(shape.dimension)[axis] / 2]),
        )
    return parents, corners


def _bisected(shape: Shape, turns: Indices, shares: Floats) -> tuple[Indices, Floats]:
    """Likewise for simplices, whose edges with higher turns are cut first."""
    local = local_edges(shape)
    parents, corners = np.arange(len(turns)), np.tile(shape.linear.nodes, (len(turns), 1, 1))
    # A child still has one of its parent's edges if it has both of those corners.
    has = np.ones(corners.shape[:2], dtype=bool)
    while (left := turns[parents] * has[:, local].all(axis=2)).any():
        cut = np.flatnonzero(left.any(axis=1))
        edge, twin = left[cut].argmax(axis=1), len(parents) + np.arange(len(cut))
        (one, other), share = local[edge].T, shares[parents[cut], edge, None]
        middle = (1 - share) * corners[cut, one] + share * corners[cut, other]
        rows = np.append(np.arange(len(parents)), cut)
        parents, corners, has = parents[rows], corners[rows], has[rows]
        for rows, corner in ((cut, one), (twin, other)):
            corners[rows, corner], has[rows, corner] = middle, False
    return parents, corners
