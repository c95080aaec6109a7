"""Tying a mesh file's parts where their meshes differ, and telling the user what was tied and what was not."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import GeometryError
from ..faces import joints_of
from ..measuring import sums_by_pair
from ..tagged import GivenConductance, Indices, TaggedMesh
from ..ties.cover import covered_shares
from ..ties.finding import Clearance, Declared, find_ties
from ..topology import FacetTable
from .raw import Tie, place_text
from .selection import outer_facets

# A facet that is covered this many times over has two faces on it.
_TWICE = 1.5
_MOST_NAMED = 8


def tied(
    mesh: TaggedMesh, table: FacetTable, given: Sequence[Tie], sets: Mapping[str, Indices], metres: float
) -> TaggedMesh:
    """With its ties and their notes. `sets` has the table's rows for the names that the file's ties use."""
    declared = [
        Declared(sets[tie.one], sets[tie.other], None if tie.reach is None else tie.reach * metres)
        for tie in given
    ]
    ties, clearances = find_ties(mesh, table, np.flatnonzero(outer_facets(mesh, table)), declared)
    mesh = replace(mesh, ties=ties)
    notes = [*_what_is_tied(mesh), *_what_is_not(mesh, clearances)]
    by_pair: dict[tuple[str, str], list[Tie]] = {}
    rows, cells = joints_of(mesh, table) if given else (table.cell[:0],) * 2
    for tie, sides in zip(given, declared, strict=True):
        for name, own in ((tie.one, sides.one), (tie.other, sides.other)):
            if len(alone := np.setdiff1d(own, rows)):
                notes.append(
                    f"{len(alone):,} of the {len(own):,} faces of {name!r} in the tie {tie.name!r} have no partner "
                    f"within its reach, the first near {place_text(mesh.points[table.corners[alone[0]]].mean(axis=0))}; "
                    "the tie conducts no heat there"
                )
        is_own = np.isin(rows, sides.one).any(axis=1) & np.isin(rows, sides.other).any(axis=1)
        for one, other in np.unique(np.sort(mesh.cell_regions[cells[is_own]], axis=1), axis=0):
            by_pair.setdefault((mesh.region_names[one], mesh.region_names[other]), []).append(tie)
    return replace(mesh, warnings=(*mesh.warnings, *notes), conductances=tuple(_conductances(by_pair)))


def _conductances(by_pair: Mapping[tuple[str, str], Sequence[Tie]]) -> Iterator[GivenConductance]:
    """A case gives two regions one contact, so their joints must be alike."""
    for pair, ties in by_pair.items():
        values = {
            "no resistance" if tie.conductance is None else f"{tie.conductance:.10g}": tie for tie in ties
        }
        if len(values) > 1:
            each = ", ".join(f"{tie.name!r}: {value}" for value, tie in values.items())
            raise GeometryError(
                f"the joints between {pair[0]!r} and {pair[1]!r} differ in their conductance ({each}), but two "
                "regions can have only one contact; divide one of them under [geometry.regions], or in the file"
            )
        if ties[0].conductance is not None:
            yield GivenConductance(ties[0].name, pair, ties[0].conductance)


def _pair_text(mesh: TaggedMesh, regions: Sequence[int] | Indices) -> str:
    one, other = (mesh.region_names[each] for each in sorted(regions))
    return f"two parts of {one!r}" if one == other else f"{one!r} and {other!r}"


def _what_is_tied(mesh: TaggedMesh) -> Iterator[str]:
    if not mesh.ties:
        return
    if len(twice := np.flatnonzero(covered_shares(mesh) > _TWICE)):
        raise GeometryError(
            f"near {place_text(mesh.mortar.facet_centres[twice[0]])}, two faces lie against the same face, so it is "
            "not clear which of them touches it; remove parts that are there twice, give the tie a smaller reach, "
            "or mesh thin curved parts more finely"
        )
    pairs = np.sort(mesh.cell_regions[mesh.mortar.cells], axis=1)
    areas, texts = sums_by_pair(pairs, mesh.mortar.joint_areas.sum(axis=1)), []
    for pair in sorted(areas, key=lambda pair: -areas[pair])[:_MOST_NAMED]:
        gap = mesh.mortar.gaps[(pairs == pair).all(axis=1)].max()
        across = f", across gaps or overlaps of up to {gap * 1e3:.2g} mm" * bool(
            gap > 1e-6 * np.ptp(mesh.points)
        )
        texts.append(f"{_pair_text(mesh, pair)} over {areas[pair] * 1e6:.4g} mm^2{across}")
    more = [f"{len(areas) - len(texts)} more pairs"] * (len(areas) > len(texts))
    yield (
        f"faces that do not share their nodes were tied, so heat crosses between {'; '.join(texts + more)}; "
        "such a joint has no resistance unless [contacts] gives it one"
    )


def _what_is_not(mesh: TaggedMesh, clearances: Sequence[Clearance]) -> Iterator[str]:
    """The two faces of a thin wall are near each other too, but overlap within one region."""
    named: dict[str, Clearance] = {}
    for each in clearances:
        regions = mesh.cell_regions[each.cells]
        if each.gap > 0 or regions[0] != regions[1]:
            named.setdefault(_pair_text(mesh, regions), each)
    for pair, each in list(named.items())[:_MOST_NAMED]:
        yield (
            f"{pair} {'are apart' if each.gap > 0 else 'overlap'} by about {abs(each.gap) * 1e3:.2g} mm near "
            f"{place_text(each.place)}, so they were not tied there and no heat crosses; if they should touch, "
            "draw them so, or tie them in the file"
        )
