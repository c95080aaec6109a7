"""Finding the outer facets that lie against each other, and those that the file ties."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..tagged import Floats, Indices, Mask, TaggedMesh, Ties
from ..topology import FacetTable
from .curvature import SmoothFaces, smooth_faces
from .overlaps import Overlaps, facing_pairs, overlaps_of
from .tiles import Tiles, tiles_of

# As shares of the smaller facet: faces this near touch, as nodes this near are one; and a gap this narrow is named.
_TOUCHING, _NARROW = 1e-4, 2e-3
# As shares of the largest coordinate: single precision, and six digits, which many text files have.
_ROUNDING, _SIX_DIGITS = 2e-7, 1e-5
# As shares of a facet: the widest gap that faceting leaves, and what a file's tie bridges if it does not say.
_FACETING, _DEFAULT_REACH = 0.2, 0.1
# Against how far the smooth faces rise over their facets: the widest gap in any one place, and the widest mean gap
# between the smooth faces themselves.
_WIDEST, _MEAN_GAP, _OF_SCATTER = 1.5, 0.08, 0.5
# Faces that fit have opposite curvatures, to within this share of both.
_MISFIT = 0.6
# Shares of two faces' common area: if this much touches, they are one face; if this much is tied, the rest is not named.
_FLUSH, _NEARLY_ALL = 0.3, 0.9


@dataclass(frozen=True)
class Declared:
    """A file's tie: the rows of the facet table on its two sides, and its reach in metres, if it gives one."""

    one: Indices
    other: Indices
    reach: float | None


@dataclass(frozen=True)
class Clearance:
    """Two faces that come very near but are not tied: a cell of each, a place, and the mean gap."""

    cells: Indices
    place: Floats
    gap: float


def find_ties(
    mesh: TaggedMesh, table: FacetTable, rows: Indices, declared: Sequence[Declared]
) -> tuple[Ties | None, list[Clearance]]:
    """Among these rows of the table, which are outer facets."""
    tiles = tiles_of(mesh, table, rows)
    of_tiles = rows[tiles.facets]
    cells, lengths = table.cell[of_tiles], np.ptp(tiles.nodes, axis=1).max(axis=1)[tiles.facets]
    sides = [(np.isin(of_tiles, tie.one), np.isin(of_tiles, tie.other)) for tie in declared]
    reaches = _FACETING * lengths
    for tie, (one, other) in zip(declared, sides, strict=True):
        reaches[one | other] = np.maximum(reaches, _FACETING * lengths + (tie.reach or 0.0))[one | other]
    pairs = facing_pairs(tiles, reaches)
    pairs = pairs[cells[pairs[:, 0]] != cells[pairs[:, 1]]]
    if not declared and _are_thin_walls(tiles, pairs, mesh.cell_regions[cells]):
        return None, []
    # Seen along the larger facet's normal, the smaller ones leave the least slivers between them.
    ranks = np.argsort(np.argsort(np.bincount(tiles.facets, tiles.areas), kind="stable"))[tiles.facets]
    pairs = np.where(np.diff(ranks[pairs]) > 0, pairs[:, ::-1], pairs)
    smooth = smooth_faces(tiles, np.unique(pairs), mesh.cell_regions[cells])
    rises, largest = np.abs(smooth.rises).max(axis=1), np.abs(mesh.points).max()

    def allowed(pairs: Indices) -> tuple[Floats, Floats]:
        """The gap that faceting may explain, and the one that the file's ties bridge; negative where there is none."""
        faceting = _WIDEST * rises[pairs].sum(axis=1) + _NARROW * tiles.sizes[pairs].min(axis=1)
        faceting += 2 * _SIX_DIGITS * largest
        bridged, (a, b) = np.full(len(pairs), -1.0), pairs.T
        for tie, (one, other) in zip(declared, sides, strict=True):
            reach = _DEFAULT_REACH * lengths[pairs].min(axis=1) if tie.reach is None else tie.reach
            is_named = (one[a] & other[b]) | (other[a] & one[b])
            bridged = np.maximum(bridged, np.where(is_named, reach + faceting, -1.0))
        return faceting, bridged

    heights = _heights(tiles, pairs)
    nearest = np.maximum(heights.min(axis=1), -heights.max(axis=1))
    pieces = overlaps_of(tiles, pairs[nearest <= np.maximum(*allowed(pairs))])
    widest, (faceting, bridged) = np.abs(pieces.gaps).max(axis=1), allowed(pieces.tiles)
    slack = _TOUCHING * tiles.sizes[pieces.tiles].min(axis=1) + _ROUNDING * largest
    is_tied = (widest <= slack) | (widest <= bridged)
    near = widest <= faceting
    fits, clearances = _fitting(
        tiles, smooth, pieces[near], slack[near], _SIX_DIGITS * largest, is_tied[near], cells
    )
    is_tied[near] |= fits
    if not is_tied.any():
        return None, clearances

    tied, origins = np.unique(of_tiles[pieces.tiles[is_tied]], return_inverse=True)
    # A flat face is as uneven at its rim as the curved one beside it, so each facet takes the gaps at its corners.
    origins, at_nodes = origins.reshape(-1, 2), np.zeros(len(mesh.points))
    np.maximum.at(at_nodes, table.corners[tied[origins]], widest[is_tied, None, None])
    gaps = at_nodes[table.corners[tied]].max(axis=1)
    corners = table.corners[tied]
    return Ties(
        corners, np.arange(len(tied)), np.unique(origins, axis=0), gaps, mesh.points[corners]
    ), clearances


def _heights(tiles: Tiles, pairs: Indices) -> Floats:
    """Of the second tiles' corners over the first ones' planes."""
    levels = np.vecdot(tiles.corners[:, 0], tiles.normals)[pairs[:, :1]]
    return np.asarray((tiles.corners[pairs[:, 1]] @ tiles.normals[pairs[:, 0], :, None])[..., 0] - levels)


def _are_thin_walls(tiles: Tiles, pairs: Indices, regions: Indices) -> bool:
    """Whether all pairs lie back to back within one region, which spares most meshes the rest of the search."""
    if np.not_equal(*regions[pairs].T).any():
        return False
    for _ in range(2):
        is_behind = _heights(tiles, pairs).max(axis=1) < -_NARROW * tiles.sizes[pairs].min(axis=1)
        pairs = pairs[~is_behind, ::-1]
    return not len(pairs)


def _fitting(
    tiles: Tiles,
    smooth: SmoothFaces,
    pieces: Overlaps,
    slack: Floats,
    noise: float,
    is_tied: Mask,
    cells: Indices,
) -> tuple[Mask, list[Clearance]]:
    """Which pieces lie between two facetings of one face. One gap cannot tell, so whole faces are judged."""
    keys = np.sort(smooth.faces[pieces.tiles], axis=1).astype(np.int64) @ [len(smooth.faces), 1]
    _, firsts, joints = np.unique(keys, return_index=True, return_inverse=True)

    def mean(values: Floats | Mask) -> Floats:
        return np.bincount(joints, values * pieces.areas) / np.bincount(joints, pieces.areas)

    # The middles of a triangle's edges give the mean of a quadratic. A line needs Simpson's rule.
    middles = (pieces.corners + np.roll(pieces.corners, 1, axis=2)) / 2
    at = middles if middles.shape[2] == 3 else np.concatenate([middles, middles, pieces.corners], axis=2)
    rises = np.array([smooth.heights(pieces.tiles[:, side], at[:, side]).mean(axis=1) for side in (0, 1)])
    gaps, bends = mean(pieces.gaps.mean(axis=1) - rises.sum(axis=0)), smooth.curvatures[pieces.tiles]
    meets = (mean(pieces.gaps.min(axis=1) <= slack) > 0) & (mean(pieces.gaps.max(axis=1) >= -slack) > 0)
    # Where the two sides disagree about the curvature from place to place, the smooth faces are less certain.
    scale = np.maximum(mean(np.abs(bends).sum(axis=1)), 1e-300)
    share = _MEAN_GAP + _OF_SCATTER * mean(np.abs(bends.sum(axis=1))) / scale
    fits = np.abs(gaps) <= share * mean(np.abs(rises).sum(axis=0)) + mean(slack)
    fits &= np.abs(mean(bends.sum(axis=1))) <= _MISFIT * scale
    widest = np.abs(pieces.gaps).max(axis=1)
    fits = meets & (fits | (mean(widest) <= noise) | (mean(widest <= slack) >= _FLUSH))
    left = np.flatnonzero(~fits & (mean(is_tied) < _NEARLY_ALL))
    return fits[joints], [
        Clearance(cells[pair], tiles.corners[pair[1]].mean(axis=0), float(gap))
        for pair, gap in zip(pieces.tiles[firsts[left]], gaps[left], strict=True)
    ]
