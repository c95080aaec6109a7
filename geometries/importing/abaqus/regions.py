"""Which element sets of an Abaqus deck are regions: those of its sections, and else the user's own."""

import re
from collections import Counter
from collections.abc import Collection, Iterator

import numpy as np

from ...tagged import Indices, Mask
from ..element_faces import element_dimensions
from ..raw import Group, Rank
from ..regions import AUTOMATIC_NAME, listed, without_unions
from .keywords import SECTIONS
from .parts import Model, Scope
from .sets import Named, Sets

# Abaqus/CAE's and PrePoMax's own sets, which flat decks do not mark as internal.
_PICKED = re.compile(r"(?:.*_)?_Picked\w+|Internal(?:_Selection)?-\d+_.*|_.*", re.IGNORECASE)
# The elements that give a surface their first face, their second, and so on.
_BY_FACE = re.compile(r".*(?:[SF][1-6]|SPOS|SNEG)", re.IGNORECASE)
_NUMBER = re.compile(r"[\d.]")


class Sections:
    """The cards that give elements a material.

    Attributes:
        found: The set and the material of each.
        owner: For each element, the last one that holds it, as in CalculiX; or -1.
        is_body: Marks the elements that have one, or are rigid.
        thicknesses: Those that plane elements would get from them.
    """

    def __init__(self, model: Model, sets: Sets) -> None:
        self.found: list[tuple[Named, str]] = []
        self.thicknesses: list[float] = []
        self.owner = np.full(model.count, -1)
        self.is_body = np.zeros(model.count, dtype=bool)
        is_plane = element_dimensions(model.blocks) == 2
        for scope in model.scopes:
            for card in scope.cards:
                if card.keyword in SECTIONS and (name := card.get("ELSET")):
                    if not (named := sets.names["ELSET"].find(scope, name)):
                        raise card.error(f"uses the element set {name!r}, which is not defined; define it")
                    self.is_body[named.members] = True
                    if card.keyword != "RIGID BODY":
                        self.owner[named.members] = len(self.found)
                        self.found.append((named, card.get("MATERIAL") or ""))
                    if card.keyword in ("SOLID SECTION", "SHELL SECTION") and is_plane[named.members].any():
                        first = next(iter(card.rows), [""])[0]
                        self.thicknesses.append(card.real(first if _NUMBER.match(first) else "") or 1.0)


def element_groups(
    model: Model, sets: Sets, sections: Sections, helpers: Collection[Named], is_cell: Mask
) -> tuple[list[Group], list[str]]:
    """Every element set and instance with its rank, and warnings."""
    shown = sets.names["ELSET"].shown()
    cells = {named: named.members[is_cell[named.members]] for named in shown}
    own = [
        named
        for named in shown
        if len(cells[named])
        and not _is_programs(named)
        and not _lines_a_face(named, cells[named], model, sets)
        and not (named in helpers and not named.is_listed and _BY_FACE.fullmatch(named.name))
    ]
    is_left = is_cell & (sections.owner < 0)
    nested = _nested_helpers({n: cells[n][is_left[cells[n]]] for n in own}, helpers, model.count)
    own = [named for named in own if named not in nested]
    groups = list(_section_groups(model, sections, shown, {named: cells[named] for named in own}, is_cell))

    for named, name in shown.items():
        if named.is_internal:
            groups.append(Group(name, cells[named], rank=Rank.INTERNAL))
            continue
        rank = Rank.FALLBACK if AUTOMATIC_NAME.fullmatch(named.name) else Rank.USUAL
        groups.append(Group(name, named.members, rank=rank if named in own else Rank.SPARE))
        if name != named.full_name:
            groups.append(Group(named.full_name, cells[named], rank=Rank.INTERNAL))
    for scope in model.scopes[:-1]:
        rank = Rank.INTERNAL if any(named.scope is scope for named in own) else Rank.FALLBACK
        groups.append(Group(scope.name, _cells_in(scope, is_cell), rank=rank))
    note = (
        f"the element set(s) {listed([repr(shown[named]) for named in nested])} lie in larger ones and define "
        "surfaces, so they are no regions; if one is a part, list it under [geometry.regions]"
    )
    return groups, [note] if nested else []


def _is_programs(named: Named) -> bool:
    return named.is_internal or (not named.is_listed and bool(_PICKED.fullmatch(named.name)))


def _lines_a_face(named: Named, cells: Indices, model: Model, sets: Sets) -> bool:
    """For a face, Abaqus/CAE and cgx write its nodes, and under the same name the elements that touch it."""
    if named.is_listed or not (nodes := sets.names["NSET"].find(named.scope, named.name)):
        return False
    inside = [np.isin(rows, nodes.members) for _, rows in model.rows(cells)]
    return all(each.any(axis=1).all() for each in inside) and not all(each.all() for each in inside)


def _cells_in(scope: Scope, is_cell: Mask) -> Indices:
    places = np.sort(scope.places["ELSET"][scope.places["ELSET"] >= 0])
    return places[is_cell[places]]


def _nested_helpers(cells: dict[Named, Indices], helpers: Collection[Named], count: int) -> list[Named]:
    """Without sections, a surface's set is no part if it would only cut a piece from a larger set."""
    largest = np.zeros(count, dtype=int)
    for members in without_unions({str(i): each for i, each in enumerate(cells.values())}, count).values():
        largest[members] = np.maximum(largest[members], len(members))
    return [n for n, c in cells.items() if n in helpers and not n.is_listed and (largest[c] > len(c)).any()]


def _section_groups(
    model: Model, sections: Sections, shown: dict[Named, str], own: dict[Named, Indices], is_cell: Mask
) -> Iterator[Group]:
    """Named after the section's set; if that is the program's, after the user's equal set, instance or material."""
    equal = {own[n].tobytes(): shown[n] for n in reversed(own) if not AUTOMATIC_NAME.fullmatch(n.name)}
    unnamed: dict[tuple[Scope, str], list[Indices]] = {}
    materials: dict[str, str] = {}
    for index, (named, material) in enumerate(sections.found):
        if not len(
            members := named.members[is_cell[named.members] & (sections.owner[named.members] == index)]
        ):
            continue
        is_plain = not _is_programs(named) and not AUTOMATIC_NAME.fullmatch(named.name)
        name = shown[named] if is_plain else equal.get(members.tobytes())
        if name or not _is_programs(named):
            yield Group(name or shown[named], members, rank=Rank.SECTION)
        else:
            material = materials.setdefault(material.upper(), material) or named.name
            unnamed.setdefault((named.scope, material), []).append(members)

    regions = {key: np.concatenate(parts) for key, parts in unnamed.items()}
    whole = {
        key
        for key, members in regions.items()
        if key[0].name and len(members) == len(_cells_in(key[0], is_cell))
    }
    counts = Counter(material for _, material in regions.keys() - whole)
    taken = {name.upper() for name in shown.values()}
    for (scope, material), members in regions.items():
        if (scope, material) in whole:
            name = scope.name
        else:
            name = f"{scope.name}.{material}" if scope.name and counts[material] > 1 else material
        # Groups of one name act as one, so the name must not be that of another set or instance.
        while name.upper() in taken or any(
            s is not scope and s.name.upper() == name.upper() for s in model.scopes
        ):
            name += "_"
        taken.add(name.upper())
        yield Group(name, members, rank=Rank.SECTION)
