"""Tied facets that are too large to follow what lies on them, and splitting their cells."""

import numpy as np

from ..faces import area_vectors
from ..importing.shapes import SHAPES
from ..rays import unit
from ..splitting import Edges, local_edges, split_edges, unknowns_of
from ..tagged import Floats, Indices, TaggedMesh
from .ends import Ends, ends_of, footprints

# By dimension, the largest cell at a tie's end, as a share of the footprint's width.
_OF_WIDTH = {2: 1 / 100, 3: 1 / 6}
# By its corners, how many times as long as one opposite a facet may be. Two like triangles that are turned differ by 2.
_COARSER = {2: 2.01, 3: 3.01, 4: 2.01}
_MOST_ROUNDS = 16


def excess_at_ties(mesh: TaggedMesh) -> float:
    """How many times too long the worst edge is."""
    if not mesh.ties:
        return 0.0
    return float(max(each(mesh)[1].max(initial=0.0) for each in (_against_opposite, _against_width)))


def resolve_ties(mesh: TaggedMesh, most_unknowns: int) -> TaggedMesh:
    """Without such an excess, as far as its size may grow."""
    for excess_of in (_against_opposite, _against_width) if mesh.ties else ():
        for _ in range(_MOST_ROUNDS):
            cells, excess = excess_of(mesh)
            if excess.max(initial=0.0) <= 1:
                break
            edges = Edges.of(mesh)
            shares = np.zeros(len(edges.ends))
            # The longest first, so that a mesh which may not grow further is not left with a few huge cells.
            shares[edges.of_cells[cells][excess > max(1.0, float(excess.max()) / 2)]] = 0.5
            if unknowns_of(finer := split_edges(mesh, edges, shares)[0]) > most_unknowns:
                break
            mesh = finer
    return mesh


def _against_width(mesh: TaggedMesh) -> tuple[Indices, Floats]:
    """The cells on both sides of the ends, and how many times too long each of their edges is."""
    ends = ends_of(mesh)
    cells, sizes = mesh.mortar.cells[ends.pieces].T, _OF_WIDTH[mesh.points.shape[1]] * _widths(mesh, ends)
    excess = [ends.across(edge_vectors(mesh, each)) / sizes[:, None] for each in cells]
    return cells.ravel(), np.vstack(excess)


def _against_opposite(mesh: TaggedMesh) -> tuple[Indices, Floats]:
    """Likewise for the cells of facets that are far coarser than those opposite."""
    longest, excess = too_long(mesh)
    is_coarse = longest > 0
    cells, longest, excess = mesh.mortar.cells[is_coarse], longest[is_coarse], excess[is_coarse]
    shares = np.linalg.norm(edge_vectors(mesh, cells), axis=2) / longest[:, None]
    return cells, excess[:, None] * (shares > 0.999)


def too_long(mesh: TaggedMesh) -> tuple[Floats, Floats]:
    """As (piece, side): the edge or cell height that most exceeds the facet opposite, or zero; and the excess."""
    assert mesh.ties
    mortar = mesh.mortar
    corners = mesh.points[mortar.nodes[mortar.facets]]
    # The file's facet, since nothing that it draws is smaller, and so that splitting one side asks no more of the other.
    opposite = mesh.ties.outlines[mesh.ties.origins[mortar.facets[:, ::-1]]]
    edges = np.roll(corners, 1, axis=2) - corners
    heights = np.ptp(np.vecdot(mesh.points[mesh.cells[mortar.cells]], mortar.normals[:, :, :1]), axis=2)
    lengths = np.dstack([np.linalg.norm(edges, axis=3), heights])
    spans = np.ptp(unit(edges) @ opposite.mT, axis=3)
    excess = lengths / (_COARSER[corners.shape[2]] * np.dstack([spans, spans.max(axis=2)]))
    worst = np.take_along_axis(lengths, excess.argmax(axis=2)[..., None], axis=2)[..., 0]
    return worst * (excess.max(axis=2) > 1), excess.max(axis=2)


def _widths(mesh: TaggedMesh, ends: Ends) -> Floats:
    """Of each end's footprint: its length in 2D; in 3D a square's side, or twice the width of a strip."""
    corners, labels = mesh.mortar.corners, footprints(mesh)
    own = labels[ends.pieces, ends.sides]
    areas = np.bincount(labels.ravel(), np.repeat(np.linalg.norm(area_vectors(corners), axis=1), 2))[own]
    if corners.shape[1] == 2:
        return areas
    lines = np.diff(corners[ends.pieces[:, None], ends.corners], axis=1)[:, 0]
    outlines = np.bincount(own, np.linalg.norm(lines, axis=1))[own]
    return np.asarray(np.minimum(np.sqrt(areas), 4 * areas / np.maximum(outlines, 1e-300)))


def edge_vectors(mesh: TaggedMesh, cells: Indices) -> Floats:
    ends = mesh.points[mesh.cells[cells][:, local_edges(SHAPES[mesh.cell_type])]]
    return np.asarray(ends[:, :, 1] - ends[:, :, 0])
