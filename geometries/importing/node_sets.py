"""The faces that a set of nodes stands for.

A set that holds two faces of a body also holds all corners of some facets beside them. Mid-side nodes tell
those apart. Without them, the shape of the body must.
"""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ..tagged import Floats, Indices, Mask
from ..topology import FacetTable, components
from .element_faces import Faces, facet_blocks, free_faces, top_dimension
from .raw import Group, Rank, RawMesh
from .regions import listed

# Facets that meet at less than 40° belong to one smooth face of the body.
_SMOOTH = np.cos(np.radians(40))


def facets_among(table: FacetTable, outer: Mask, nodes: Indices) -> Indices:
    """The rows of `table` that are outer facets and have all their corners among the nodes."""
    return np.flatnonzero(outer & np.isin(table.corners, nodes).all(axis=1))


def with_facets(raw: RawMesh, surfaces: Mapping[str, Indices]) -> RawMesh:
    """Add groups of facets, each given by its padded corners."""
    blocks, groups = list(raw.blocks), list(raw.groups)
    start = sum(len(block.nodes) for block in blocks)
    for name, corners in surfaces.items():
        blocks += (added := facet_blocks(corners))
        count = sum(len(block.nodes) for block in added)
        groups.append(Group(name, start + np.arange(count), rank=Rank.SPARE))
        start += count
    return replace(raw, blocks=blocks, groups=groups)


def without_side_faces(raw: RawMesh, settled: Collection[str] = ()) -> RawMesh:
    """Where corners alone would give a node set too many facets, put a group of the right ones in its place.

    Args:
        raw: A mesh with node sets.
        settled: Sets to leave as they are, such as those that are known to hold whole bodies.
    """
    names = [name for name in raw.node_sets if name not in settled]
    if not names or (dimension := top_dimension(raw.blocks)) < 2:
        return raw
    faces = free_faces(raw.blocks)
    patches = _patches(raw.points, faces.corners, dimension)
    node_sets, exact, doubtful = dict(raw.node_sets), {}, []
    for name in names:
        inside = np.zeros(len(raw.points), dtype=bool)
        inside[node_sets[name]] = True
        by_corners = inside[faces.corners].all(axis=1)
        meant, is_doubtful = _meant(faces, patches, inside, by_corners)
        if is_doubtful:
            doubtful.append(repr(name))
        if (meant != by_corners).any():
            del node_sets[name]
            exact[name] = faces.corners[meant]
    warning = (
        f"the node set(s) {listed(doubtful)} take faces that are only one cell wide, and nodes cannot show whether "
        "those are meant; check the areas with `somatherm inspect` before you use them, or export element faces"
    )
    warnings = (*raw.warnings, warning) if doubtful else raw.warnings
    return with_facets(replace(raw, node_sets=node_sets, warnings=warnings), exact)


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
