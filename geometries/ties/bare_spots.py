"""Points on every separate bare part of the facets that a tie covers in part."""

import numpy as np

from ..faces import in_space, scene_of
from ..tagged import Floats, Indices, TaggedMesh
from .cover import covered_shares
from .ends import ends_of

# From a facet's rim towards its middle.
_INWARDS = 0.01
# How far beyond a tie's end a point lies, in the rays' clearances.
_BEYOND = 4.0


def partly_covered(mesh: TaggedMesh) -> Indices:
    """As rows of `Ties.corners`."""
    return np.flatnonzero((mesh.bare.areas > 0) & (covered_shares(mesh) > 0))


def bare_spots(mesh: TaggedMesh, clearance: float) -> tuple[Indices, Floats]:
    """Each point's row of `Ties.corners`, and its place, that far off the facet.

    However small a bare part is, it borders on an end of the tie. The other points lie around the facet's rim.
    """
    assert mesh.ties
    mortar, ends, partial = mesh.mortar, ends_of(mesh), partly_covered(mesh)
    corners, gaps = mesh.points[mortar.nodes], mesh.ties.gaps[mesh.ties.origins]
    around = np.concatenate([corners[partial], (corners + np.roll(corners, 1, axis=1))[partial] / 2], axis=1)
    around += _INWARDS * (around.mean(axis=1, keepdims=True) - around)

    at_ends = mortar.facets[ends.pieces, ends.sides]
    weights = mortar.weights[ends.pieces[:, None], ends.sides[:, None], ends.corners].mean(axis=1)
    beyond = (weights[:, None] @ corners[at_ends])[:, 0]
    beyond += (_BEYOND * clearance + gaps[at_ends, None]) * ends.outwards
    is_kept = np.isin(at_ends, partial)
    facets = np.append(np.repeat(partial, around.shape[1]), at_ends[is_kept])
    places = in_space(np.vstack([*around, beyond[is_kept]]))

    normals = in_space(mortar.facet_normals[facets])
    # The pieces as they lie on the facets' flat outlines, which are what rays see.
    is_own = np.isin(mortar.facets, partial)
    covers, _ = scene_of(mesh, mortar.weights[is_own] @ corners[mortar.facets[is_own]])
    reach = 2 * clearance + gaps[facets]
    is_bare = covers.cast(places + reach[:, None] * normals, -normals)[1] > 2 * reach
    return facets[is_bare], (places + clearance * normals)[is_bare]
