"""Enclosed air in a mesh whose cells conform to its regions."""

from dataclasses import dataclass, replace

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
# A facet is also judged this far from its middle to each corner.
_TOWARDS_CORNERS = 0.9


@dataclass(frozen=True)
class Cavities:
    """Which facets look into enclosed air that has no cells. Those in doubt count as such, which is the hotter reading.

    Attributes:
        walls: For the table's facets.
        tied_doubts: The tied facets that may look into the room as well.
        border: For the others that do, the edges that the line between the two crosses, as pairs of nodes.
        border_area, outer_area: Of those facets and of all outer ones, without the weight of a symmetry.
    """

    walls: Mask
    tied_doubts: Mask
    border: Indices
    border_area: float = 0.0
    outer_area: float = 0.0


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


def empty_cavities(mesh: TaggedMesh, table: FacetTable, reading: Reading) -> Cavities:
    cavity, doubts = (
        np.zeros(len(table.cell), bool),
        np.zeros(len(mesh.ties.corners) if mesh.ties else 0, bool),
    )
    if reading.fill and INNER_AIR in mesh.region_names:
        return Cavities(cavity, doubts, np.zeros((0, 2), int))
    rows = np.flatnonzero(outer_facets(mesh, table))
    corners = polygons(mesh, table, rows)
    scene, owners = scene_of(mesh, corners)
    skin, normals = cells_of(mesh, reading.tissue)[table.cell[rows]][owners], area_vectors(corners)
    just_off = in_space(corners.mean(axis=1) + scene.clearance * unit(normals))
    cavity[rows] = ~reading.air.is_outside(scene, just_off, skin)
    is_whole = np.ones(len(rows), bool)
    # The middle of such a facet may be covered, and its bare parts may lie on both sides of a wall.
    if mesh.ties and len(partial := partly_covered(mesh)):
        facets, spots = bare_spots(mesh, scene.clearance)
        is_open = reading.air.is_outside(scene, spots, skin)
        has_open, has_enclosed = (np.isin(partial, facets[each]) for each in (is_open, ~is_open))
        cavity[partial_rows := facet_rows(table, mesh.ties.corners[partial])] = has_enclosed | ~has_open
        doubts[partial], is_whole = has_enclosed == has_open, ~np.isin(rows, partial_rows)

    # In a recess, the line between the two crosses some of the facets that lie where they meet.
    nodes, areas = table.corners[rows], np.linalg.norm(normals, axis=1)
    meeting = np.intersect1d(nodes[cavity[rows]], nodes[~cavity[rows]])
    if not len(near := np.flatnonzero(is_whole & np.isin(nodes, meeting).any(axis=1))):
        return Cavities(cavity, doubts, np.zeros((0, 2), int))
    nodes = nodes[near]
    offsets = in_space(mesh.points[nodes] - corners[near].mean(axis=1, keepdims=True))
    spots = just_off[near, None] + _TOWARDS_CORNERS * offsets
    is_open = reading.air.is_outside(scene, spots.reshape(-1, 3), skin).reshape(nodes.shape)
    is_crossed = is_open != np.roll(is_open, 1, axis=1)
    cavity[rows[crossed := near[is_crossed.any(axis=1)]]] = True
    border = np.stack([nodes, np.roll(nodes, 1, axis=1)], axis=2)[is_crossed]
    return Cavities(cavity, doubts, border, float(areas[crossed].sum()), float(areas.sum()))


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
