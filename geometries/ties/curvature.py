"""The smooth faces that flat tiles stand for. They tell a gap that is only faceting from one that was drawn."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.sparse import csr_array

from ..tagged import Floats, Indices
from ..topology import components
from .tiles import Tiles

# Tiles whose normals differ by more than this cosine meet in a true edge. An octagon still counts as a circle.
_SMOOTH = 0.68
# The most that a face rises over the middle of an edge, as a share of that edge.
_HIGHEST = 0.11


@dataclass(frozen=True)
class SmoothFaces:
    """A quadratic face through each tile's corners.

    Attributes:
        rises: How far it lies outside the middle of each of the tile's edges.
        curvatures: The sum of its two curvatures; positive if it is convex.
        faces: Tiles with the same number are joined without a true edge, within one region.
    """

    rises: Floats
    curvatures: Floats
    faces: Indices

    def heights(self, tiles: Indices, at: Floats) -> Floats:
        """At barycentric coordinates, which are given as (tile, point, coordinate)."""
        return np.asarray(np.vecdot(_bubbles(at), self.rises[tiles, None]))


def smooth_faces(tiles: Tiles, wanted: Indices, regions: Indices) -> SmoothFaces:
    """Fitted to the corners around each of the wanted tiles. The others count as flat."""
    total, count = tiles.numbers.shape
    has_node = csr_array(
        (np.ones(total * count), (np.repeat(np.arange(total), count), tiles.numbers.ravel()))
    )
    place, other = (has_node[wanted] @ has_node.T).nonzero()
    cosines = np.vecdot(tiles.normals[wanted[place]], tiles.normals[other])
    place, other = place[cosines > _SMOOTH], other[cosines > _SMOOTH]
    is_within = regions[wanted[place]] == regions[other]
    faces = components(total, wanted[place[is_within]], other[is_within])

    rises, curvatures = np.zeros((total, count * (count - 1) // 2)), np.zeros(total)
    cosines = cosines[cosines > _SMOOTH]
    is_bent = np.isin(place, place[cosines < 1 - 1e-10])
    bent, place = np.unique(wanted[place[is_bent]], return_inverse=True)
    feet, heights = tiles.shadows(bent[place], tiles.corners[other[is_bent]])
    weights = 1 / np.vecdot(feet, feet)
    # The cosine makes up for a circle falling away faster than a parabola.
    terms, heights = _bubbles(feet) * weights[..., None], heights * weights * cosines[is_bent, None]
    squares, moments = np.zeros((len(bent), *rises.shape[1:] * 2)), np.zeros((len(bent), rises.shape[1], 1))
    np.add.at(squares, place, terms.mT @ terms)
    np.add.at(moments, place, terms.mT @ heights[..., None])

    # The unknown is the tensor of curvature, so that a direction without neighbours comes out straight.
    ends = np.array(list(combinations(range(count), 2)))
    edges = tiles.corners[bent][:, ends[:, 1]] - tiles.corners[bent][:, ends[:, 0]]
    to_rises = (edges[..., None] * edges[..., None, :]).reshape(len(bent), len(ends), count**2) / 8
    inverses = np.linalg.pinv(to_rises.mT @ squares @ to_rises, 1e-10, hermitian=True)
    tensors = inverses @ to_rises.mT @ moments
    highest = _HIGHEST * np.linalg.norm(edges, axis=2)
    rises[bent] = np.clip((to_rises @ tensors)[..., 0], -highest, highest)
    curvatures[bent] = tensors[:, :: count + 1, 0].sum(axis=1)
    return SmoothFaces(rises, curvatures, faces)


def _bubbles(at: Floats) -> Floats:
    """For each edge, the quadratic that is 1 in its middle, and 0 at the corners and the other middles."""
    return np.stack([4 * at[..., i] * at[..., j] for i, j in combinations(range(at.shape[-1]), 2)], axis=-1)
