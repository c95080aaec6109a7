"""Surfaces made of voxels' faces, whose area is too large wherever the true surface slopes."""

import numpy as np

from ..faces import area_vectors
from ..tagged import Floats, Indices, TaggedMesh
from .regions import listed

# On a gentle slope, each step adds about its own area.
_NOTED_SHARE = 0.02


def staircase_warnings(mesh: TaggedMesh) -> list[str]:
    stepped = [
        repr(name)
        for name, corners in mesh.surfaces.items()
        if len(corners) and _share_of_steps(mesh.points, corners) > _NOTED_SHARE
    ]
    if not stepped:
        return []
    excess = "50% too large on a ball, and up to 73%" if mesh.points.shape[1] == 3 else "up to 41% too large"
    return [
        f"the surface {listed(stepped)} follows the steps of the voxels, so its area is {excess}, however small "
        "they are. Convection, radiation and contact conductance there carry too much heat, so temperatures can be "
        "too low; reduce h in proportion, or mesh a smooth surface"
    ]


def _share_of_steps(points: Floats, corners: Indices) -> float:
    """Of the facets, the share at whose opposite edges the surface bends in opposite directions."""
    count, half = len(corners), corners.shape[1] // 2
    ends = np.roll(corners, half - 1, axis=1)  # In 2D, a facet's edge is a node.
    keys = np.minimum(corners, ends).astype(np.int64) * len(points) + np.maximum(corners, ends)
    edges = np.unique(keys, return_inverse=True)[1].reshape(count, -1)
    centres, normals = points[corners].mean(axis=1), area_vectors(points[corners])
    sums = np.zeros((edges.max() + 1, points.shape[1]))
    np.add.at(sums, edges, centres[:, None])
    towards = sums[edges] - np.bincount(edges.ravel())[edges][..., None] * centres[:, None]
    areas = np.linalg.norm(normals, axis=1)
    bends = np.einsum("fex,fx->fe", towards, normals) / (areas ** (1 + 1 / half))[:, None]
    return float(np.average((bends[:, :half] * bends[:, half:] < -1e-6).any(axis=1), weights=areas))
