"""The faces that a set of nodes stands for.

A set that holds two faces of a body also holds all corners of some facets beside them. Mid-side nodes tell
those apart. Without them, the shape of the body must.
"""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from ..tagged import Floats, Indices, Mask
from ..topology import FacetTable, components, facet_rows
from .element_faces import Faces, corner_counts, free_faces, top_dimension
from .raw import RawMesh
from .regions import listed

# Facets that meet at less than 40° belong to one smooth face of the body.
_SMOOTH = np.cos(np.radians(40))


@dataclass(frozen=True)
class NodeSet:
    """A file's set of nodes, in the numbers of the checked mesh.

    Attributes:
        beside: The rows of the facet table that it does not stand for, though it may hold all their corners.
    """

    nodes: Indices
    beside: Indices

    def facets(self, table: FacetTable, allowed: Mask) -> Indices:
        """Its rows of `table`, among the allowed ones."""
        rows = np.flatnonzero(allowed & np.isin(table.corners, self.nodes).all(axis=1))
        return np.setdiff1d(rows, self.beside)


def node_sets_of(
    raw: RawMesh, numbers: Indices, table: FacetTable, taken: Collection[str]
) -> tuple[dict[str, NodeSet], list[str]]:
    """The file's node sets, and a warning of those whose faces are in doubt.

    They are judged on the file's own faces: a set that holds three corners of a quadrilateral would otherwise
    take one of the triangles that it is split into.

    Args:
        raw: The mesh as the file gives it.
        numbers: For each of its nodes, the node in `table`; the same for duplicates, and -1 if it is unused.
        table: Of the checked mesh.
        taken: The names of groups of facets, to which a set gives way.
    """
    sets = {name: NodeSet(numbers[nodes], np.empty(0, int)) for name, nodes in raw.node_sets.items()}
    if not (names := [name for name in sets if name not in taken and name not in raw.body_sets]):
        return sets, []
    faces, dimension, doubtful = free_faces(raw.blocks), top_dimension(raw.blocks), []
    patches = _patches(raw.points, faces.corners, dimension)
    for name in names:
        inside = np.isin(numbers, sets[name].nodes) & (numbers >= 0)
        inside[raw.node_sets[name]] = True
        held = inside[faces.corners]
        meant, is_doubtful = _meant(faces, patches, inside, held.all(axis=1))
        if is_doubtful:
            doubtful.append(repr(name))
        beside = _rows_within(table, numbers[faces.corners[~meant & (held.sum(axis=1) >= dimension)]])
        if len(beside):  # Where duplicate nodes were joined, one row stands for two faces.
            beside = np.setdiff1d(beside, _rows_within(table, numbers[faces.corners[meant]]))
        sets[name] = NodeSet(sets[name].nodes, beside)
    warning = (
        f"the node set(s) {listed(doubtful)} take faces that are only one cell wide, and nodes cannot show whether "
        "those are meant; check the areas with `somatherm inspect` before you use them, or export element faces"
    )
    return sets, [warning] if doubtful else []


def _rows_within(table: FacetTable, corners: Indices) -> Indices:
    """The facets that these padded faces have become, along whichever diagonal they were split."""
    width = table.corners.shape[1]
    parts = np.vstack([corners[:, list(some)] for some in itertools.combinations(range(4), width)])
    rows = facet_rows(table, parts[corner_counts(parts) == width])
    return rows[rows >= 0]


def _meant(faces: Faces, patches: Indices, inside: Mask, by_corners: Mask) -> tuple[Mask, bool]:
    """The facets that a set stands for, and whether that is in doubt."""
    is_middle = np.zeros(len(inside), dtype=bool)
    is_middle[faces.middles] = True
    is_middle[faces.corners] = False
    if (inside & is_middle).any():
        return by_corners & inside[faces.middles].all(axis=1), False

    # A patch is surely meant if the set has a node that only this patch explains.
    rows = np.flatnonzero(by_corners)
    corners, own = faces.corners[rows], patches[rows]
    pairs = np.unique(corners * len(patches) + own[:, None])
    uses = np.bincount(pairs // len(patches), minlength=len(inside))
    is_sure = np.isin(own, own[(uses[corners] == 1).any(axis=1)])
    is_whole = ~np.isin(own, patches[~by_corners])
    is_side = ~is_sure & ~is_whole & np.isin(corners, corners[is_sure | is_whole]).all(axis=1)
    meant = by_corners.copy()
    meant[rows[is_side]] = False
    return meant, bool((~is_sure & ~is_side).any())


def _patches(points: Floats, corners: Indices, dimension: int) -> Indices:
    """For each facet, the number of the smooth face of the body that it belongs to."""
    at = points[corners]
    if dimension == 2:
        directions, joints = at[:, 1] - at[:, 0], corners[:, :2]
    else:
        following = np.roll(corners, -1, axis=1)
        directions = np.cross(at[:, 2] - at[:, 0], at[:, 3] - at[:, 1])
        keys = np.minimum(corners, following) * len(points) + np.maximum(corners, following)
        joints = np.where(corners == following, -1, keys)
    directions = directions / np.maximum(np.abs(directions).max(axis=1, keepdims=True, initial=0), 1e-300)
    directions /= np.maximum(np.linalg.norm(directions, axis=1, keepdims=True), 1)
    order = np.argsort(joints, axis=None)
    ordered, owners = joints.ravel()[order], order // joints.shape[1]
    shared = np.flatnonzero((np.diff(ordered) == 0) & (ordered[1:] >= 0))
    one, other = owners[shared], owners[shared + 1]
    smooth = np.abs((directions[one] * directions[other]).sum(axis=1)) > _SMOOTH
    return components(len(corners), one[smooth], other[smooth])
