"""Nastran bulk data.

meshio's reader knows only some continuations, drops mid-side nodes and has no coordinate systems. The released
pyNastran needs an older NumPy than ours, and would follow an INCLUDE to any folder. So the cards are read here.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import GeometryError
from .deck_elements import symmetry_of, unequal_depths, usable_elements, with_midside_nodes
from .includes import read_deck
from .nastran.cards import Card, bulk_lines, read_cards
from .nastran.elements import LAYOUTS, NO_PROPERTY, read_elements
from .nastran.names import element_groups
from .nastran.nodes import SYSTEMS, read_nodes
from .raw import Decoder, RawMesh, places_of
from .regions import listed

# These make or move nodes or cells.
_REFUSED = re.compile(
    r"EGRID|GRID[GUB]|CGEN|RINGAX|SE(?:LOC|MPLN)|RELOC|INSTNCE|C(?:I?HEX|TETR|PENT|PYR|WEDGE|T?RAPAX)\w*"
)
_PROPERTY = re.compile(r"P(?:L?SOLID|SHELL|SHEAR|COMP\w*|L?PLANE|AXI|AXSYMH|BARL?|BEAML?|BCOMP|ROD|TUBE)")
_OTHER_ELEMENT = re.compile(
    r"C(?:ELAS|DAMP|MASS|ONM|ONROD|BUSH|GAP|VISC|WELD|FAST|SEAM|BEND|BEAM3|GASK|IF|HBDY)\w*|PLOTEL|GENEL"
)
_JOINT = re.compile(r"RBE\d|RBAR1?|RROD|RJOINT|RSPLINE|RSSCON|RTRPLT1?|MPC\w*|B[CG]\w+|BSURFS?|CONTACT|TIE")
_PHYSICS = re.compile(
    r"(?:MAT|PARAM|MDLPRM|SPC|FORCE|MOMENT|PLOAD|[DRTS]?LOAD|GRAV|TEMP|Q[BVH]|P?CONV|RAD|VIEW|TABLE|TSTEP|NLPARM|EIG|"
    r"FREQ|DAREA|PHBDY|BDYOR|P(?:ELAS|DAMP|MASS|BUSH|GAP|VISC|WELD))\w*"
)


def read_nastran(path: Path, decode: Decoder) -> RawMesh:
    """Regions are the elements' properties."""
    passages = read_deck(path, decode)
    lines, has_control, warnings = bulk_lines(passages)
    cards = read_cards(lines)
    others, unread = _unread(cards, has_control)
    node_numbers, points = read_nodes(cards)
    elements = read_elements(cards, node_numbers, points)
    if not elements.blocks:
        raise GeometryError(
            f"{path.name} has no solid or plane elements; it may be cut short, or hold only a part of a deck"
        )
    places_of(elements.numbers[:0], elements.numbers, "element")
    defined = [card.integer(0) for card in cards if _PROPERTY.fullmatch(card.name)]
    # A blank property is the one with the element's own number.
    is_own = (elements.properties == NO_PROPERTY) & np.isin(elements.numbers, defined)
    properties = np.where(is_own, elements.numbers, elements.properties)
    usable, left_out = usable_elements(elements.blocks, elements.types, np.isin(properties, defined), others)
    groups = element_groups(passages, elements.numbers, properties)
    groups = [replace(group, members=group.members[usable[group.members]]) for group in groups]
    symmetry, mixed = symmetry_of(elements.blocks, [LAYOUTS[name].is_ring for name in elements.types])
    shells = [
        card for card in cards if card.name == "PSHELL" and card.word(2) and card.integer(0) in properties
    ]
    warnings += unequal_depths(elements.blocks, (card.real(2) for card in shells))
    points, blocks = with_midside_nodes(points, elements.blocks)
    if symmetry:
        used = points[np.concatenate([block.nodes.ravel() for block in blocks])]
        if np.ptp(used[:, 1]) < np.ptp(used[:, 2]):  # Most of these cards lie in the x-z plane.
            points = points[:, [0, 2, 1]]
    return RawMesh(points, blocks, groups, {}, (*warnings, *left_out, *mixed, *unread), symmetry=symmetry)


def _unread(cards: Sequence[Card], has_physics: bool) -> tuple[dict[str, int], list[str]]:
    """The counts of elements that are not read, and warnings that cover all other such cards."""
    others, joints, unknown = {}, [], []
    for name, count in Counter(card.name for card in cards).items():
        if name in LAYOUTS or name in ("GRID", "GRDSET", *SYSTEMS):
            continue
        if _REFUSED.fullmatch(name):
            card = next(card for card in cards if card.name == name)
            raise card.error("is not read; export plain GRID cards, with CTETRA, CPYRAM, CPENTA or CHEXA")
        if _OTHER_ELEMENT.fullmatch(name):
            others[name] = count
        elif _JOINT.fullmatch(name):
            joints.append(name)
        elif _PHYSICS.fullmatch(name):
            has_physics = True
        elif not _PROPERTY.fullmatch(name):
            unknown.append(name[:20])
    warnings = []
    if joints:
        warnings.append(
            f"the deck's rigid links, glue and contacts are not applied: {listed(joints)}; heat crosses only where "
            "parts touch, and [contacts] gives such a joint a resistance"
        )
    if has_physics:
        warnings.append("the deck's materials, loads and steps are not used; the case file gives them")
    if unknown:
        warnings.append(f"these cards of the deck are not read: {listed(unknown)}")
    return others, warnings
