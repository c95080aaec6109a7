"""Exodus II files: element blocks, side sets and node sets.

They are read as plain netCDF. VTK's reader takes the curved edges of 2D elements for triangles, drops nodes
of types that it does not know, and reads zeros where a file is cut short.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

from ..tagged import Floats, Indices
from .formats import damaged
from .netcdf import Variables, read_netcdf
from .raw import Decoder, Elements, Group, RawMesh
from .shapes import SHAPES, Shape, node_order, unusable_cells

# Only the start of a type's name counts, and the number of nodes.
_FAMILIES = {
    **{"HEX": "hexahedron", "WED": "wedge", "PYR": "pyramid", "TET": "tetra", "QUA": "quad", "SHE": "quad"},
    **{"TRI": "triangle", "BAR": "line", "BEA": "line", "TRU": "line", "EDG": "line", "ROD": "line"},
    **{"SPH": "vertex", "CIR": "vertex"},
}
_NODES = {
    "wedge": "0 1 2 3 4 5 01 12 20 03 14 25 34 45 53 0143 1254 2035",
    "hexahedron": "0 1 2 3 4 5 6 7 01 12 23 30 04 15 26 37 45 56 67 74 01234567 0123 4567 0374 1265 0154 2376",
}
_SIDES = {
    **{"triangle": "01 12 20", "quad": "01 12 23 30", "tetra": "013 123 032 021"},
    **{"pyramid": "014 124 234 304 0321", "wedge": "0143 1254 0352 021 345"},
    "hexahedron": "0154 1265 2376 0473 0321 4567",
}
_SIDE_TYPES = {2: "line", 3: "triangle", 4: "quad"}
_UNREAD = re.compile(r"(ebconn|fbconn|elem_els|face_fs|edge_es)\d")


@dataclass(frozen=True)
class _Block:
    """`start` is the place of its first element. A shell's first two sides are its faces."""

    elements: Elements
    start: int
    is_shell: bool


def read_exodus(path: Path, decode: Decoder) -> RawMesh:
    variables, types = read_netcdf(path, "elem_type")
    axes = variables.get(
        "coord", [variables[key] for key in ("coordx", "coordy", "coordz") if key in variables]
    )
    points = np.pad(np.column_stack(list(axes)).astype(float), ((0, 0), (0, 3 - len(axes))))
    solids, groups, start = [], [], 0
    for index, name, number in _entries(variables, "eb", "connect", decode):
        kind, nodes = types[f"connect{index}"].upper(), variables[f"connect{index}"].astype(np.int64) - 1
        if (shape := Shape(_FAMILIES.get(kind[:3], ""), nodes.shape[-1])) not in SHAPES.values():
            raise unusable_cells(f"{kind} with {shape.size} nodes")
        if not 0 <= nodes.min() <= nodes.max() < len(points):
            raise damaged(path, f"the block {name!r} uses nodes that the file lacks")
        cells = _untwisted(points, nodes[:, node_order(shape.name, _NODES.get(shape.family))], shape)
        is_shell = "SHELL" in kind or (shape.family == "triangle" and len(axes) == 3)
        solids.append(_Block(Elements(shape.name, cells), start, is_shell))
        groups.append(Group(name, start + np.arange(len(nodes)), (number,)))
        start += len(nodes)

    blocks, warnings, count = [block.elements for block in solids], [], start
    dimension = max((SHAPES[block.cell_type].dimension for block in blocks), default=0)
    for index, name, number in _entries(variables, "ss", "elem_ss", decode):
        elements, sides = (variables[f"{key}_ss{index}"].astype(np.int64) - 1 for key in ("elem", "side"))
        if not 0 <= elements.min() <= elements.max() < count:
            raise damaged(path, f"the side set {name!r} uses elements that the file lacks")
        own = [
            each
            for each in _sides(solids, elements, sides)
            if SHAPES[each.cell_type].dimension == dimension - 1
        ]
        if (found := sum(len(each.nodes) for each in own)) < len(sides):
            warnings.append(
                f"{len(sides) - found:,} side(s) of {name!r} are no facets of cells, and are left out"
            )
        blocks += own
        groups.append(Group(name, start + np.arange(found), (number,)))
        start += found
    node_sets: dict[str, Indices] = {
        name: variables[f"node_ns{index}"].astype(np.int64) - 1
        for index, name, _ in _entries(variables, "ns", "node_ns", decode)
    }
    if not all(0 <= nodes.min() <= nodes.max() < len(points) for nodes in node_sets.values()):
        raise damaged(path, "a node set uses nodes that the file lacks")
    if any(map(_UNREAD.match, variables)):
        warnings.append(
            f"the face and edge blocks of {path.name}, and its sets of elements, faces or edges, are not read"
        )
    if "node_comm_ids" in variables or "n_comm_ids" in variables:
        warnings.append(
            f"{path.name} is one piece of a mesh that was saved in parallel; join the pieces with epu"
        )
    return RawMesh(points, blocks, groups, node_sets, tuple(warnings))


def _entries(
    variables: Variables, kind: str, members: str, decode: Decoder
) -> Iterator[tuple[int, str, int]]:
    """The index, name and number of each block or set that is not empty."""
    names = [row.tobytes().partition(b"\0")[0] for row in variables.get(f"{kind}_names", ())]
    for place, number in enumerate(map(int, variables.get(f"{kind}_prop1", ()))):
        if np.size(variables.get(f"{members}{place + 1}", ())):
            yield place + 1, (decode(names[place]).strip() if names else "") or str(number), number


def _sides(solids: list[_Block], elements: Indices, sides: Indices) -> Iterator[Elements]:
    for block in solids:
        shape, rows = SHAPES[block.elements.cell_type], elements - block.start
        faces = ["0123"[: shape.linear.size]] * 2 * block.is_shell
        for side, corners in enumerate(faces + _SIDES.get(shape.family, "").split()):
            if len(own := rows[(rows >= 0) & (rows < len(block.elements.nodes)) & (sides == side)]):
                yield Elements(
                    _SIDE_TYPES[len(corners)], block.elements.nodes[own][:, list(map(int, corners))]
                )


def _untwisted(points: Floats, nodes: Indices, shape: Shape) -> Indices:
    """ParaView and meshio leave second-order nodes in VTK's order, which shows in where those nodes lie."""
    if shape.family not in _NODES or not shape.is_curved:
        return nodes
    some = points[nodes[:100]]
    straight = np.stack([some[:, among].mean(axis=1) for among in shape.between], axis=1)
    costs = ((straight[:, :, None] - some[:, None]) ** 2).sum(axis=(0, 3))
    places, order = linear_sum_assignment(costs)
    return nodes[:, order] if costs[places, order].sum() < 0.25 * costs.trace() else nodes
