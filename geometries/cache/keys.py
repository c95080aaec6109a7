"""A digest of all that a mesh depends on. It walks the arguments themselves, so a new setting cannot be forgotten."""

import dataclasses
import functools
import hashlib
import importlib.metadata
import inspect
import platform
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

# Besides Gmsh, these decide where nodes lie, which air is enclosed, and how a file's names are spelled.
_LIBRARIES = ("numpy", "scipy", "embreex", "chardet")


def key_of(work: Callable[..., Any], arguments: Sequence[Any]) -> str:
    described = _described([_meshing_code(), gmsh.__version__, work, arguments])
    return hashlib.sha256(repr(described).encode()).hexdigest()


@functools.cache
def _meshing_code() -> list[str]:
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    return [*map(_digest, sources), *map(importlib.metadata.version, _LIBRARIES), platform.machine()]


def _described(item: Any) -> Any:
    if item is None or isinstance(item, int | float | str | np.generic):
        return item
    if isinstance(item, np.ndarray) and not item.dtype.hasobject:
        return item.dtype.str, item.shape, hashlib.sha256(item.tobytes()).hexdigest()
    if isinstance(item, Path):
        return item.name, _digest(item)  # Warnings give a file's name, but not its folder.
    if inspect.isfunction(item) and not item.__closure__:
        return item.__qualname__, _digest(Path(inspect.getfile(item)))
    if dataclasses.is_dataclass(item):
        return type(item).__name__, [
            _described(getattr(item, each.name)) for each in dataclasses.fields(item)
        ]
    if isinstance(item, Mapping):  # In its own order, since later regions win.
        return "mapping", _described(list(item.items()))
    if isinstance(item, list | tuple):
        return [_described(each) for each in item]
    raise TypeError(f"cannot tell one {type(item).__name__} from another")


def _digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
