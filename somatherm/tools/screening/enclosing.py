"""The smallest box around a set of points."""

import numpy as np
from scipy.spatial import ConvexHull

from ...geometries import Floats
from .design import Sides

_MAX_DIRECTIONS = 60


def enclosing_box(points: Floats) -> Sides:
    """The box of least area, in falling order of its sides.

    A part that is drawn askew has too large a box along the axes, and so would look too cool. Boxes that lie
    flat on the convex hull's largest faces are tried too, and those along the hull's principal axes.
    """
    points = points - points.mean(axis=0)
    hull = ConvexHull(points)
    corners = points[hull.vertices]
    first, second, third = points[hull.simplices].transpose(1, 0, 2)
    areas = np.linalg.norm(np.cross(second - first, third - first), axis=1)
    normals = hull.equations[:, :3]
    _, one_each, face = np.unique(normals.round(5) + 0.0, axis=0, return_index=True, return_inverse=True)
    largest = one_each[np.argsort(-np.bincount(face.ravel(), areas))[:_MAX_DIRECTIONS]]
    principal = np.linalg.eigh(normals.T @ (normals * areas[:, None])).eigenvectors.T
    boxes = np.concatenate([_boxes_along(corners, up) for up in (*np.eye(3), *principal, *normals[largest])])
    a, b, c = sorted(boxes[(boxes * np.roll(boxes, 1, axis=1)).sum(axis=1).argmin()].tolist(), reverse=True)
    return a, b, c


def _boxes_along(points: Floats, up: Floats) -> Floats:
    """The sides of each box that has one axis along `up` and touches an edge of the outline seen from there."""
    flat = points @ np.linalg.svd(up[None]).Vh[1:].T
    outline = ConvexHull(flat)
    flat, across = flat[outline.vertices], outline.equations[:, :2]
    along = across[:, ::-1] * [1, -1]
    width, length = np.ptp(flat @ across.T, axis=0), np.ptp(flat @ along.T, axis=0)
    return np.column_stack([width, length, np.full(len(width), np.ptp(points @ up))])
