"""Where a tie ends within a facet: the facet goes on, but the part that lies on it does not."""

from dataclasses import dataclass

import numpy as np

from ..rays import unit
from ..tagged import Floats, Indices, TaggedMesh
from ..topology import components
from .cover import slivers

# In a facet's own coordinates.
_ON_EDGE = 1e-6


@dataclass(frozen=True)
class Ends:
    """Edges of the mortar's pieces, or in 2D their ends.

    Attributes:
        sides: The piece's side whose facet goes on.
        corners: The piece's corners that each lies between.
        along: Its direction; zero in 2D.
        outwards: From the piece to the rest of that facet.
    """

    pieces: Indices
    sides: Indices
    corners: Indices
    along: Floats
    outwards: Floats

    def across(self, vectors: Floats) -> Floats:
        """The lengths, square to each end, of vectors that are given as (end, vector, axis)."""
        along = self.along[:, None]
        return np.asarray(np.linalg.norm(vectors - np.vecdot(vectors, along)[..., None] * along, axis=2))


def ends_of(mesh: TaggedMesh) -> Ends:
    """They lie on the rim of one region's tied facets, but on no edge of the facet opposite."""
    mortar = mesh.mortar
    of_piece, of_facet = _borders(mortar.corners.shape[1]), _borders(mortar.nodes.shape[1])
    # As (piece, side, edge of the piece, edge of the facet).
    apart = 1 - mortar.weights[..., of_facet].sum(axis=-1)[:, :, of_piece].min(axis=3)
    keys = np.sort(_nodes_by_region(mesh)[:, of_facet], axis=2)
    _, numbers, counts = np.unique(
        keys.reshape(-1, keys.shape[2]), axis=0, return_inverse=True, return_counts=True
    )
    is_rim = (counts[numbers] == 1).reshape(keys.shape[:2])
    on_rim = (apart < _ON_EDGE) & is_rim[mortar.facets][:, :, None]
    is_within = apart.min(axis=3) > slivers(mesh)[mortar.facets][..., None]
    pieces, sides, edges, rims = np.nonzero(is_within[..., None] & on_rim[:, ::-1])

    rim = mesh.points[np.take_along_axis(mortar.nodes[mortar.facets[pieces, 1 - sides]], of_facet[rims], 1)]
    along = unit(rim[:, -1] - rim[:, 0])
    # A piece may be too thin to have a direction, but the facet that ends there is not.
    outwards = rim[:, 0] - mesh.points[mortar.nodes[mortar.facets[pieces, 1 - sides]]].mean(axis=1)
    for axis in (along, mortar.normals[pieces, sides].mean(axis=1)):
        outwards -= np.vecdot(outwards, axis)[:, None] * axis
    return Ends(pieces, sides, of_piece[edges], along, unit(outwards))


def footprints(mesh: TaggedMesh) -> Indices:
    """As (piece, side), numbers that are the same where the facets opposite are one region's and hang together."""
    distinct, numbers = np.unique(_nodes_by_region(mesh), return_inverse=True)
    nodes: Indices = numbers.reshape(mesh.mortar.nodes.shape)
    labels = components(len(distinct), np.repeat(nodes[:, 0], nodes.shape[1]), nodes.ravel())
    return labels[nodes[mesh.mortar.facets[:, ::-1], 0]]


def _nodes_by_region(mesh: TaggedMesh) -> Indices:
    """The tied facets' corners, with a number of their own in each region."""
    mortar = mesh.mortar
    return mortar.nodes.astype(np.int64) * len(mesh.region_names) + mesh.cell_regions[mortar.owners, None]


def _borders(corners: int) -> Indices:
    """A polygon's edges, or a line's ends."""
    own = np.arange(corners)
    return own[:, None] if corners == 2 else np.column_stack([own, np.roll(own, -1)])
