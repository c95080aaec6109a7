"""A mesh's faces as polygons in space, whether they are the facets of cells or cut through a grid."""

import numpy as np

from .rays import Scene, unit
from .tagged import Floats, Indices, TaggedMesh
from .topology import FacetTable, facet_rows, facet_table

_AROUND_AXIS = 72


def face_table(mesh: TaggedMesh) -> FacetTable:
    """Its `corners` are in the form that `mesh.surfaces` has."""
    if mesh.cut is None:
        return facet_table(mesh.cells, mesh.cell_type)
    sides = mesh.cut.faces.cells
    return FacetTable(np.arange(len(sides))[:, None], sides[:, 0], sides[:, 1])


def joints_of(mesh: TaggedMesh, table: FacetTable) -> tuple[Indices, Indices]:
    """Wherever two cells touch, the rows of the table and the cells on the two sides.

    First come the shared facets, and then the pieces of `mesh.mortar`.
    """
    inner = np.flatnonzero(table.neighbour >= 0)
    rows, cells = (
        np.column_stack([inner, inner]),
        np.column_stack([table.cell[inner], table.neighbour[inner]]),
    )
    if not mesh.ties:
        return rows, cells
    tied = facet_rows(table, mesh.ties.corners)[mesh.mortar.facets]
    return np.vstack([rows, tied]), np.vstack([cells, mesh.mortar.cells])


def area_vectors(corners: Floats) -> Floats:
    """Normals as long as the flat facets are large, outward for a cell that is numbered the right way."""
    if corners.shape[1] == 2:
        return np.asarray((corners[:, 1] - corners[:, 0])[:, ::-1] * [1, -1])
    spokes = corners - corners[:, :1]
    return np.asarray(np.cross(spokes[:, :-1], spokes[:, 1:]).sum(axis=1) / 2)


def polygons(mesh: TaggedMesh, table: FacetTable, rows: Indices, scale: float = 1.0) -> Floats:
    """The faces' corners, in the order that turns their normals out of `table.cell`.

    A cut face has no corners, so it is a square of its area, with sides that are multiplied by `scale`.
    """
    if mesh.cut is None:
        corners = mesh.points[table.corners[rows]]
        inward = mesh.points[mesh.cells[table.cell[rows]]].mean(axis=1) - corners.mean(axis=1)
        backwards = (area_vectors(corners) * inward).sum(axis=1) > 0
        return np.where(backwards[:, None, None], corners[:, ::-1], corners)
    faces = mesh.cut.faces
    normals = faces.normals[rows]
    one = unit(np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    sides = (
        np.stack([one, np.cross(normals, one)], axis=1) * scale * np.sqrt(faces.areas[rows])[:, None, None]
    )
    return np.asarray(faces.centres[rows, None] + np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) / 2 @ sides)


def in_space(vectors: Floats) -> Floats:
    """With three components. A 2D model is the plane z = 0 of its body."""
    return np.concatenate([vectors, np.zeros((*vectors.shape[:-1], 3 - vectors.shape[-1]))], axis=-1)


def scene_of(mesh: TaggedMesh, corners: Floats) -> tuple[Scene, Indices]:
    """The whole body's copies of some polygons, and for each triangle of the scene the polygon that it shows."""
    owners = np.arange(len(corners))
    for axis in mesh.mirrors:
        flip = np.where(np.arange(corners.shape[2]) == axis, -1, 1)
        corners, owners = np.concatenate([corners, corners * flip]), np.tile(owners, 2)
    corners = in_space(corners)
    if mesh.symmetry == "planar":
        reach = np.ptp(corners, axis=(0, 1)).max() * np.array([0, 0, 0.5])
        corners = np.concatenate([corners - reach, corners[:, ::-1] + reach], axis=1)
    elif mesh.symmetry == "axisymmetric":
        # The middle of one sector is the section itself, where rays start.
        step = 2 * np.pi / _AROUND_AXIS
        angles = (np.arange(_AROUND_AXIS + 1) % _AROUND_AXIS - 0.5) * step
        turns = np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)]) / np.cos(step / 2)
        rings = corners[None, :, :, :1] * turns[:, None, None] + corners * [0, 1, 0]
        corners = np.concatenate([rings[:-1], rings[1:, :, ::-1]], axis=2).reshape(-1, 4, 3)
        owners = np.tile(owners, _AROUND_AXIS)
    if corners.shape[1] == 4:
        corners, owners = corners[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3, 3), np.repeat(owners, 2)
    return Scene(corners, is_planar=mesh.symmetry == "planar"), owners
