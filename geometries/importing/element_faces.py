"""The faces of a file's own elements, before those are split or their nodes are joined."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..tagged import Indices, Mask
from .raw import Elements
from .shapes import SHAPES

_WIDTH = 4


@dataclass(frozen=True)
class Faces:
    """One row for each face of each element.

    Attributes:
        element: The element's place, counted through the blocks.
        corners: In order around the face, with the last one repeated to make four.
        middles: The nodes in the middle of its edges, likewise; a corner stands in for each that it lacks.
    """

    element: Indices
    corners: Indices
    middles: Indices

    def __getitem__(self, rows: Indices | Mask) -> "Faces":
        return Faces(self.element[rows], self.corners[rows], self.middles[rows])


def top_dimension(blocks: Sequence[Elements]) -> int:
    return max((SHAPES[block.cell_type].dimension for block in blocks if len(block.nodes)), default=0)


def element_dimensions(blocks: Sequence[Elements]) -> Indices:
    dimensions = np.array([SHAPES[block.cell_type].dimension for block in blocks], dtype=int)
    return np.repeat(dimensions, [len(block.nodes) for block in blocks])


def padded(corners: Indices) -> Indices:
    return corners[:, np.minimum(np.arange(_WIDTH), corners.shape[1] - 1)]


def cell_faces(blocks: Sequence[Elements]) -> Faces:
    """All faces of the elements of the highest dimension."""
    dimension, start = top_dimension(blocks), 0
    parts: list[tuple[Indices, ...]] = [(np.empty(0, int), *np.empty((2, 0, _WIDTH), int))]
    for block in blocks:
        shape = SHAPES[block.cell_type]
        middle = {frozenset(among): node for node, among in enumerate(shape.between)}
        for face in shape.facets if shape.dimension == dimension else ():
            middles = [middle.get(frozenset((face[i - 1], face[i])), face[i]) for i in range(len(face))]
            own = start + np.arange(len(block.nodes))
            parts.append((own, padded(block.nodes[:, face]), padded(block.nodes[:, middles])))
        start += len(block.nodes)
    faces = Faces(*(np.concatenate(each) for each in zip(*parts, strict=True)))
    return faces[corner_counts(faces.corners) >= dimension]


def free_faces(blocks: Sequence[Elements]) -> Faces:
    """Those that no two cells share."""
    faces = cell_faces(blocks)
    numbers = face_numbers(faces.corners)
    return faces[np.bincount(numbers)[numbers] == 1]


def corner_counts(corners: Indices) -> Indices:
    """A collapsed element repeats nodes, so some of its faces have fewer corners than they seem to."""
    return np.asarray(1 + (np.diff(np.sort(corners, axis=1), axis=1) > 0).sum(axis=1))


def face_numbers(corners: Indices) -> Indices:
    """A number for each row, the same for all rows that have the same corners."""
    keys = np.sort(corners, axis=1)
    keys[:, 1:][np.diff(keys, axis=1) == 0] = -1
    keys.sort(axis=1)
    order = np.lexsort(keys.T)
    numbers = np.zeros(len(keys), dtype=int)
    numbers[order[1:]] = np.cumsum(np.diff(keys[order], axis=0).any(axis=1))
    return numbers


def facet_blocks(corners: Indices) -> list[Elements]:
    """Padded corners as lines, triangles and quadrilaterals."""
    is_new, counts = corners != np.roll(corners, 1, axis=1), corner_counts(corners)
    return [
        Elements(name, corners[rows][is_new[rows]].reshape(-1, size))
        for size, name in ((2, "line"), (3, "triangle"), (4, "quad"))
        if (rows := (counts == size) & (is_new.sum(axis=1) == size)).any()
    ]
