"""Figures of a mesh's borders that a case needs: how a part lies, and what touches the body."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from .faces import area_vectors, face_table, joints_of, polygons
from .importing.quality import body_weight, cell_sizes, facet_sizes
from .importing.regions import cells_of
from .names import INNER_AIR
from .rays import unit
from .tagged import Floats, Indices, TaggedMesh
from .topology import FacetTable, facet_rows, rows_among


@dataclass(frozen=True)
class Plate:
    """A region, seen as a plate.

    Attributes:
        axes: Its main directions, as rows. The last is its normal.
        flatness: The area that faces along the normal, over that which faces along the next direction.
        warp: How far its two large faces turn from the normal, in degrees, as a root mean square.
    """

    axes: Floats
    flatness: float
    warp: float


def as_plate(mesh: TaggedMesh, region: str) -> Plate:
    table, own = face_table(mesh), cells_of(mesh, [region])
    rows = np.flatnonzero(own[table.cell] != (own[table.neighbour] & (table.neighbour >= 0)))
    normals, areas = (
        unit(area_vectors(polygons(mesh, table, rows))),
        facet_sizes(mesh, table, rows, body_weight(mesh)),
    )
    shares, axes = np.linalg.eigh(normals.T * areas @ normals)
    angles = np.degrees(np.arccos(np.minimum(np.abs(normals @ axes[:, -1]), 1.0)))
    warp = np.sqrt(np.average(angles**2, weights=areas * (angles < 45) + 1e-300))
    return Plate(axes.T, float(shares[-1] / max(shares[-2], 1e-300)), float(warp))


def extent_of(mesh: TaggedMesh, region: str) -> float:
    """The longest side of the box around the meshed part of it."""
    return float(np.ptp(mesh.points[np.unique(mesh.cells[cells_of(mesh, [region])])], axis=0).max())


def volume_of(mesh: TaggedMesh, regions: Collection[str]) -> float:
    """In the whole body."""
    return float(cell_sizes(mesh, body_weight(mesh))[cells_of(mesh, regions)].sum())


def thickness_of(mesh: TaggedMesh, region: str) -> float:
    """Its volume over half the area of its faces: that of a plate, and less for any other shape."""
    table, own = face_table(mesh), cells_of(mesh, [region])
    is_face = own[table.cell] != (own[table.neighbour] & (table.neighbour >= 0))
    return (
        2
        * volume_of(mesh, [region])
        / float(facet_sizes(mesh, table, np.flatnonzero(is_face), body_weight(mesh)).sum())
    )


def area_of(mesh: TaggedMesh, surfaces: Collection[str]) -> float:
    """In the whole body."""
    return float(surface_areas(mesh, face_table(mesh), surfaces)[1].sum())


def surface_areas(mesh: TaggedMesh, table: FacetTable, surfaces: Collection[str]) -> tuple[Indices, Floats]:
    """Their rows of the table, and the area that they have of each; of a tied facet, that may be only a part."""
    rows = np.unique(np.concatenate([facet_rows(table, mesh.surfaces[name]) for name in surfaces]))
    areas = facet_sizes(mesh, table, rows, body_weight(mesh))
    if mesh.ties:
        parts, own = [mesh.tied_surface(name) for name in surfaces], np.zeros(len(mesh.ties.corners))
        for part in parts:
            own[part.bare] = mesh.bare.areas[part.bare]
        for part in parts:
            own[part.covered.facets] += part.covered.areas
        tied = rows_among(mesh.ties.corners, table.corners[rows])
        areas = np.where(tied >= 0, own[tied], areas)
    return rows, areas


def share_facing_down(mesh: TaggedMesh, surfaces: Collection[str], up: int) -> float:
    """How much of their area looks down to within 30°, with that axis up."""
    table = face_table(mesh)
    rows, areas = surface_areas(mesh, table, surfaces)
    is_down = unit(area_vectors(polygons(mesh, table, rows)))[:, up] < -np.cos(np.pi / 6)
    return float(areas @ is_down / max(areas.sum(), 1e-300))


def borders_of(mesh: TaggedMesh, table: FacetTable) -> tuple[Indices, Indices, Floats]:
    """As `joints_of`, where two regions touch, and with the areas."""
    rows, cells = joints_of(mesh, table)
    is_border, shared = np.not_equal(*mesh.cell_regions[cells].T), np.count_nonzero(table.neighbour >= 0)
    areas = facet_sizes(mesh, table, rows[:shared][is_border[:shared], 0], body_weight(mesh))
    if mesh.ties:
        areas = np.append(areas, mesh.mortar.joint_areas[is_border[shared:]].sum(axis=1))
    return rows[is_border], cells[is_border], areas


def sums_by_pair(regions: Indices, areas: Floats) -> dict[tuple[int, int], float]:
    """The areas, summed for each pair of regions, with the earlier region first."""
    pairs, which = np.unique(np.sort(regions, axis=1), axis=0, return_inverse=True)
    return dict(zip(map(tuple, pairs.tolist()), np.bincount(which.ravel(), areas).tolist(), strict=True))


def share_of_contact(
    mesh: TaggedMesh, tissue: Collection[str], regions: Collection[str], surfaces: Collection[str]
) -> float | None:
    """How much of the area where parts touch tissue belongs to the surfaces, or borders the regions.

    None if the surfaces have none of it.
    """
    table, is_tissue, is_air = face_table(mesh), cells_of(mesh, tissue), cells_of(mesh, [INNER_AIR])
    rows, cells, areas = borders_of(mesh, table)
    areas = areas * ((is_tissue[cells].sum(axis=1) == 1) & ~is_air[cells].any(axis=1))
    named = np.isin(
        rows, np.concatenate([[], *(facet_rows(table, mesh.surfaces[name]) for name in surfaces)])
    ).any(axis=1)
    if not areas[named].any():
        return None
    return float(areas @ (named | cells_of(mesh, regions)[cells].any(axis=1)) / areas.sum())
