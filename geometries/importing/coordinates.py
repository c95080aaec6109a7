"""From a file's three coordinates to the model's two or three."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Symmetry
from .raw import Elements, RawMesh
from .shapes import SHAPES

_FLAT = 1e-7


def plane_axes(extent: Floats) -> list[int] | None:
    """The two axes that become x and y, if points of this extent lie in a coordinate plane."""
    flat = np.flatnonzero(extent <= _FLAT * extent.max())
    return [axis for axis in range(3) if axis != flat[-1]] if len(flat) else None


def plane_note(what: str, axes: Sequence[int]) -> str:
    first, second = ("xyz"[axis] for axis in axes)
    return (
        f"{what} lies in the {first}-{second} plane, so its {first} is the model's x and its {second} is the model's "
        f"y; in an axisymmetric model, its {first} is the radius and its {second} the axis"
    )


def in_xy_plane(raw: RawMesh) -> RawMesh:
    """A 2D mesh in another coordinate plane, with its axes renamed."""
    dimensions = [
        SHAPES[block.cell_type].dimension if block.cell_type in SHAPES else 3 for block in raw.blocks
    ]
    blocks = [
        (d, block.nodes.ravel()) for d, block in zip(dimensions, raw.blocks, strict=True) if len(block.nodes)
    ]
    if max((dimension for dimension, _ in blocks), default=0) != 2:
        return raw
    nodes = np.concatenate([nodes for dimension, nodes in blocks if dimension == 2])
    used = raw.points[np.isin(np.arange(len(raw.points)), nodes)]
    if not len(used) or (axes := plane_axes(np.ptp(used, axis=0))) in (None, [0, 1]):
        return raw
    assert axes
    points = np.pad(raw.points[:, axes], ((0, 0), (0, 1)))
    return replace(raw, points=points, warnings=(*raw.warnings, plane_note("the mesh", axes)))


def check_symmetry(stated: Symmetry | None, chosen: Symmetry) -> None:
    """Refuse a case that contradicts the file's element types."""
    if stated == "axisymmetric" and chosen != stated:
        raise GeometryError(
            'the file\'s elements are axisymmetric, so the case needs symmetry = "axisymmetric" and no `depth`'
        )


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
    slack = _FLAT * np.ptp(used, axis=0).max()
    if np.ptp(used[:, 2]) > slack:
        raise GeometryError(
            "the mesh has only surface cells; fill the volume with cells (in Gmsh, mesh in 3D and add a "
            "Physical Volume), or draw a 2D model in the x-y, x-z or y-z plane"
        )
    if symmetry == "3d":
        raise GeometryError(
            'the mesh is 2D; add symmetry = "axisymmetric", or "planar" with a `depth`. If it should be 3D, '
            "export its volume cells too"
        )
    points = points[:, :2].copy()
    if symmetry == "axisymmetric":
        if (least := used[:, 0].min()) < -slack:
            raise GeometryError(
                f"x is the radius, but the mesh reaches the negative radius {least * 1e3:.4g} mm; mesh only x >= 0"
            )
        points[points[:, 0] < slack, 0] = 0.0
    return points
