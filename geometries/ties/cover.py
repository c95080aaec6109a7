"""How much of a tied facet another part covers, and which part of it a surface means."""

from dataclasses import dataclass

import numpy as np

from ..tagged import Floats, Indices, Mask, TaggedMesh
from ..topology import rows_among

# Shares of a facet. Faces that are faceted differently leave slivers of about their gap; those are no open face.
_ROUNDING, _LARGEST_SLIVER = 1e-4, 0.25


@dataclass(frozen=True)
class Portions:
    """Parts of tied facets.

    Attributes:
        facets: Rows of `Ties.corners`.
        areas: In the whole body.
    """

    facets: Indices
    areas: Floats
    centres: Floats


@dataclass(frozen=True)
class TiedSurface:
    """What a surface has of the tied facets.

    Attributes:
        bare: The facets whose bare part it has.
        covered: Its covered parts. Where it has both sides of the tie, each counts half.
        shares: How much each side of each piece counts, likewise.
        is_ragged: Whether it has only a part of some facet.
    """

    bare: Indices
    covered: Portions
    shares: Floats
    is_ragged: bool


def covered_shares(mesh: TaggedMesh) -> Floats:
    """Of each tied facet, as summed; over 1 if two faces lie on it."""
    mortar = mesh.mortar
    count = len(mortar.facet_areas)
    return np.bincount(mortar.facets.ravel(), mortar.areas.sum(axis=2).ravel(), count) / mortar.facet_areas


def bare_portions(mesh: TaggedMesh) -> Portions:
    """What no other part covers of each tied facet, in their order."""
    assert mesh.ties
    mortar, shares = mesh.mortar, covered_shares(mesh)
    covered, is_bare = _summed(mesh, np.ones(mortar.facets.shape)), 1 - shares > slivers(mesh)
    centres = mortar.facet_centres.copy()
    rows = covered.facets
    centres[rows] += (centres[rows] - covered.centres) * (shares / np.maximum(1 - shares, _ROUNDING))[
        rows, None
    ]
    return Portions(np.arange(len(shares)), is_bare * (1 - shares) * mortar.facet_areas, centres)


def tied_surface(mesh: TaggedMesh, name: str) -> TiedSurface:
    assert mesh.ties
    mortar, bare = mesh.mortar, mesh.bare
    has = np.isin(bare.facets, rows_among(mesh.ties.corners, mesh.surfaces[name]))
    regions, sides = mesh.cell_regions[mortar.cells], has[mortar.facets]
    has_bare, is_meant = has & (bare.areas > 0), sides
    if name in mesh.ties.exposed:
        is_meant = np.zeros_like(sides)
    elif (between := mesh.ties.between.get(name)) is not None:
        has_bare, is_meant = np.zeros_like(has), sides & between[*regions.T][:, None]
    whole = _summed(mesh, 1.0 * is_meant)
    areas = has_bare * bare.areas + np.bincount(whole.facets, whole.areas, len(has))
    is_partial: Mask = (areas > 0) & (1 - areas / mortar.facet_areas > slivers(mesh))
    shares = is_meant / np.maximum(is_meant.sum(axis=1, keepdims=True), 1)
    return TiedSurface(np.flatnonzero(has_bare), _summed(mesh, shares), shares, bool(is_partial.any()))


def slivers(mesh: TaggedMesh) -> Floats:
    """The share of each tied facet that may be uncovered without being an open face."""
    assert mesh.ties
    sizes = np.ptp(mesh.points[mesh.ties.corners], axis=1).max(axis=1)
    return np.minimum(_ROUNDING + 2 * mesh.ties.gaps[mesh.ties.origins] / sizes, _LARGEST_SLIVER)


def _summed(mesh: TaggedMesh, shares: Floats) -> Portions:
    """By facet, of the pieces' sides, each times its share."""
    mortar, counts = mesh.mortar, shares > 0
    facets, rows = np.unique(mortar.facets[counts], return_inverse=True)
    weights = mortar.areas[counts] * shares[counts, None]
    areas, moments = np.zeros(len(facets)), np.zeros((len(facets), mortar.places.shape[-1]))
    np.add.at(areas, rows, weights.sum(axis=1))
    np.add.at(moments, rows, (weights[..., None] * mortar.places[counts]).sum(axis=1))
    return Portions(facets, areas, moments / areas[:, None])
