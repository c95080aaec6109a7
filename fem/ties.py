"""Faces that conduct to each other without sharing nodes, as every rank knows them."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from .arrays import Floats, Indices, Mask
from .errors import ProblemError


@dataclass(frozen=True)
class Tied:
    """The pieces in which tied facets overlap, as `somatherm.geometries.ties.mortar.Mortar` describes them.

    Attributes:
        areas: Of the joint, as (piece, point).
        regions: On each side.
        portions: The places of the layout's facets that stand for only a part of a facet: for what is bare of it,
            or for what a surface has of the rest.
        shares: For the surfaces that have covered parts, how much they have of each piece's sides.
        ragged: The surfaces that end within a facet.
    """

    cells: Indices
    regions: Indices
    reference: Floats
    normals: Floats
    areas: Floats
    depths: Floats
    corners: Floats
    barycentric: Floats
    gaps: Floats
    portions: Indices
    portion_areas: Floats
    portion_centres: Floats
    shares: dict[str, Floats]
    ragged: frozenset[str]

    def between(self, pair: Collection[int]) -> Mask:
        """Which pieces join these two regions."""
        return np.asarray((np.sort(self.regions, axis=1) == sorted(pair)).all(axis=1))

    def spread(self, places: Indices, areas: Floats, points: Floats) -> Floats:
        """The areas of the quadrature points of some facets, as (facet, point), cut down to their portions.

        Each portion keeps its area, and as far as positive weights can, its centre.
        """
        areas, own = areas.copy(), np.flatnonzero(np.isin(places, self.portions))
        order = np.argsort(self.portions)
        rows = order[np.searchsorted(self.portions, places[own], sorter=order)]
        shares = areas[own] / areas[own].sum(axis=1, keepdims=True)
        centres = shares[:, None] @ points[own]
        offsets = points[own] - centres
        inverses = np.linalg.pinv(offsets.mT * shares[:, None] @ offsets, 1e-3, hermitian=True)
        tilts = (offsets @ inverses @ (self.portion_centres[rows, None] - centres).mT)[..., 0]
        shares = shares * np.maximum(1 + tilts, 1e-6)
        areas[own] = self.portion_areas[rows, None] * shares / shares.sum(axis=1, keepdims=True)
        return areas


def lay_out_ties(
    data: Any, places: Indices, surfaces: dict[str, Indices], count: int
) -> tuple[Tied, Indices]:
    """The ties, and the facets that the layout must have once more, for their covered parts.

    Args:
        data: A `somatherm.geometries.TaggedMesh` with ties.
        places: Of its tied facets among the layout's, where they stand for their bare parts.
        surfaces: As in `Layout`. Each is changed to the parts that it means.
        count: Of the layout's facets so far.
    """
    mortar, parts, shares, ragged, end = data.mortar, [data.bare], dict[str, Floats](), set[str](), count
    for name in surfaces:
        if np.isin(surfaces[name], places).any():
            own = data.tied_surface(name)
            added = np.arange(end, end := end + len(own.covered.facets))
            surfaces[name] = np.concatenate([np.setdiff1d(surfaces[name], places), places[own.bare], added])
            surfaces[name].sort()
            parts.append(own.covered)
            shares |= {name: own.shares} if own.shares.any() else {}
            ragged |= {name} if own.is_ragged else set()
    tied = Tied(
        cells=mortar.cells,
        regions=data.cell_regions[mortar.cells],
        reference=mortar.reference,
        normals=mortar.normals,
        areas=mortar.joint_areas,
        depths=mortar.depths,
        corners=mortar.corners,
        barycentric=mortar.barycentric,
        gaps=mortar.gaps,
        portions=np.append(places, np.arange(count, end)),
        portion_areas=np.concatenate([each.areas for each in parts]),
        portion_centres=np.vstack([each.centres for each in parts]),
        shares=shares,
        ragged=frozenset(ragged),
    )
    return tied, places[np.concatenate([each.facets for each in parts])[len(places) :]]


def refuse_on_ties(tied: Indices, names: tuple[str, ...], regions: Collection[str], what: str) -> None:
    """For what works only in regions that are not among the `tied` ones. `what` follows the region's name."""
    for name in regions:
        if names.index(name) in tied:
            raise ProblemError(
                f"region {name!r} {what}, which cannot be combined with its tied faces; mesh it together with "
                "the parts that it touches, so that they share their nodes"
            )
