"""Abaqus and CalculiX input files.

meshio's reader knows no heat-transfer elements, sections or surfaces, and ignores where instances are placed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import GeometryError
from ..tagged import Indices, Mask
from .abaqus.cards import Card, read_cards
from .abaqus.keywords import NOT_APPLIED, PHYSICS, READ, REFUSED
from .abaqus.parts import Model, scopes_of
from .abaqus.regions import Sections, element_groups
from .abaqus.sets import Named, Sets
from .abaqus.surfaces import Surfaces
from .abaqus.ties import read_ties
from .deck_elements import symmetry_of, unequal_depths, unused_nodes, usable_elements, with_midside_nodes
from .element_faces import cell_faces, element_dimensions, face_numbers, facet_blocks, top_dimension
from .includes import read_deck
from .raw import Decoder, Group, Rank, RawMesh
from .regions import listed

_TEMPERATURE = ("0", "11")


def read_abaqus(path: Path, decode: Decoder) -> RawMesh:
    cards = read_cards(read_deck(path, decode))
    unread = _unread(cards)
    scopes, warnings = scopes_of(cards)
    model = Model(scopes)
    sets = Sets(model)
    if not model.blocks:
        raise GeometryError(
            f"{path.name} has no *ELEMENT lines with solid or plane elements; it may be cut short, or hold only "
            "a part of a deck"
        )
    surfaces, sections = Surfaces(model, sets), Sections(model, sets)
    is_cell = element_dimensions(model.blocks) == top_dimension(model.blocks)
    usable, left_out = usable_elements(model.blocks, model.types, sections.is_body, model.others)
    groups, nested = element_groups(model, sets, sections, surfaces.helpers, is_cell)
    groups = [replace(group, members=group.members[usable[group.members]]) for group in groups]
    faces = _faces_of_cells(model, surfaces, usable)
    shown = {named: name for named, name in surfaces.of_faces.shown().items() if len(faces[named])}
    node_sets = {name: n.members for n, name in sets.names["NSET"].shown().items() if not n.is_internal}
    for named, name in surfaces.of_nodes.shown().items():
        # CalculiX lets a surface of nodes have the name of one of faces.
        shown[named] = f"{name}_nodes" if name in shown.values() else name
        node_sets[shown[named]] = named.members
    ties, unjoined = read_ties(scopes, surfaces, shown)
    # meshio calls every quadrilateral CAX4P.
    by_meshio = any("meshio" in line for card in cards if card.keyword == "HEADING" for line in card.lines)
    symmetry, mixed = symmetry_of(model.blocks, ["AX" in name and not by_meshio for name in model.types])

    warnings += unused_nodes(len(model.points), [*(b.nodes for b in model.blocks), *model.other_nodes])
    warnings += [*sets.warnings, *left_out, *nested, *surfaces.warnings, *unjoined, *mixed, *unread]
    warnings += [] if symmetry else unequal_depths(model.blocks, sections.thicknesses)
    if flowing := sorted({name for name in model.types if name.startswith(("DCC", "F"))}):
        warnings.append(
            f"elements of type {listed(flowing)} only conduct here; the deck's flow through them is not used"
        )
    points, blocks = with_midside_nodes(model.points, model.blocks)
    raw = RawMesh(points, blocks, groups, node_sets, tuple(dict.fromkeys(warnings)), ties, symmetry)
    raw = _with_facets(raw, {shown[named]: corners for named, corners in faces.items() if named in shown})
    return replace(raw, body_sets=_body_sets(raw, sets))


def _with_facets(raw: RawMesh, surfaces: Mapping[str, Indices]) -> RawMesh:
    """Add groups of facets, each given by its padded corners."""
    blocks, groups = list(raw.blocks), list(raw.groups)
    start = sum(len(block.nodes) for block in blocks)
    for name, corners in surfaces.items():
        blocks += (added := facet_blocks(corners))
        count = sum(len(block.nodes) for block in added)
        groups.append(Group(name, start + np.arange(count), rank=Rank.SPARE))
        start += count
    return replace(raw, blocks=blocks, groups=groups)


def _faces_of_cells(model: Model, surfaces: Surfaces, usable: Mask) -> dict[Named, Indices]:
    """Each surface, less the faces of shells that are left out."""
    faces = {named: named.members for named in surfaces.of_faces}
    if usable.all() or not faces:
        return faces
    real = cell_faces(model.blocks).corners
    numbers = face_numbers(np.vstack([*faces.values(), real]))
    *parts, known = np.split(numbers, np.cumsum([len(each) for each in faces.values()]))
    return {named: faces[named][np.isin(part, known)] for named, part in zip(faces, parts, strict=True)}


def _body_sets(raw: RawMesh, sets: Sets) -> frozenset[str]:
    names = frozenset(group.name for group in raw.groups if group.rank == Rank.SECTION)
    return names | {name for named, name in sets.names["NSET"].shown().items() if named.is_listed}


def _unread(cards: Sequence[Card]) -> list[str]:
    """Refuse the keywords that would change the mesh, and give warnings that cover all others that are not read."""
    warnings, unknown, has_physics, in_step = dict[str, str](), dict[str, None](), False, False
    for card in cards:
        keyword = card.keyword
        in_step = keyword == "STEP" or (in_step and keyword != "END STEP")
        if keyword in REFUSED:
            raise card.error("is not read; export a deck that lists every node and element where it lies")
        if keyword in NOT_APPLIED and (keyword != "EQUATION" or _joins_temperatures(card)):
            warnings.setdefault(keyword, str(card.error(f"is not applied: {NOT_APPLIED[keyword]}")))
        elif in_step or keyword == "EQUATION" or PHYSICS.match(keyword.replace(" ", "")):
            has_physics = True
        elif keyword not in READ:
            unknown[f"*{keyword[:40]}"] = None
    notes = ["the deck's materials, loads and steps are not used; the case file gives them"] * has_physics
    if unknown:
        notes.append(f"these keywords of the deck are not read: {listed(list(unknown))}")
    return [*warnings.values(), *notes]


def _joins_temperatures(card: Card) -> bool:
    """Each term is a node, a degree of freedom and a factor."""
    return any(word in _TEMPERATURE for row in card.rows for word in row[1::3])
