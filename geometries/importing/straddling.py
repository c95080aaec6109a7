"""Splitting the facets that span a tied wall's foot or a recess' mouth, until each faces either a cavity or the room."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..names import CAVITY_WALLS
from ..splitting import Edges, split_edges, unknowns_of
from ..tagged import Indices, Mask, TaggedMesh
from ..ties.ends import ends_of
from ..topology import FacetTable, facet_rows, facet_table
from .cavities import Cavities, empty_cavities
from .raw import Group, place_text
from .reading import Reading

_MOST_ROUNDS = 12
# The mesh may grow to this many times its unknowns, or to this many.
_GROWTH, _UNKNOWNS = 2, 60_000
# Splitting ends once the area in doubt is this share of what it was at first.
_LEFT = 1 / 200
# In a recess, it ends once that area is this share of the whole outside.
_OF_OUTSIDE = 1 / 200


def told_apart(
    mesh: TaggedMesh, table: FacetTable, groups: Sequence[Group], reading: Reading
) -> tuple[TaggedMesh, FacetTable, Sequence[Group], Mask]:
    """The same on cells that may be finer, and which facets look into enclosed air."""
    found = empty_cavities(mesh, table, reading)

    def tied_area() -> float:
        return float(mesh.bare.areas[found.tied_doubts].sum()) if found.tied_doubts.any() else 0.0

    def in_recess() -> bool:
        return found.border_area > _OF_OUTSIDE * found.outer_area

    if not (tied_area() or in_recess()):
        return mesh, table, groups, found.walls
    most, enough = max(_GROWTH * unknowns_of(mesh), _UNKNOWNS), _LEFT * tied_area()
    mesh = replace(mesh, surfaces={str(i): table.corners[group.members] for i, group in enumerate(groups)})
    for _ in range(_MOST_ROUNDS):
        at_ties = tied_area() > enough
        if (
            not (at_ties or in_recess())
            or unknowns_of(finer := _split(mesh, found, at_ties, in_recess())) > most
        ):
            break
        mesh, table = finer, facet_table(finer.cells, finer.cell_type)
        found = empty_cavities(mesh, table, reading)
    groups = [
        replace(group, members=np.sort(facet_rows(table, corners)))
        for group, corners in zip(groups, mesh.surfaces.values(), strict=True)
    ]
    warnings = list(mesh.warnings)
    if in_recess():
        warnings.append(
            f"{found.border_area / found.outer_area:.1%} of the outer faces, the first near "
            f"{place_text(mesh.points[found.border[0]].mean(axis=0))}, look partly into a recess and partly into the "
            f"room; they count as {CAVITY_WALLS}, which the room does not cool; mesh them more finely"
        )
    if (doubts := found.tied_doubts).any():
        warnings.append(
            f"{tied_area() * 1e6:.3g} mm^2 of faces beside tied parts, the first near "
            f"{place_text(mesh.mortar.facet_centres[doubts][0])}, lie partly in enclosed air and partly in the room; "
            f"they count as {CAVITY_WALLS}, which the room does not cool; mesh them more finely, or together with "
            "those parts"
        )
    return replace(mesh, surfaces={}, warnings=tuple(warnings)), table, groups, found.walls


def _split(mesh: TaggedMesh, found: Cavities, at_ties: bool, in_recess: bool) -> TaggedMesh:
    edges = Edges.of(mesh)
    shares = np.zeros(len(edges.ends))
    if at_ties:
        shares[edges.find(_across_ends(mesh, found.tied_doubts))] = 0.5
    if in_recess:
        shares[edges.find(found.border)] = 0.5
    return split_edges(mesh, edges, shares)[0]


def _across_ends(mesh: TaggedMesh, doubts: Mask) -> Indices:
    """The edges that halve those tied facets across the ends that lie in them; all if there is none."""
    nodes, ends = mesh.mortar.nodes, ends_of(mesh)
    pairs, facets = (
        np.stack([nodes, np.roll(nodes, 1, axis=1)], axis=2),
        mesh.mortar.facets[ends.pieces, ends.sides],
    )
    lengths, is_cut = (
        ends.across(np.diff(mesh.points[pairs[facets]], axis=2)[:, :, 0]),
        np.zeros(nodes.shape, bool),
    )
    np.logical_or.at(is_cut, facets, lengths > lengths.max(axis=1, keepdims=True) / 2)
    is_cut[~is_cut.any(axis=1)] = True
    return pairs[is_cut & doubts[:, None]]
