"""The element cards of Nastran and OptiStruct that can be cells or facets."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...tagged import Floats, Indices
from ..deck_elements import GMSH_ORDER, MISSING
from ..raw import Elements, check_count, places_of
from ..shapes import SHAPES
from .cards import Card


@dataclass(frozen=True)
class _Layout:
    """A card's family, and for each node in VTK's order its field, counted from the first node's."""

    family: str
    fields: Sequence[int]
    is_ring: bool = False


def _layouts(names: str, family: str, fields: Sequence[int], is_ring: bool = False) -> dict[str, _Layout]:
    return dict.fromkeys(names.split(), _Layout(family, fields, is_ring))


# Nastran lists the edges between the two ends before those of the top, and VTK after them.
LAYOUTS = {
    **_layouts("CTETRA", "tetra", range(10)),
    **_layouts("CPYRAM CPYRA", "pyramid", range(13)),
    **_layouts("CPENTA", "wedge", [*range(9), 12, 13, 14, 9, 10, 11]),
    **_layouts("CHEXA", "hexahedron", [*range(12), *range(16, 20), *range(12, 16)]),
    **_layouts("CTRIA3 CTRIAR CPLSTN3 CPLSTS3", "triangle", range(3)),
    **_layouts("CTRIA6 CPLSTN6 CPLSTS6", "triangle", range(6)),
    **_layouts("CQUAD4 CQUADR CSHEAR CPLSTN4 CPLSTS4", "quad", range(4)),
    **_layouts("CQUAD8 CPLSTN8 CPLSTS8", "quad", range(8)),
    **_layouts("CQUAD CQUAD9", "quad", range(9)),
    **_layouts("CTRAX3", "triangle", range(3), True),
    **_layouts("CTRAX6 CTRIAX", "triangle", range(6), True),
    **_layouts("CTRIAX6 CTAXI", "triangle", [0, 2, 4, 1, 3, 5], True),
    **_layouts("CQUADX4", "quad", range(4), True),
    **_layouts("CQUADX8", "quad", range(8), True),
    **_layouts("CQUADX", "quad", range(9), True),
    **_layouts("CQAXI", "quad", [0, 2, 4, 6, 1, 3, 5, 7], True),
    **_layouts("CBAR CBEAM CROD CTUBE", "line", range(2)),
}
_SHAPES = {(shape.family, shape.size): shape for shape in SHAPES.values()}
_SOLIDS = {shape.family for shape in SHAPES.values() if shape.dimension == 3}
NO_PROPERTY = -1


@dataclass(frozen=True)
class Listed:
    """All elements, with each block's card, and each element's number and property number."""

    blocks: list[Elements]
    types: list[str]
    numbers: Indices
    properties: Indices


def read_elements(cards: Sequence[Card], node_numbers: Indices, points: Floats) -> Listed:
    tables: dict[tuple[str, str], list[list[int]]] = {}
    for card in cards:
        if layout := LAYOUTS.get(card.name):
            cell_type, nodes = _nodes(card, layout)
            row = [card.integer(0), card.integer(1, NO_PROPERTY), *nodes]
            tables.setdefault((card.name, cell_type), []).append(row)
    check_count(sum(map(len, tables.values())))
    blocks, heads = [], [np.empty((0, 2), np.int64)]
    for (_, cell_type), rows in tables.items():
        table = np.array(rows, dtype=np.int64)
        nodes_of, is_given = np.full(table[:, 2:].shape, MISSING), table[:, 2:] != 0
        nodes_of[is_given] = places_of(table[:, 2:][is_given], node_numbers, "GRID")
        if cell_type == "pyramid13" and is_given.all():
            nodes_of = min(nodes_of, nodes_of[:, GMSH_ORDER[cell_type]], key=lambda each: _bend(points, each))
        blocks.append(Elements(cell_type, nodes_of))
        heads.append(table[:, :2])
    numbers, properties = np.vstack(heads).T
    return Listed(blocks, [name for name, _ in tables], numbers, properties)


def _nodes(card: Card, layout: _Layout) -> tuple[str, list[int]]:
    """Any mid-side node may be blank or zero. What follows the nodes of a shell, such as THETA, is not needed."""
    linear = SHAPES[layout.family]
    if layout.family in _SOLIDS and any(card.fields[2 + len(layout.fields) :]):
        order = GMSH_ORDER.get(linear.quadratic.name)
        if not order or any(card.fields[2 + len(order) :]) or not card.word(1 + len(order)):
            raise card.error(
                f"{card.word(0)} has more than its {len(layout.fields)} nodes; correct its lines"
            )
        return linear.quadratic.name, [card.integer(2 + index) or -1 for index in order]
    size = len(card.fields) - 2
    nodes = [card.integer(2 + index, 0) if index < size else 0 for index in layout.fields]
    if not all(nodes[: linear.size]):
        raise card.error(
            f"{card.word(0)} lacks a corner node; the file may be cut short, or a continuation line lost"
        )
    if not any(nodes[linear.size :]):
        return linear.name, nodes[: linear.size]
    if len(nodes) == 9 and not nodes[8]:
        nodes.pop()
    return _SHAPES[layout.family, len(nodes)].name, nodes


def _bend(points: Floats, pyramids: Indices) -> float:
    """How far the mid-side nodes lie from their edges. Only this tells Gmsh's order from Nastran's."""
    ends = np.array(SHAPES["pyramid13"].between[5:])
    return float(np.abs(points[pyramids[:, 5:]] - points[pyramids[:, ends]].mean(axis=2)).sum())
