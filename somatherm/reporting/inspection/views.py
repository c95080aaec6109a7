"""Flat polygons to draw: a model seen from a corner, or cut by a plane. They need no OpenGL."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from ...geometries import (
    SHAPES,
    FacetTable,
    Floats,
    Indices,
    Mask,
    TaggedMesh,
    area_vectors,
    polygons,
    split,
    unit,
)

_TRIES = 25


@dataclass(frozen=True)
class View:
    """Polygons from the back to the front, each with the row that it shows and its brightness."""

    polygons: Floats
    rows: Indices
    light: Floats

    def place_for(self, chosen: np.ndarray, across: float) -> Floats | None:
        """A visible spot on the chosen polygons, clear of the others, near that share of their width."""
        candidates, centres = np.flatnonzero(chosen), self.polygons.mean(axis=1)
        if not len(candidates):
            return None
        middle = centres[candidates].min(axis=0) + np.ptp(centres[candidates], axis=0) * [across, 0.5]
        cost = np.linalg.norm(centres[candidates] - middle, axis=1)
        if not chosen.all():
            cost -= 0.7 * KDTree(centres[~chosen]).query(centres[candidates])[0]
        ordered = candidates[np.argsort(cost)]
        for index in ordered[np.unique(np.geomspace(1, len(ordered), _TRIES).astype(int) - 1)]:
            one = self.polygons[index + 1 :] - centres[index]
            other = np.roll(one, -1, axis=1)
            turns = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
            if not ((turns > 0).all(axis=1) | (turns < 0).all(axis=1)).any():
                return np.asarray(centres[index])
        return None


def screen_axes(eye: Floats) -> Floats:
    """Right, up and towards the eye, as columns, with z upright."""
    towards = eye / np.linalg.norm(eye)
    right = np.cross([0, 0, 1], towards)
    right /= np.linalg.norm(right)
    return np.column_stack([right, np.cross(towards, right), towards])


def outer_view(corners: Floats, eye: Floats) -> View:
    """Of outward facets, those that face the eye."""
    seen = corners @ screen_axes(eye)
    normals = unit(area_vectors(seen))
    rows = np.flatnonzero(normals[:, 2] > 0)
    rows = rows[np.argsort(seen[rows, :, 2].mean(axis=1))]
    return View(seen[rows, :, :2], rows, 0.72 + 0.28 * normals[rows] @ [-0.3, 0.5, 0.81])


def best_plane(mesh: TaggedMesh, axis: int) -> float:
    """Of the planes across an axis through the middle of some cell, one that meets the most regions."""
    along = mesh.points[mesh.cells, axis]
    low, high = along.min(axis=1), along.max(axis=1)
    middles = []
    for region in range(min(len(mesh.region_names), 50)):
        own = mesh.cell_regions == region
        middles += list(np.quantile((low[own] + high[own]) / 2, [0.5, 0.25, 0.75], method="nearest"))
    start, size = low.min(), high.max() - low.min()
    # Just off any plane of faces.
    planes = np.array([start + (0.0 if axis in mesh.mirrors else size / 2), *middles]) + 1.3e-6 * size
    return float(max(planes, key=lambda at: len(np.unique(mesh.cell_regions[(low < at) & (at < high)]))))


def section_view(mesh: TaggedMesh, axis: int, at: float) -> View:
    """Each cut tetrahedron as a quadrilateral, of which two corners may be one."""
    along = mesh.points[mesh.cells, axis]
    cut = np.flatnonzero((along.min(axis=1) < at) & (at < along.max(axis=1)))
    tetrahedra, parents = split(mesh.cells[cut], SHAPES[mesh.cell_type])
    corners = mesh.points[tetrahedra]
    corners = np.take_along_axis(corners, np.argsort(corners[:, :, axis], axis=1)[:, :, None], axis=1)
    below = (corners[:, :, axis] < at).sum(axis=1)
    crossed = np.flatnonzero((below > 0) & (below < 4))
    edges = np.array(
        [[[0, 1], [0, 2], [0, 3], [0, 3]], [[0, 2], [0, 3], [1, 3], [1, 2]], [[0, 3], [1, 3], [2, 3], [2, 3]]]
    )
    ends = corners[crossed[:, None, None], edges[below[crossed] - 1]]
    start, step = ends[:, :, 0], ends[:, :, 1] - ends[:, :, 0]
    points = start + step * ((at - start[:, :, axis]) / step[:, :, axis])[:, :, None]
    return View(np.delete(points, axis, axis=2), cut[parents[crossed]], np.ones(len(crossed)))


@dataclass(frozen=True)
class Border:
    """The faces around some cells: their rows, their cells, and their corners, turned outwards."""

    rows: Indices
    cells: Indices
    corners: Floats


def border_of(mesh: TaggedMesh, table: FacetTable, inside: Mask) -> Border:
    rows = np.flatnonzero(inside[table.cell] != (inside[table.neighbour] & (table.neighbour >= 0)))
    is_own, corners = inside[table.cell[rows]], polygons(mesh, table, rows)
    if mesh.cut:
        # A cut face is drawn as its cell's shadow on its plane, shrunk towards its centre to about its area.
        boxes, faces = mesh.points[mesh.cells[table.cell[rows]]], mesh.cut.faces
        low, high, centres = (
            boxes.min(axis=1, keepdims=True),
            boxes.max(axis=1, keepdims=True),
            faces.centres[rows, None],
        )
        normals, sizes = faces.normals[rows, None], high - low
        whole = sizes.prod(axis=2, keepdims=True) / (sizes * np.abs(normals)).max(axis=2, keepdims=True)
        reach = sizes.max(axis=2, keepdims=True) * np.sqrt(faces.areas[rows, None, None] / whole)
        corners = np.clip(centres + 1.3 * reach * unit(corners - centres), low, high)
        corners -= normals * ((corners - centres) * normals).sum(axis=2, keepdims=True)
    cells = np.where(is_own, table.cell[rows], table.neighbour[rows])
    return Border(rows, cells, np.where(is_own[:, None, None], corners, corners[:, ::-1]))
