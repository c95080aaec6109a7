"""Enclosed air in a mesh whose cells conform to its regions."""

from dataclasses import replace

import numpy as np

from ..faces import area_vectors, in_space, polygons, scene_of
from ..names import INNER_AIR
from ..open_air import AirRule
from ..rays import unit
from ..tagged import Indices, Mask, TaggedMesh
from ..ties.bare_spots import bare_spots, partly_covered
from ..topology import FacetTable, components, facet_rows, facet_table
from .reading import Reading
from .regions import cells_of
from .selection import outer_facets

# Cells around and within a device, of which the enclosed ones stay. The tab keeps it apart from users' names.
FREE_SPACE = "free\tspace"


def with_enclosed_air(mesh: TaggedMesh, reading: Reading) -> TaggedMesh:
    """Turn enclosed free space, and tissue inside the device, into air or nothing. Other free space goes."""
    free, tissue = cells_of(mesh, [FREE_SPACE]), cells_of(mesh, reading.tissue)
    if not (free.any() or tissue.any()):
        return mesh
    table = facet_table(mesh.cells, mesh.cell_type)
    enclosed = _sealed_tissue(mesh, table, tissue)
    if reading.has_ports:
        enclosed |= _enclosed(mesh, table, tissue, ~free & ~tissue, tissue, reading.air)
    enclosed |= _enclosed(mesh, table, free, ~free & ~enclosed, tissue, reading.air)

    names = list(dict.fromkeys([*mesh.region_names, INNER_AIR]))
    kept = np.where(enclosed, reading.fill, ~free)
    present, regions = np.unique(
        np.where(enclosed, names.index(INNER_AIR), mesh.cell_regions)[kept], return_inverse=True
    )
    return replace(
        mesh, cells=mesh.cells[kept], cell_regions=regions, region_names=tuple(names[i] for i in present)
    )


def empty_cavities(mesh: TaggedMesh, table: FacetTable, reading: Reading) -> Mask:
    """Which of the table's facets look into enclosed air that has no cells."""
    return cavities_and_doubts(mesh, table, reading)[0]


def cavities_and_doubts(mesh: TaggedMesh, table: FacetTable, reading: Reading) -> tuple[Mask, Mask]:
    """As `empty_cavities`; and which tied facets count as such although they may look into the room as well."""
    cavity, doubts = (
        np.zeros(len(table.cell), bool),
        np.zeros(len(mesh.ties.corners) if mesh.ties else 0, bool),
    )
    if not reading.fill or INNER_AIR not in mesh.region_names:
        rows = np.flatnonzero(outer_facets(mesh, table))
        skin = cells_of(mesh, reading.tissue)[table.cell[rows]]
        corners = polygons(mesh, table, rows)
        scene, owners = scene_of(mesh, corners)
        just_off = in_space(corners.mean(axis=1) + scene.clearance * unit(area_vectors(corners)))
        cavity[rows] = ~reading.air.is_outside(scene, just_off, skin[owners])
        # The middle of such a facet may be covered, and its bare parts may lie on both sides of a wall.
        if mesh.ties and len(partial := partly_covered(mesh)):
            facets, spots = bare_spots(mesh, scene.clearance)
            is_open = reading.air.is_outside(scene, spots, skin[owners])
            has_open, has_enclosed = (np.isin(partial, facets[each]) for each in (is_open, ~is_open))
            cavity[facet_rows(table, mesh.ties.corners[partial])] = has_enclosed | ~has_open
            doubts[partial] = has_enclosed == has_open
    return cavity, doubts


def _sealed_tissue(mesh: TaggedMesh, table: FacetTable, tissue: Mask) -> Mask:
    """Cutting a hollow device out of the body leaves tissue inside it."""
    pieces = _pieces(table, tissue)
    outermost = np.where(tissue, mesh.points[mesh.cells, 0].max(axis=1), -np.inf).argmax()
    return np.asarray(tissue & (pieces != pieces[outermost]))


def _pieces(table: FacetTable, among: Mask) -> Indices:
    joined = (table.neighbour >= 0) & among[table.cell] & among[table.neighbour]
    return components(len(among), table.cell[joined], table.neighbour[joined])


def _enclosed(
    mesh: TaggedMesh, table: FacetTable, asked: Mask, solid: Mask, skin: Mask, rule: AirRule
) -> Mask:
    """Of the `asked` cells. One at a wall is judged at that wall, so that each face is either cooled or covered."""
    sides = np.column_stack([table.cell, table.neighbour])
    is_solid, is_asked = solid[sides] & (sides >= 0), asked[sides] & (sides >= 0)
    rows = np.flatnonzero((is_solid.sum(axis=1) == 1) & (outer_facets(mesh, table) | (table.neighbour >= 0)))
    enclosed = np.zeros(len(asked), dtype=bool)
    if not (at_wall := is_asked[rows].any(axis=1)).any():
        return enclosed
    corners = polygons(mesh, table, rows)
    scene, owners = scene_of(mesh, corners)
    is_skin = skin[sides[rows][is_solid[rows]]][owners]

    normals = unit(area_vectors(corners)) * np.where(is_solid[rows, :1], 1, -1)
    just_off = in_space(corners.mean(axis=1) + scene.clearance * normals)[at_wall]
    beside = sides[rows][is_asked[rows]]
    enclosed[beside[~rule.is_outside(scene, just_off, is_skin)]] = True
    others = np.setdiff1d(np.flatnonzero(asked), beside)
    if enclosed.any() and len(others):
        centres = in_space(mesh.points[mesh.cells[others]].mean(axis=1))
        enclosed[others] = ~rule.is_outside(scene, centres, is_skin)
    pieces = _pieces(table, enclosed)
    return np.asarray(enclosed & np.isin(pieces, pieces[beside]))
