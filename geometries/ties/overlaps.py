"""Which tiles face each other, and the pieces that they have in common."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ..tagged import Floats, Indices, Mask
from .tiles import Tiles

# Tiles face each other if their normals are opposite to within this cosine.
_OPPOSITE = 0.75
# Less than this share of the smaller tile is rounding, where two tiles only meet along an edge.
_SLIVER = 1e-9
# The search's radius over the farthest distance of two centres. The rest is room for the normals to differ.
_WIDER = 1.2


@dataclass(frozen=True)
class Overlaps:
    """Triangles, or in 2D lines, that each lie within two tiles, as seen along the first one's normal.

    Attributes:
        tiles: As (piece, side).
        corners: In each tile's barycentric coordinates, as (piece, side, corner, coordinate).
        areas: On the first tile.
        gaps: At the corners; negative where the cells overlap.
    """

    tiles: Indices
    corners: Floats
    areas: Floats
    gaps: Floats

    def __getitem__(self, chosen: Mask) -> "Overlaps":
        return Overlaps(self.tiles[chosen], self.corners[chosen], self.areas[chosen], self.gaps[chosen])


def facing_pairs(tiles: Tiles, reaches: Floats) -> Indices:
    """Each pair of tiles, once, that face each other and may overlap across the larger of their two reaches."""
    centres = tiles.corners.mean(axis=1)
    radii = np.linalg.norm(tiles.corners - centres[:, None], axis=2).max(axis=1)
    spans = 2 * radii + reaches
    levels, found = np.ceil(np.log2(spans)), []
    # With the normals as further coordinates, the search passes over a tile's neighbours on its own face.
    normals = tiles.normals * np.sqrt((_WIDER**2 - 1) / (2 - 2 * _OPPOSITE))
    for level in np.unique(levels):
        own, smaller = np.flatnonzero(levels == level), np.flatnonzero(levels <= level)
        places = centres / (2 * radii[smaller].max() + reaches[smaller].max())
        one, other = (
            KDTree(np.hstack([places[rows], sign * normals[rows]]), balanced_tree=False)
            for rows, sign in ((own, 1), (smaller, -1))
        )
        near = one.sparse_distance_matrix(other, _WIDER, output_type="ndarray")
        a, b = own[near["i"]], smaller[near["j"]]
        once = (levels[b] < level) | (a < b)
        a, b = a[once], b[once]
        kept = np.vecdot(tiles.normals[a], tiles.normals[b]) < -_OPPOSITE
        kept &= np.linalg.norm(centres[a] - centres[b], axis=1) <= (
            radii[a] + radii[b] + np.maximum(reaches[a], reaches[b])
        )
        found.append(np.column_stack([a[kept], b[kept]]))
    return np.vstack(found)


def overlaps_of(tiles: Tiles, pairs: Indices) -> Overlaps:
    """Each second tile, clipped to the first (Sutherland and Hodgman, "Reentrant polygon clipping")."""
    count = tiles.corners.shape[1]
    feet, heights = tiles.shadows(pairs[:, 0], tiles.corners[pairs[:, 1]])
    near = (feet.max(axis=1) > _SLIVER).all(axis=1)
    pairs, feet, heights = pairs[near], feet[near], heights[near]
    outline = np.concatenate([feet, np.broadcast_to(np.eye(count), feet.shape), heights[..., None]], axis=2)
    for side in range(count):
        outline = _clipped(outline, side)
    if count == 2:
        ends = np.column_stack([outline[..., 0].argmin(axis=1), outline[..., 0].argmax(axis=1)])
        pieces = np.take_along_axis(outline, ends[..., None], axis=1)[:, None]
    else:
        pieces = outline[:, [[0, corner, corner + 1] for corner in range(1, outline.shape[1] - 1)]]
    areas = np.abs(np.linalg.det(pieces[..., :count])) * tiles.areas[pairs[:, :1]]
    pair, piece = np.nonzero(areas > _SLIVER * tiles.areas[pairs].min(axis=1, keepdims=True))
    kept = pieces[pair, piece]
    corners = np.stack([kept[..., :count], kept[..., count:-1]], axis=1)
    return Overlaps(pairs[pair], corners, areas[pair, piece], kept[..., -1])


def _clipped(outline: Floats, side: int) -> Floats:
    """The part of each convex outline where that coordinate is positive. Spare corners repeat the last one."""
    following = np.roll(outline, -1, axis=1)
    here, there = outline[..., side], following[..., side]
    crosses = (here >= 0) != (there >= 0)
    shares = np.divide(here, here - there, out=np.zeros_like(here), where=crosses)
    count, corners, columns = outline.shape
    offered = np.stack([outline, outline + shares[..., None] * (following - outline)], axis=2)
    is_kept = np.stack([here >= 0, crosses], axis=2).reshape(count, 2 * corners)
    slots = np.minimum(np.arange(corners + 1), np.maximum(is_kept.sum(axis=1, keepdims=True) - 1, 0))
    order = np.take_along_axis(np.argsort(~is_kept, axis=1, kind="stable"), slots, axis=1)
    return np.take_along_axis(offered.reshape(count, 2 * corners, columns), order[..., None], axis=1)
