"""Gmsh's format 2.2, in which each element carries its own physical group.

Gmsh's reader gives the groups to whole entities instead, and so merges the regions of files from meshio
and other programs, which leave the entity's tag at zero.
"""

import itertools
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from ..tagged import Floats, Indices
from .formats import damaged
from .labels import numbered_groups
from .raw import Decoder, Elements, Group, RawMesh, places_of
from .shapes import SHAPES

type Layout = Callable[[int], tuple[str, Indices]]


def read_msh2(path: Path, data: bytes, is_binary: bool, decode: Decoder, layout: Layout) -> RawMesh:
    """`layout` gives the name of each of Gmsh's types, and its nodes in VTK's order."""
    order = ("<" if _section(path, data, b"MeshFormat")[1].startswith(b"\1") else ">") if is_binary else None
    tags, points = _nodes(path, *_section(path, data, b"Nodes"), order)
    tables = _elements(path, *_section(path, data, b"Elements"), order, layout)
    names = {}
    if b"$PhysicalNames" in data:
        lines = decode(_section(path, data, b"PhysicalNames")[1])
        for dimension, number, name in re.findall(r'(?m)^\s*(?:(\d)\s+)?(\d+)\s+"(.*)"', lines):
            names[int(dimension or -1), int(number)] = name.strip()
    blocks, heads = [], [np.empty((0, 3), int)]
    for kind, table in tables.items():
        name, nodes = layout(kind)
        blocks.append(Elements(name, places_of(table[:, 2:], tags, "node")[:, nodes]))
        heads.append(np.column_stack([np.full(len(table), SHAPES[name].dimension), np.abs(table[:, :2])]))
    dimensions, physicals, entities = np.vstack(heads).T
    groups = []
    for dimension in np.unique(dimensions).tolist():
        rows = np.flatnonzero(dimensions == dimension)
        # To Gmsh, 0 is no group. Without entities the file is from another program, whose labels may start at 0.
        is_label = dimension == dimensions.max() and physicals[rows].any() and not entities[rows].any()
        for group in numbered_groups(physicals[rows], rows):
            name = names.get((dimension, number := group.numbers[0])) or names.get((-1, number), "")
            if number or name or is_label:
                groups.append(Group(name or group.name, group.members, group.numbers))
    return RawMesh(points, blocks, groups)


def _section(path: Path, data: bytes, name: bytes) -> tuple[bytes, bytes]:
    """A section's first line, and the rest of it."""
    start = re.search(rb"\$" + name + rb"\r?\n(.*)\n", data)
    if not start or (end := data.find(b"$End" + name, start.end())) < 0:
        raise damaged(path, f"its section ${name.decode()} is missing or has no end")
    return start[1], data[start.end() : end]


def _nodes(path: Path, count: bytes, body: bytes, order: str | None) -> tuple[Indices, Floats]:
    if order and 0 <= len(body) - 28 * int(count) <= 2:
        rows = np.frombuffer(body, [("tag", f"{order}i4"), ("point", f"{order}f8", 3)], int(count))
        return rows["tag"].astype(np.int64), rows["point"].astype(float)
    if not order and len(words := body.split()) == 4 * int(count):
        table = np.array(words, dtype=float).reshape(-1, 4)
        return table[:, 0].astype(np.int64), table[:, 1:]
    raise damaged(path, "it does not have as many nodes as it says")


def _elements(path: Path, count: bytes, body: bytes, order: str | None, layout: Layout) -> dict[int, Indices]:
    """By type, rows of physical group, entity and nodes. A missing tag is zero."""
    numbers = (
        np.frombuffer(body, f"{order}i4", len(body) // 4).tolist() if order else list(map(int, body.split()))
    )
    rows: dict[int, list[list[int]]] = {}
    at = 0
    # Without this check, one lost number could shift all that follow into other elements.
    line_ends = None if order else set(itertools.accumulate(len(line.split()) for line in body.splitlines()))
    while at + 3 <= len(numbers):
        # Binary files have a head for each run of elements, and their numbers follow it.
        kind, run, tags = numbers[at : at + 3] if order else (numbers[at + 1], 1, numbers[at + 2])
        size, at = len(layout(kind)[1]), at + 3
        if tags < 0 or not 0 <= run * (tags + size + bool(order)) <= len(numbers) - at:
            raise damaged(path, "an element is incomplete")
        own, padding = rows.setdefault(kind, []), [0] * (2 - tags)
        for _ in range(run):
            at += bool(order) + tags + size
            first = at - size - tags
            own.append(numbers[first : first + min(tags, 2)] + padding + numbers[at - size : at])
        if line_ends and at not in line_ends:
            raise damaged(path, "an element does not have as many numbers as its type needs")
    if at != len(numbers) or sum(map(len, rows.values())) != int(count):
        raise damaged(path, "it does not have as many elements as it says")
    return {kind: np.array(each, dtype=np.int64) for kind, each in rows.items() if each}
