"""What touches what. A joint that the solver does not see acts as a perfect insulator."""

import numpy as np
from scipy.spatial import KDTree

from ..errors import GeometryError
from ..faces import area_vectors, joints_of
from ..tagged import Floats, Indices, TaggedMesh
from ..topology import FacetTable, components
from .raw import place_text
from .regions import listed

_SAME_PLACE = 1e-4
_NEIGHBOURS = 12


def coincident_nodes(points: Floats, corners: list[Indices]) -> Indices:
    """For each node, the lowest-numbered corner at the same place, judged by the size of the cells there."""
    reach = np.full(len(points), np.inf)
    for cells in corners:
        for shift in range(1, cells.shape[1] // 2 + 1):
            lengths = np.linalg.norm(points[cells] - points[np.roll(cells, shift, axis=1)], axis=2)
            shortest = np.where(lengths > 0, lengths, np.inf).min(axis=1)
            np.minimum.at(reach, cells, _SAME_PLACE * shortest[:, None])
    used = np.flatnonzero(np.isfinite(reach))
    if len(used) < 2:
        return np.arange(len(points))
    distances, nearest = KDTree(points[used]).query(points[used], k=2)
    suspects = used[(distances <= reach[used[nearest]].min(axis=1, keepdims=True)).all(axis=1)]
    lowest = np.arange(len(points))
    if len(suspects):
        near = KDTree(points[suspects]).query_ball_point(points[suspects], reach[suspects])
        labels = components(
            len(points), np.repeat(suspects, list(map(len, near))), suspects[np.concatenate(near)]
        )
        lowest = np.unique(labels, return_index=True)[1][labels]
    return lowest


def check_joints(mesh: TaggedMesh, table: FacetTable) -> None:
    """Refuse outer facets that lie against each other, where our own mesher should have joined them."""
    outer = table.neighbour < 0
    corners = mesh.points[table.corners[outer]]
    centres, normals = corners.mean(axis=1), area_vectors(corners)
    areas = np.linalg.norm(normals, axis=1)
    normals, size = normals / areas[:, None], areas ** (1 / (centres.shape[1] - 1))
    nearest = KDTree(centres).query(centres, k=min(_NEIGHBOURS, len(centres)))[1]
    for other in nearest.T:
        gap = np.abs(((centres - centres[other]) * normals[other]).sum(axis=1))
        opposed = (normals * normals[other]).sum(axis=1) < -0.999
        rows = np.flatnonzero(opposed & (gap < 1e-6 * size))
        rows = rows[_covers(corners[other[rows]] - centres[rows, None], normals[other[rows]])]
        if len(rows):
            cells = table.cell[outer][[rows[0], other[rows[0]]]]
            names = " and ".join(dict.fromkeys(repr(mesh.region_names[r]) for r in mesh.cell_regions[cells]))
            raise GeometryError(
                f"cells of {names} touch near {place_text(centres[rows[0]])} without sharing their nodes, so no "
                "heat would cross; mesh the parts together (in Gmsh, with BooleanFragments)"
            )


def _covers(corners: Floats, normals: Floats) -> np.ndarray:
    """Whether each facet holds the origin, which lies in its plane."""
    if corners.shape[1] == 2:
        return np.asarray((corners[:, 0] * corners[:, 1]).sum(axis=1) <= 0)
    turns = (np.cross(corners, np.roll(corners, -1, axis=1)) * normals[:, None]).sum(axis=2)
    return np.asarray((turns >= -1e-9 * np.abs(turns).sum(axis=1, keepdims=True)).all(axis=1))


def loose_parts(mesh: TaggedMesh, table: FacetTable) -> list[str]:
    """A warning that names the bodies which share no face with the main one."""
    one, other = joints_of(mesh, table)[1].T
    if mesh.cut:  # Within a part, its cells are joined by their nodes.
        owner = np.zeros(len(mesh.points), dtype=int)
        owner[mesh.cells] = np.arange(len(mesh.cells))[:, None]
        one, other = (
            np.append(one, owner[mesh.cells]),
            np.append(other, np.repeat(np.arange(len(mesh.cells)), 8)),
        )
    bodies = components(len(mesh.cells), one, other)
    pairs = np.unique(np.column_stack([bodies, mesh.cell_regions]), axis=0)
    main = np.lexsort([np.bincount(bodies), np.bincount(pairs[:, 0])])[-1]
    loose = [repr(mesh.region_names[region]) for region in np.unique(pairs[pairs[:, 0] != main, 1])]
    if not loose:
        return []
    return [
        f"the model is {bodies.max() + 1} separate bodies: all or some of {listed(loose)} shares no face with the "
        "rest, and no heat crosses a gap; if they should touch, close it or fill it with a part"
    ]
