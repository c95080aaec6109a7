"""The rise that large tied facets hide from linear and quadratic elements alike, and so from their difference.

A facet of size h that takes the flux q hides the energy h/k ∫ (q − q̄)², as in a residual error estimate. That energy
over the heat is a rise.
"""

from collections.abc import Sequence

import numpy as np

from ..faces import in_space, polygons, scene_of
from ..tagged import Floats, Indices, TaggedMesh
from ..topology import facet_table
from .coarseness import edge_vectors, too_long
from .ends import ends_of, footprints

# The factor on that energy. It is about twice what chips on blocks and on sheets need, in 2D and 3D.
_FACTOR = 0.07
# A layer spreads heat like a block if a facet is at most this many times its thickness.
_THICK = 2.0
# Heat may cross ties one after the other, so the rises of this many footprints are added.
_IN_SERIES = 3


def hidden_rise(mesh: TaggedMesh, inflows: Sequence[Floats], at_sides: Floats, of_regions: Floats) -> float:
    """In kelvin.

    Args:
        mesh: With ties.
        inflows: Readings of the flux into each side of the mortar's points. The worst counts.
        at_sides: The conductivities, as (piece, side).
        of_regions: Those of the layers behind.
    """
    mortar, ends = mesh.mortar, ends_of(mesh)
    facets, count = mortar.facets, len(mortar.facet_areas)
    at_ends, coarse, at = np.zeros(count), np.zeros(count), (ends.pieces, ends.sides)
    np.maximum.at(at_ends, facets[at], ends.across(edge_vectors(mesh, mortar.cells[at])).max(axis=1))
    np.maximum.at(coarse, facets, too_long(mesh)[0])
    if not (at_ends.any() or coarse.any()):
        return 0.0
    thicknesses, behind = _layers(mesh)

    def sums(labels: Indices, values: Floats) -> Floats:
        return np.bincount(labels.ravel(), values.sum(axis=2).ravel(), count)

    def rises(labels: Indices, sizes: Floats, fluxes: Floats) -> Floats:
        heats = fluxes * mortar.areas
        even = sums(facets, heats) ** 2 / mortar.facet_areas
        uneven = np.maximum(1 - even / np.maximum(sums(facets, fluxes * heats), 1e-300), 0.0)
        as_sheet = at_sides * (_THICK * thicknesses / np.maximum(sizes, 1e-12))[facets]
        spreading = np.minimum(at_sides, as_sheet + np.append(of_regions, 0.0)[behind[facets]])
        energies = (_FACTOR * (sizes * uneven)[facets] / spreading)[..., None] * fluxes * heats
        crossing = np.maximum(*(sums(labels, np.maximum(sign * heats, 0.0)) for sign in (1, -1)))
        return sums(labels, energies) / np.maximum(crossing, 1e-300)

    # An end warms its whole footprint. A hot spot on a coarse facet is not lessened by the heat that crosses elsewhere.
    prints = footprints(mesh)
    of_ends = np.max([rises(prints, at_ends, each) for each in inflows], axis=0)
    of_spots = np.max([rises(facets, coarse, each) for each in inflows])
    return float(np.sort(of_ends)[-_IN_SERIES:].sum() + of_spots)


def _layers(mesh: TaggedMesh) -> tuple[Floats, Indices]:
    """Behind each tied facet: how thick its region is, and which one shares its far face, or -1."""
    mortar, table = mesh.mortar, facet_table(mesh.cells, mesh.cell_type)
    regions = np.append(mesh.cell_regions, -1)[np.column_stack([table.cell, table.neighbour])]
    rows = np.flatnonzero(regions[:, 0] != regions[:, 1])
    scene, owners = scene_of(mesh, polygons(mesh, table, rows))
    inwards, starts = -mortar.facet_normals, mesh.points[mesh.cells[mortar.owners]].mean(axis=1)
    hits, distances = scene.cast(in_space(starts), in_space(inwards))
    behind = regions[rows[owners[hits]]].sum(axis=1) - mesh.cell_regions[mortar.owners]
    return distances + np.abs(np.vecdot(starts - mortar.facet_centres, inwards)), np.where(
        hits < 0, -1, behind
    )
