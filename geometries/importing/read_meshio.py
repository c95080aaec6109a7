"""From meshio's mesh to a raw one, for the Nastran reader."""

from typing import Any

import numpy as np

from .labels import numbered_groups
from .raw import Elements, Group, RawMesh


def _numbered(parts: list[np.ndarray] | None) -> list[Group]:
    return numbered_groups(np.concatenate([np.ravel(part) for part in parts])) if parts else []


def _raw(mesh: Any, groups: list[Group]) -> RawMesh:
    points = np.pad(np.asarray(mesh.points, dtype=float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    blocks = [Elements(block.type, np.asarray(block.data, dtype=np.int64)) for block in mesh.cells]
    return RawMesh(points, blocks, groups)
