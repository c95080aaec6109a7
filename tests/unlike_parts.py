"""Boxes that are meshed each on its own. Lengths are in mm."""

import itertools
from dataclasses import replace

import numpy as np

from somatherm.geometries.importing.assembly import assemble
from somatherm.geometries.importing.raw import Elements, Group, RawMesh
from somatherm.geometries.importing.reading import Reading, Selection
from somatherm.geometries.importing.shapes import SHAPES
from somatherm.geometries.importing.simplices import split
from somatherm.geometries.importing.subdivision import completed


def box(kind, *spans, move=lambda points: points):
    """The points and cells of a box, with (from, to, cells) on each axis."""
    shape, dimension = SHAPES[kind], len(spans)
    cube = SHAPES["quad" if dimension == 2 else "hexahedron"]
    lines = [np.linspace(low, high, count + 1) for low, high, count in spans]
    points = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1).reshape(-1, dimension)
    starts = np.array(list(itertools.product(*(range(count) for *_, count in spans))))
    cells = np.ravel_multi_index((starts[:, None] + cube.nodes.astype(int)).T, list(map(len, lines))).T
    cells = split(cells, cube)[0] if shape.is_simplex else cells
    if shape.is_curved:
        points, cells = completed(points, cells, shape.linear)
    return move(points), Elements(kind, cells)


def raw_mesh(*parts, names="abc", **keys):
    points, blocks, members = [], [], {}
    for name, (own, block) in zip(names, parts, strict=False):
        start = sum(len(each.nodes) for each in blocks)
        members.setdefault(name, []).extend(range(start, start + len(block.nodes)))
        blocks.append(replace(block, nodes=block.nodes + sum(map(len, points))))
        points.append(np.pad(own, ((0, 0), (0, 3 - own.shape[1]))))
    return RawMesh(np.vstack(points), blocks, [Group(k, np.array(v)) for k, v in members.items()], **keys)


def is_flat(raw):
    return SHAPES[raw.blocks[0].cell_type].dimension == 2


def assembled(raw, **surfaces):
    chosen = {name: Selection(**keys) for name, keys in surfaces.items()}
    return assemble(raw, 1e-3, Reading("planar" if is_flat(raw) else "3d", 0.01, surfaces=chosen))
