"""Volumes and outlines of the whole body that a mesh stands for."""

import numpy as np

from ...geometries import Floats, TaggedMesh, body_weight, cell_sizes, cells_of


def volume(mesh: TaggedMesh, regions: list[str]) -> float:
    return float(cell_sizes(mesh, body_weight(mesh))[cells_of(mesh, regions)].sum())


def outline(mesh: TaggedMesh, regions: list[str]) -> Floats:
    """Points in space that need the same box as these regions."""
    points = (mesh.cut.anchors if mesh.cut else mesh.points)[np.unique(mesh.cells[cells_of(mesh, regions)])]
    for axis in mesh.mirrors:
        points = np.concatenate([points, points * np.where(np.arange(points.shape[1]) == axis, -1, 1)])
    if mesh.symmetry == "3d":
        return points
    if mesh.symmetry == "planar":
        return np.concatenate([np.insert(points[:, :2], 2, z, axis=1) for z in (0.0, mesh.depth)])
    radius, low, high = points[:, 0].max(), points[:, 1].min(), points[:, 1].max()
    return np.array([(x, y, z) for x in (-radius, radius) for y in (low, high) for z in (-radius, radius)])
