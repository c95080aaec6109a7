"""Groups from arrays of whole numbers."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from ..errors import GeometryError
from ..tagged import Indices
from .raw import Group
from .regions import MAX_REGIONS, listed

_USUAL = ("gmsh:physical", "region", "cellentityids", "materialids", "medit:ref", "name_to_read")
_BOOKKEEPING = (
    "gmsh:geometrical",
    "vtkoriginalcellids",
    "vtkoriginalpointids",
    "vtkghosttype",
    "vtkvalidpointmask",
)


def is_whole(values: np.ndarray) -> bool:
    if values.dtype.kind == "f":
        return bool(((values == np.round(values)) & (np.abs(values) < 2.0**53)).all())
    return values.dtype.kind in "iub"


def label_arrays(arrays: Mapping[str, np.ndarray]) -> list[str]:
    """The names of the arrays that could be labels."""
    return [name for name, values in arrays.items() if name.lower() not in _BOOKKEEPING and is_whole(values)]


def chosen_labels(path: Path, arrays: Mapping[str, np.ndarray], wanted: str | None) -> str | None:
    """The name of the array that numbers the groups, if there is one."""
    offered = label_arrays(arrays)
    if wanted is not None:
        if wanted not in arrays or not is_whole(arrays[wanted]):
            raise GeometryError(
                f"labels: {path.name} has no whole numbers {wanted!r} on its cells; it has: {listed(offered)}"
            )
        return wanted
    offered = [name for name in offered if name.lower() in _USUAL] or offered
    if len(offered) > 1:
        raise GeometryError(
            f"say which array of {path.name} numbers the groups: `labels`, one of {listed(offered)}"
        )
    return offered[0] if offered else None


def numbered_groups(labels: np.ndarray, places: Indices | None = None, prefix: str = "") -> list[Group]:
    """A group for each value. `places` are those of the labelled elements, if not all have a label."""
    order = np.argsort(labels, kind="stable")
    numbers, starts = np.unique(labels[order].astype(np.int64), return_index=True)
    if len(numbers) > 10 * MAX_REGIONS:
        raise GeometryError(
            f"{len(numbers):,} groups are over the limit of {10 * MAX_REGIONS:,}; check `labels`"
        )
    members = np.split(order if places is None else places[order], starts[1:])
    return [Group(f"{prefix}{n}", each, (n,)) for n, each in zip(numbers.tolist(), members, strict=False)]


def unused_label_warnings(path: Path, names: Sequence[str], where: str) -> list[str]:
    """For a file without groups, whose author may have meant these arrays as such."""
    if not names:
        return []
    return [
        f"{path.name} has no groups, and its values {where} ({listed(names)}) are not used; if they number "
        "the regions, save them as values on the cells of a .vtu file"
    ]
