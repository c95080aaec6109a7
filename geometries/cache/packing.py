"""Meshes as JSON and plain arrays. Unlike a pickle, such a file can run no code, so a cache may be shared."""

import inspect
import io
import json
from collections.abc import Collection, Mapping
from enum import Enum
from typing import Any

import numpy as np


def pack(value: object, classes: Collection[type]) -> bytes:
    """Each of the `classes` must keep its arguments as attributes of the same names.

    Raises:
        TypeError: If the value holds anything but these, arrays, and Python's own plain types.
    """
    arrays: list[np.ndarray] = []

    def tree(item: Any) -> Any:
        kind = type(item)
        if item is None or kind in (bool, int, float, str):
            return item
        if (kind is np.ndarray or isinstance(item, np.generic)) and not item.dtype.hasobject:
            arrays.append(np.asarray(item))
            return ["array" if kind is np.ndarray else "scalar", len(arrays) - 1]
        if kind in (list, tuple, set):
            return [kind.__name__, *map(tree, item)]
        if kind is dict:
            return ["dict", *map(tree, item.items())]
        if kind not in classes:
            raise TypeError(f"cannot pack a {kind.__name__}")
        names = ["value"] if isinstance(item, Enum) else inspect.signature(kind).parameters
        return [kind.__name__, *(tree(getattr(item, name)) for name in names)]

    stream = io.BytesIO()
    stream.write(json.dumps([tree(value), len(arrays)]).encode() + b"\n")
    for array in arrays:
        np.lib.format.write_array(stream, array, allow_pickle=False)
    return stream.getvalue()


def unpack(content: bytes, classes: Collection[type]) -> Any:
    stream = io.BytesIO(content)
    top, count = json.loads(stream.readline())
    arrays = [np.lib.format.read_array(stream, allow_pickle=False) for _ in range(count)]
    containers: Mapping[str, type] = {kind.__name__: kind for kind in (list, tuple, set, dict)}
    by_name = {kind.__name__: kind for kind in classes}

    def value(tree: Any) -> Any:
        if not isinstance(tree, list):
            return tree
        name, *parts = tree
        if name in ("array", "scalar"):
            return arrays[parts[0]] if name == "array" else arrays[parts[0]][()]
        return (
            containers[name](map(value, parts)) if name in containers else by_name[name](*map(value, parts))
        )

    return value(top)
