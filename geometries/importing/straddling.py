"""Splitting the facets that span a tied wall's foot, until each looks either into a cavity or into the room."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..names import CAVITY_WALLS
from ..splitting import Edges, split_edges, unknowns_of
from ..tagged import Mask, TaggedMesh
from ..ties.ends import ends_of
from ..topology import FacetTable, facet_rows, facet_table
from .cavities import cavities_and_doubts
from .raw import Group, place_text
from .reading import Reading

_MOST_ROUNDS = 12
# The mesh may grow to this many times its unknowns, or to this many.
_GROWTH, _UNKNOWNS = 2, 60_000
# Splitting ends once the area in doubt is this share of what it was at first.
_LEFT = 1 / 200


def told_apart(
    mesh: TaggedMesh, table: FacetTable, groups: Sequence[Group], reading: Reading
) -> tuple[TaggedMesh, FacetTable, Sequence[Group], Mask]:
    """The same on cells that may be finer, and which facets look into enclosed air."""
    cavity, doubts = cavities_and_doubts(mesh, table, reading)
    if not doubts.any():
        return mesh, table, groups, cavity
    most, enough = max(_GROWTH * unknowns_of(mesh), _UNKNOWNS), _LEFT * mesh.bare.areas[doubts].sum()
    mesh = replace(mesh, surfaces={str(i): table.corners[group.members] for i, group in enumerate(groups)})
    for _ in range(_MOST_ROUNDS):
        if mesh.bare.areas[doubts].sum() <= enough or unknowns_of(finer := _split(mesh, doubts)) > most:
            break
        mesh, table = finer, facet_table(finer.cells, finer.cell_type)
        cavity, doubts = cavities_and_doubts(mesh, table, reading)
    groups = [
        replace(group, members=np.sort(facet_rows(table, corners)))
        for group, corners in zip(groups, mesh.surfaces.values(), strict=True)
    ]
    warnings = list(mesh.warnings)
    if doubts.any():
        warnings.append(
            f"{mesh.bare.areas[doubts].sum() * 1e6:.3g} mm^2 of faces beside tied parts, the first near "
            f"{place_text(mesh.mortar.facet_centres[doubts][0])}, lie partly in enclosed air and partly in the room; "
            f"they count as {CAVITY_WALLS}, which the room does not cool; mesh them more finely, or together with "
            "those parts"
        )
    return replace(mesh, surfaces={}, warnings=tuple(warnings)), table, groups, cavity


def _split(mesh: TaggedMesh, doubts: Mask) -> TaggedMesh:
    """Halve those tied facets across the ends that lie in them; all ways if there is none."""
    nodes, ends, edges = mesh.mortar.nodes, ends_of(mesh), Edges.of(mesh)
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
    shares = np.zeros(len(edges.ends))
    shares[edges.find(pairs[is_cut & doubts[:, None]])] = 0.5
    return split_edges(mesh, edges, shares)[0]
