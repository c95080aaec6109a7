"""From a file's three coordinates to the model's two or three."""

from collections.abc import Sequence

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Symmetry
from .raw import Elements


def model_coordinates(
    points: Floats, blocks: Sequence[Elements], dimension: int, symmetry: Symmetry
) -> Floats:
    """As many coordinates as the cells have dimensions."""
    used = points[np.unique(np.concatenate([block.nodes.ravel() for block in blocks]))]
    if not np.isfinite(used).all():
        raise GeometryError("a node's coordinate is not a number; export the mesh again")
    if dimension == 3:
        if symmetry != "3d":
            raise GeometryError(
                f'the mesh is 3D, so it cannot be "{symmetry}"; remove `symmetry` and `depth`'
            )
        return points
    slack = 1e-7 * np.ptp(used, axis=0).max()
    if np.ptp(used[:, 2]) > slack:
        raise GeometryError(
            "the mesh has only surface cells; fill the volume with cells (in Gmsh, mesh in 3D and add a "
            "Physical Volume), or draw a 2D model in the x-y plane"
        )
    if symmetry == "3d":
        raise GeometryError('the mesh is 2D; add symmetry = "axisymmetric", or "planar" with a `depth`')
    points = points[:, :2].copy()
    if symmetry == "axisymmetric":
        if (least := used[:, 0].min()) < -slack:
            raise GeometryError(
                f"x is the radius, but the mesh reaches the negative radius {least * 1e3:.4g} mm; mesh only x >= 0"
            )
        points[points[:, 0] < slack, 0] = 0.0
    return points
