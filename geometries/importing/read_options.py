"""What the user says about how to read a mesh file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..errors import GeometryError
from .regions import listed

MAX_VOXELS = 2_000_000


@dataclass(frozen=True)
class ReadOptions:
    """The `[geometry]` keys that a reader needs.

    Attributes:
        labels: The array that numbers the groups.
        metres: The length of the file's unit, if the user has given it.
        mesh_name: Which of the file's meshes to read.
        background: The labels of an image that are empty space; None is 0, with a warning.
        crop: The lowest and highest coordinate of the voxels to keep, in metres, by axis.
        coarsen: How many voxels along each axis become one.
    """

    labels: str | None = None
    metres: float | None = None
    mesh_name: str | None = None
    background: tuple[int, ...] | None = None
    crop: Mapping[int, tuple[float, float]] = field(default_factory=dict)
    coarsen: int = 1
    max_voxels: int = MAX_VOXELS


class KeyNeededError(GeometryError):
    """The file cannot be read without a further key. `suggested` holds a value with which it can."""

    def __init__(self, message: str, suggested: Mapping[str, Any] | None = None) -> None:
        super().__init__(message)
        self.suggested = dict(suggested or {})


def chosen_mesh(path: Path, names: Sequence[str], wanted: str | None) -> str:
    if not names:
        raise GeometryError(f"{path.name} holds no mesh; export it again with the mesh")
    if wanted is None and len(names) > 1:
        raise KeyNeededError(
            f"{path.name} holds {len(names)} meshes; set `mesh_name` to one of: {listed(names)}",
            {"mesh_name": names[0]},
        )
    if wanted is not None and wanted not in names:
        raise GeometryError(f"mesh_name: {path.name} has no mesh {wanted!r}; it has: {listed(names)}")
    return names[0] if wanted is None else wanted


def unit_warnings(path: Path, stated: float, given: float | None) -> list[str]:
    """Meshers such as Salome state metres whatever was drawn, so only another unit counts."""
    if math.isclose(stated, 1) or (given and math.isclose(stated, given, rel_tol=1e-5)):
        return []
    used = f", but `unit` is {given * 1e3:g} mm and is used" if given else ""
    return [
        f"{path.name} states that its unit of length is {stated * 1e3:g} mm{used}; check the model's size"
    ]
