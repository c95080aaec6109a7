"""What the elements of Abaqus and Nastran decks have in common: some lack mid-side nodes, and some are no cells."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..tagged import Floats, Indices, Mask, Symmetry
from .element_faces import cell_faces, element_dimensions, face_numbers, padded, top_dimension
from .raw import Elements
from .regions import listed
from .shapes import SHAPES

MISSING = -1
# Gmsh writes types that a format lacks in its own node order. These give the place there of each of VTK's nodes.
GMSH_ORDER = {
    "pyramid13": [0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12],
    "pyramid14": [0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12, 13],
    "wedge18": [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11, 15, 17, 16],
    "hexahedron27": [*range(9), 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26],
}


def with_midside_nodes(points: Floats, blocks: Sequence[Elements]) -> tuple[Floats, list[Elements]]:
    """Fill in MISSING nodes: with a neighbour's node on the same edge, else with a new one in its middle."""
    blocks = list(blocks)
    if not any((block.nodes == MISSING).any() for block in blocks):
        return points, blocks
    blocks = [Elements(block.cell_type, block.nodes.copy()) for block in blocks]
    columns, keys = [], []
    for block in blocks:
        for node, ends in enumerate(SHAPES[block.cell_type].between):
            if len(ends) == 2:
                columns.append(block.nodes[:, node])
                keys.append(block.nodes[:, ends].min(axis=1) * len(points) + block.nodes[:, ends].max(axis=1))
    edges, numbers = np.unique(np.concatenate(keys), return_inverse=True)
    middles = np.full(len(edges), MISSING)
    np.maximum.at(middles, numbers, np.concatenate(columns))
    new = edges[middles == MISSING]
    middles[middles == MISSING] = len(points) + np.arange(len(new))
    for column, key in zip(columns, keys, strict=True):
        column[column == MISSING] = middles[np.searchsorted(edges, key[column == MISSING])]
    return np.vstack([points, (points[new // len(points)] + points[new % len(points)]) / 2]), blocks


def usable_elements(
    blocks: Sequence[Elements], types: Sequence[str], has_property: Mask, others: Mapping[str, int]
) -> tuple[Mask, list[str]]:
    """Which elements are cells or mark facets of cells, and warnings that name the rest.

    Args:
        blocks: The elements.
        types: The file's name for each block's type.
        has_property: Marks elements that are bodies in the deck, and not just a mesher's marks on faces.
        others: How many elements of each further type the deck has.
    """
    dimension, dimensions = top_dimension(blocks), element_dimensions(blocks)
    is_shell = (dimensions == dimension - 1) & has_property & (dimension > 1)
    usable = dimensions >= dimension - 1
    if is_shell.any():
        corners = np.vstack([padded(b.nodes[:, : SHAPES[b.cell_type].linear.size]) for b in blocks])[is_shell]
        numbers = face_numbers(np.vstack([corners, cell_faces(blocks).corners]))
        usable[is_shell] = np.isin(numbers[: len(corners)], numbers[len(corners) :])
    owners = np.repeat(np.arange(len(blocks)), [len(block.nodes) for block in blocks])

    def counted(chosen: Mask, more: Mapping[str, int]) -> str:
        counts = Counter(more)
        for name, count in zip(types, np.bincount(owners[chosen], minlength=len(types)), strict=True):
            counts[name] += int(count)
        return listed([f"{count:,} {name}" for name, count in counts.items() if count])

    warnings = []
    if any(others.values()) or not usable.all():
        warnings.append(
            f"elements that are neither cells nor their faces are left out, so they carry and store no heat: "
            f"{counted(~usable, others)}; if they matter, mesh them as solids"
        )
    if (is_shell & usable).any():
        warnings.append(
            f"elements on the faces of cells only mark surfaces, and conduct no heat: {counted(is_shell & usable, {})}; "
            "if they matter, give those surfaces a shell in the case"
        )
    return usable, warnings


def symmetry_of(blocks: Sequence[Elements], is_ring: Sequence[bool]) -> tuple[Symmetry | None, list[str]]:
    """Plane types say nothing, since meshers write them for every 2D mesh."""
    kinds = {ring for b, ring in zip(blocks, is_ring, strict=True) if SHAPES[b.cell_type].dimension == 2}
    if top_dimension(blocks) != 2 or True not in kinds:
        return None, []
    if False in kinds:
        return None, ["the deck has both axisymmetric and plane elements; here all get the case's `symmetry`"]
    return "axisymmetric", []


def unequal_depths(blocks: Sequence[Elements], thicknesses: Iterable[float]) -> list[str]:
    """A warning, if a 2D deck gives its sections these thicknesses and they differ."""
    given = sorted(set(thicknesses))
    if len(given) < 2 or top_dimension(blocks) != 2:
        return []
    return [
        f"the deck's plane sections are from {given[0]:g} to {given[-1]:g} thick, but here all get the case's `depth`, "
        "so temperatures can be far too low; multiply each region's conductivity and density by its thickness over "
        "`depth`, or mesh it in 3D"
    ]


def frame(first: Floats, second: Floats) -> Floats | None:
    """Three unit axes as rows: along `first`, towards `second`, and across both. None if those are parallel."""
    axes = np.array([first, second], dtype=float)
    if not (largest := np.abs(axes).max(axis=1, keepdims=True)).all():
        return None
    axes /= largest
    if np.linalg.norm(third := np.cross(*axes)) < 1e-9:
        return None
    axes = np.array([axes[0], np.cross(third, axes[0]), third])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def from_cylindrical(given: Floats) -> Floats:
    """From radius, angle in degrees, and height."""
    angle = np.radians(given[:, 1])
    return np.column_stack([given[:, 0] * np.cos(angle), given[:, 0] * np.sin(angle), given[:, 2]])


def unused_nodes(count: int, used: Sequence[Indices]) -> list[str]:
    """A deck without an end mark can be cut between two lines, and only this shows it."""
    is_used = np.zeros(count, dtype=bool)
    for nodes in used:
        is_used[nodes[(nodes >= 0) & (nodes < count)]] = True
    if unused := count - int(is_used.sum()):
        return [f"{unused:,} node(s) belong to no element; check that the file is not cut short"]
    return []
