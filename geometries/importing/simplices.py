"""Mixed cells become one type, since the solver takes only one."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..tagged import Floats, Indices
from .raw import Elements
from .shapes import FACET_SHAPES, SHAPES, Shape
from .subdivision import completed


def one_type(points: Floats, blocks: Sequence[Elements]) -> tuple[Floats, Elements, Indices]:
    """The points, the cells, and for each cell the place of the one that it came from."""
    shapes = {SHAPES[block.cell_type] for block in blocks}
    shape = next(iter(shapes))
    collapsed = any(has_repeats(block.nodes[:, : shape.linear.size]).any() for block in blocks)
    if len(shapes) == 1 and shape.family not in ("wedge", "pyramid") and not collapsed:
        cells = np.vstack([block.nodes for block in blocks])
        if shape not in (shape.linear, shape.quadratic):
            (points, cells), shape = completed(points, cells, shape), shape.quadratic
        return points, Elements(shape.name, cells), np.arange(len(cells))

    pieces, parents, start = [], [], 0
    for block in blocks:
        simplices, parent = split(block.nodes, SHAPES[block.cell_type])
        pieces.append(simplices)
        parents.append(start + parent)
        start += len(block.nodes)
    cells, simplex = np.vstack(pieces), SHAPES["triangle" if shape.dimension == 2 else "tetra"]
    if any(shape.is_curved for shape in shapes):
        (points, cells), simplex = _curved(points, cells, simplex, blocks), simplex.quadratic
    return points, Elements(simplex.name, cells), np.concatenate(parents)


def split(nodes: Indices, shape: Shape) -> tuple[Indices, Indices]:
    """Simplices by their corners, and the row that each came from.

    Each cell and each facet is fanned out from its lowest-numbered corner, so neighbours agree.
    Flat simplices are left out, which also serves wedges written as hexahedra with repeated nodes.
    """
    corners, rows = nodes[:, : shape.linear.size], np.arange(len(nodes))
    if shape.is_simplex:
        return corners, rows
    apex = corners.min(axis=1)
    pieces, parents = [], []
    for facet in shape.facets:
        away = rows[(corners[:, facet] != apex[:, None]).all(axis=1)]
        bases, parent = split(corners[away][:, facet], FACET_SHAPES[len(facet)])
        pieces.append(np.column_stack([apex[away[parent]], bases]))
        parents.append(away[parent])
    simplices = np.vstack(pieces)
    solid = ~has_repeats(simplices)
    return simplices[solid], np.concatenate(parents)[solid]


def has_repeats(nodes: Indices) -> np.ndarray:
    return np.asarray((np.diff(np.sort(nodes, axis=1), axis=1) == 0).any(axis=1))


def _curved(
    points: Floats, cells: Indices, simplex: Shape, blocks: Sequence[Elements]
) -> tuple[Floats, Indices]:
    """Quadratic simplices, whose edges bend as they did in the cells that they came from."""

    def edge_keys(nodes: Indices, ends: Sequence[int]) -> Indices:
        return np.asarray(nodes[:, ends].min(axis=1) * len(points) + nodes[:, ends].max(axis=1))

    edges = simplex.quadratic.between[simplex.size :]
    keys, numbers = np.unique(np.column_stack([edge_keys(cells, e) for e in edges]), return_inverse=True)
    middles = (points[keys // len(points)] + points[keys % len(points)]) / 2
    # In a collapsed cell a diagonal may also be an edge, so the nodes between the fewest corners come last.
    for spanned in (8, 4, 2):
        for block in blocks:
            for ends, middle in _middles(points, block, spanned):
                wanted = edge_keys(block.nodes, ends)
                used = np.isin(wanted, keys)
                middles[np.searchsorted(keys, wanted[used])] = middle[used]
    return np.vstack([points, middles]), np.hstack([cells, len(points) + numbers.reshape(len(cells), -1)])


def _middles(points: Floats, block: Elements, spanned: int) -> Iterator[tuple[list[int], Floats]]:
    """The middles of curved cells' edges (2 corners spanned), or of the diagonals of faces (4) or bodies (8)."""
    shape = SHAPES[block.cell_type]
    if not shape.is_curved:
        return
    corners = shape.linear.nodes
    for node, among in enumerate(shape.quadratic.between):
        if len(among) != spanned:
            continue
        if node < shape.size:
            middle = points[block.nodes[:, node]]
        else:  # The serendipity shape functions, at the centre of a face or of a hexahedron.
            rim = [i for i, own in enumerate(shape.between) if len(own) <= 2 and set(own) <= set(among)]
            weights = np.where(np.array(rim) < len(corners), -1 / 4, 2 / spanned)
            middle = weights @ points[block.nodes[:, rim]]
        for ends in map(list, itertools.combinations(among, 2)):
            if np.allclose(corners[ends].mean(axis=0), corners[among].mean(axis=0)):
                yield ends, middle
