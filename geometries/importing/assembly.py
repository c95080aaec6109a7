"""From a mesh as a file gives it to one that is safe to solve."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices, Mask, TaggedMesh
from ..topology import FacetTable, facet_rows, facet_table, without_unused_points
from .cavities import with_enclosed_air
from .coordinates import model_coordinates
from .node_sets import NodeSet, node_sets_of
from .on_body import body_surfaces, check_on_body
from .quality import oriented
from .raw import Elements, Group, RawMesh, check_count, place_text
from .reading import Reading
from .regions import assign_regions
from .selection import outer_facets, with_surfaces
from .shapes import SHAPES, shape_of
from .simplices import has_repeats, one_type, split
from .straddling import told_apart
from .subdivision import with_own_middles
from .touching import check_joints, coincident_nodes, loose_parts
from .tying import tied

LARGEST_DEVICE, SMALLEST_DEVICE = 2.5, 2e-4

type Checked = tuple[TaggedMesh, FacetTable, list[Group]]


def dimension_of(raw: RawMesh) -> int:
    dimension = max(
        (shape_of(block.cell_type).dimension for block in raw.blocks if len(block.nodes)), default=0
    )
    if dimension < 2:
        raise GeometryError("the file has no 2D or 3D cells; in Gmsh, put them in a physical group too")
    return dimension


def assemble(raw: RawMesh, metres: float, reading: Reading, may_tie: bool = True) -> TaggedMesh:
    """Check a mesh whose unit is `metres` long, and give it one cell type, regions and surfaces.

    `may_tie` is false for a mesh that was made here, in which every gap is a drawn one.
    """
    return finished(*told_apart(*checked(raw, metres, reading, may_tie), reading), reading)


def checked(raw: RawMesh, metres: float, reading: Reading, may_tie: bool = False) -> Checked:
    """The mesh with its regions, its facets, and the file's groups of those."""
    dimension = dimension_of(raw)
    starts = np.cumsum([0, *(len(block.nodes) for block in raw.blocks)])
    solid = [i for i, block in enumerate(raw.blocks) if SHAPES[block.cell_type].dimension == dimension]
    check_count(sum(len(raw.blocks[i].nodes) for i in solid))
    for nodes in (block.nodes for block in raw.blocks):
        if nodes.size and not 0 <= nodes.min() <= nodes.max() < len(raw.points):
            raise GeometryError("a cell uses a node that the file does not define; export the mesh again")
    points = model_coordinates(
        raw.points * metres, [raw.blocks[i] for i in solid], dimension, reading.symmetry
    )

    corners = [raw.blocks[i].nodes[:, : SHAPES[raw.blocks[i].cell_type].linear.size] for i in solid]
    joined = coincident_nodes(points, corners)
    blocks = [replace(block, nodes=joined[block.nodes]) for block in raw.blocks]
    warnings = list(raw.warnings)
    if len(moved := np.flatnonzero(joined != np.arange(len(points)))):
        warnings.append(
            f"{len(moved):,} duplicate node(s) were joined, the first at {place_text(points[moved[0]])}, so the "
            "cells there touch; their joint has no resistance unless [contacts] gives it one"
        )
    points, whole, parents = one_type(points, [blocks[i] for i in solid])
    shape = SHAPES[whole.cell_type]
    cells, copies = _distinct(whole.nodes, shape.linear.size)
    # Where meshes differ, the middle of one's edge may be a corner of the other, or the middle of another edge.
    if shape.is_curved and (may_tie or len(moved)):
        points, cells = with_own_middles(points, cells, shape)
    elements = np.concatenate([np.arange(starts[i], starts[i + 1]) for i in solid])[parents]
    groups = [replace(g, members=np.unique(copies[np.isin(elements, g.members)])) for g in raw.groups]
    labels, names, notes = assign_regions(
        [group for group in groups if len(group.members)],
        np.ones(len(cells)),
        reading.regions,
        reading.called,
    )

    mesh = TaggedMesh(points, cells, shape.name, labels, names, {}, reading.symmetry, reading.depth)
    mesh = with_enclosed_air(mesh, reading)
    points, renumber = without_unused_points(points, mesh.cells)
    mesh = oriented(replace(mesh, points=points, cells=renumber[mesh.cells]))
    table = facet_table(mesh.cells, mesh.cell_type)
    if not may_tie:
        check_joints(mesh, table)
    facet_groups = list(_facet_groups(raw.groups, blocks, dimension, renumber, table))
    surfaces, outer = list(facet_groups), outer_facets(mesh, table)
    node_sets, doubts = node_sets_of(raw, renumber[joined], table, {group.name for group in facet_groups})
    for name, node_set in node_sets.items():
        rows = node_set.facets(table, outer)
        if len(rows) and all(name != group.name for group in surfaces):
            surfaces.append(Group(name, rows))
    mesh = replace(mesh, warnings=(*warnings, *doubts, *notes))
    if may_tie:
        mesh = tied(mesh, table, raw.ties, _tie_faces(raw, mesh, table, facet_groups, node_sets), metres)
    return mesh, table, surfaces


def _tie_faces(
    raw: RawMesh, mesh: TaggedMesh, table: FacetTable, groups: Sequence[Group], nodes: dict[str, NodeSet]
) -> dict[str, Indices]:
    """The table's rows for each name in the file's ties. Where both meshes match, they are inner facets by now."""
    faces, regions = {group.name: group.members for group in groups}, mesh.cell_regions
    for tie in raw.ties:
        for name in (tie.one, tie.other):
            if name not in faces and name in nodes:
                is_face = outer_facets(mesh, table) | (regions[table.cell] != regions[table.neighbour])
                faces[name] = nodes[name].facets(table, is_face)
                if not len(faces[name]):  # A joint within one region.
                    faces[name] = nodes[name].facets(table, table.neighbour >= 0)
            if not len(faces.get(name, ())):
                raise GeometryError(
                    f"the tie {tie.name!r} uses {name!r}, which holds no whole face of a cell; define it as a "
                    "surface of the cells' faces"
                )
    return faces


def finished(
    mesh: TaggedMesh, table: FacetTable, groups: Sequence[Group], cavity: Mask, reading: Reading
) -> TaggedMesh:
    """With its surfaces and the last checks. `cavity` marks the outer faces that are not the true outside."""
    warnings = [*mesh.warnings, *loose_parts(mesh, table), *size_warnings(mesh.points)]
    if reading.body:
        warnings += check_on_body(mesh, table, reading.body)
        groups = [*groups, *body_surfaces(mesh, table, cavity, reading.body)]
    return with_surfaces(replace(mesh, warnings=tuple(warnings)), table, groups, cavity, reading)


def size_warnings(points: Floats) -> list[str]:
    size = np.ptp(points, axis=0).max()
    if size > LARGEST_DEVICE:
        return [f"the model is {size:.4g} m across; if it was drawn in mm, its unit is wrong"]
    if size < SMALLEST_DEVICE:
        return [f"the model is only {size * 1e3:.4g} mm across; if it was drawn in m, its unit is wrong"]
    return []


def _distinct(cells: Indices, corners: int) -> tuple[Indices, Indices]:
    """Each cell once, and each row's place among those. Gmsh 2.2 repeats a cell for each of its groups."""
    _, first, copies = np.unique(
        np.sort(cells[:, :corners], axis=1), axis=0, return_index=True, return_inverse=True
    )
    return cells[np.sort(first)], np.argsort(np.argsort(first))[copies.ravel()]


def _facet_groups(
    groups: Sequence[Group], blocks: Sequence[Elements], dimension: int, renumber: Indices, table: FacetTable
) -> Iterator[Group]:
    """The groups that hold facets, with rows of `table` as their members."""
    elements, facets, start = [np.empty(0, int)], [np.empty((0, table.corners.shape[1]), int)], 0
    for block in blocks:
        shape = SHAPES[block.cell_type]
        if shape.dimension == dimension - 1:
            corners = block.nodes[:, : shape.linear.size]
            parents: Indices = np.arange(len(corners))
            if shape.linear.size > table.corners.shape[1]:
                corners, parents = split(corners, shape)
            elif shape.linear.size < table.corners.shape[1]:  # A triangle among hexahedra fits no facet.
                corners = corners[:, [0, 1, 2, 2]]
            elements.append(start + parents)
            facets.append(corners)
        start += len(block.nodes)
    owners, corners = np.concatenate(elements), np.vstack(facets)
    rows = np.where(has_repeats(corners), -1, facet_rows(table, renumber[corners]))
    for group in groups:
        if len(members := rows[np.isin(owners, group.members)]):
            if stray := (members < 0).sum():
                raise GeometryError(
                    f"{stray:,} of the {len(members):,} facets of {group.name!r} lie on no cell; mesh that surface "
                    "together with the volume and save both, or remove the group"
                )
            yield replace(group, members=np.unique(members))
