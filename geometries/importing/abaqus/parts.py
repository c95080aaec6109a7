"""The nodes and elements of an Abaqus deck, with each instance of a part in its place."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ...errors import GeometryError
from ...tagged import Floats, Indices
from ..deck_elements import MISSING, frame, from_cylindrical
from ..raw import Elements, check_count, places_of
from ..shapes import SHAPES
from .cards import Card
from .elements import Listed, read_elements

NO_CELL = -1


@dataclass(eq=False)
class Scope:
    """An instance, or without a name all that lies outside the parts. Each has its own numbers and names.

    Attributes:
        numbers, places: Under "NSET" of its nodes, and under "ELSET" of its elements: the file's numbers in
            rising order, and the place of each in the mesh, or NO_CELL.
        made: By a card's index, the places of the nodes or elements that it defines.
    """

    name: str
    cards: list[Card]
    placing: Card | None = None
    numbers: dict[str, Indices] = field(default_factory=dict)
    places: dict[str, Indices] = field(default_factory=dict)
    made: dict[int, Indices] = field(default_factory=dict)


def scopes_of(cards: Sequence[Card]) -> tuple[list[Scope], list[str]]:
    """The instances and then the rest of the deck; and warnings."""
    root, parts, instances = Scope("", []), dict[str, Scope](), dict[str, Scope]()
    inside = root
    for card in cards:
        if card.keyword in ("PART", "INSTANCE"):
            known, name = parts if card.keyword == "PART" else instances, card.need("NAME")
            if inside is not root or name.upper() in known:
                raise card.error(
                    f"{name} is defined twice, or the one before it has no *END; correct the deck"
                )
            inside = known[name.upper()] = Scope(name, [], card if known is instances else None)
        elif card.keyword in ("END PART", "END INSTANCE"):
            inside = root
        else:
            inside.cards.append(card)
    if inside is not root:
        raise GeometryError(f"the deck is cut short inside {inside.name!r}; export or copy it again")
    unused = dict(parts) if instances else {}
    for scope in instances.values():
        assert scope.placing
        if (name := scope.placing.need("PART")).upper() not in parts:
            raise scope.placing.error(f"uses the part {name!r}, which is not defined; export the whole model")
        scope.cards[:0] = parts[name.upper()].cards
        unused.pop(name.upper(), None)
    if (
        len(parts) == 1 and not instances
    ):  # CalculiX passes over *PART, so the rest of the deck uses its names.
        (part,) = parts.values()
        part.cards, root.cards = part.cards + root.cards, []
    scopes = [*(instances or parts).values(), root]
    for keyword, what in (("NODE", "nodes"), ("ELEMENT", "lines of elements")):
        check_count(sum(len(card.lines) for s in scopes for card in s.cards if card.keyword == keyword), what)
    return scopes, [f"the part {part.name!r} has no *INSTANCE, so it is left out" for part in unused.values()]


class Model:
    """All nodes and elements.

    Attributes:
        types: The deck's name for each block's type.
        others: How many elements of each type are in no block.
        other_nodes: The nodes of those.
    """

    def __init__(self, scopes: Sequence[Scope]) -> None:
        self.scopes, self.points, self.count = scopes, np.empty((0, 3)), 0
        self.blocks: list[Elements] = []
        self.types: list[str] = []
        self.others: Counter[str] = Counter()
        self.other_nodes: list[Indices] = []
        points, first = [], 0
        for scope in scopes:
            numbers, coordinates = _nodes(scope, first)
            points.append(_placed(coordinates, scope.placing))
            self._add_elements(scope, numbers, first)
            _index(scope, "NSET", numbers, first + np.arange(len(numbers)))
            first += len(numbers)
        self.points = np.vstack(points)
        self.starts = np.cumsum([0, *(len(block.nodes) for block in self.blocks)])

    def rows(self, elements: Indices) -> list[tuple[int, Indices]]:
        """The blocks that hold some of these elements, each with its rows of nodes for them."""
        owners = np.searchsorted(self.starts, elements, side="right") - 1
        return [(i, self.blocks[i].nodes[elements[owners == i] - self.starts[i]]) for i in np.unique(owners)]

    def _add_elements(self, scope: Scope, node_numbers: Indices, first: int) -> None:
        lists = {i: read_elements(c) for i, c in enumerate(scope.cards) if c.keyword == "ELEMENT" and c.lines}
        for (index, each), nodes in zip(lists.items(), _node_places(scope, lists, node_numbers), strict=True):
            nodes = np.where(nodes == MISSING, MISSING, first + nodes)
            if each.cell_type is None:
                self.others[each.name] += len(each.numbers)
                self.other_nodes.append(nodes)
                scope.made[index] = np.full(len(each.numbers), NO_CELL)
                continue
            scope.made[index] = self.count + np.arange(len(nodes))
            self.blocks.append(Elements(each.cell_type, nodes))
            self.types.append(each.name)
            self.count += len(nodes)
        numbers = joined([each.numbers for each in lists.values()])
        _checked_places(scope, numbers[:0], numbers, "element")
        _index(scope, "ELSET", numbers, joined([scope.made[index] for index in lists]))


def joined(parts: Sequence[Indices]) -> Indices:
    return np.concatenate([np.empty(0, np.int64), *(part.ravel() for part in parts)])


def _node_places(scope: Scope, lists: dict[int, Listed], numbers: Indices) -> list[Indices]:
    """In one look-up, since a deck may have thousands of cards."""
    given = []
    for each in lists.values():
        if each.cell_type is None:
            given.append(np.isin(each.nodes, numbers))
        else:
            on_edge = np.array([len(among) == 2 for among in SHAPES[each.cell_type].between])
            given.append((each.nodes != 0) | ~on_edge | (0 in numbers))
    wanted = [each.nodes[mask] for each, mask in zip(lists.values(), given, strict=True)]
    found = _checked_places(scope, joined(wanted), numbers, "node")
    tables = [np.full(mask.shape, MISSING) for mask in given]
    for table, mask, part in zip(
        tables, given, np.split(found, np.cumsum([*map(len, wanted)], dtype=int)), strict=False
    ):
        table[mask] = part
    return tables


def _checked_places(scope: Scope, wanted: Indices, numbers: Indices, what: str) -> Indices:
    return places_of(wanted, numbers, f"in {scope.name}, {what}" if scope.name else what)


def _index(scope: Scope, kind: str, numbers: Indices, places: Indices) -> None:
    order = np.argsort(numbers)
    scope.numbers[kind], scope.places[kind] = numbers[order], places[order]


def _nodes(scope: Scope, first: int) -> tuple[Indices, Floats]:
    numbers, points = list[int](), [np.empty((0, 3))]
    origin, axes = _system(Card("SYSTEM", {}))
    for index, card in enumerate(scope.cards):
        if card.keyword == "SYSTEM":
            origin, axes = _system(card)
        elif card.keyword == "NODE":
            rows = [[*row, "", "", "", ""][:4] for row in card.rows]
            scope.made[index] = first + len(numbers) + np.arange(len(rows))
            numbers += [card.integer(row[0]) for row in rows]
            given = np.array([card.real(word) for row in rows for word in row[1:]]).reshape(-1, 3)
            is_polar = card.choice("SYSTEM", "RECTANGULAR", "CYLINDRICAL") == "CYLINDRICAL"
            points.append(origin + (from_cylindrical(given) if is_polar else given) @ axes)
    return np.array(numbers, dtype=np.int64), np.vstack(points)


def _reals(card: Card, row: Sequence[str], count: int) -> Floats:
    return np.array([card.real(word) for word in [*row, *[""] * count][:count]])


def _system(card: Card) -> tuple[Floats, Floats]:
    """An origin; then a point on the x axis; then one in the x-y plane, without which z stays as it is."""
    first, second = [*card.rows, [], []][:2]
    origin, on_x, in_plane = _reals(card, [*first, *[""] * (6 - len(first)), *second], 9).reshape(3, 3)
    if len(first) <= 3:
        return origin, np.eye(3)
    x = on_x - origin
    has_plane = second or len(first) > 6
    axes = frame(x, in_plane - origin) if has_plane else frame(x * [1, 1, 0], np.cross([0, 0, 1], x))
    if axes is None:
        raise card.error("has points on one line, which give no axes; correct them")
    return origin, axes


def _placed(points: Floats, card: Card | None) -> Floats:
    """Shifted, and then turned about an axis."""
    for row in card.rows if card else ():
        assert card
        values = _reals(card, row, 7)
        start, axis = values[:3], values[3:6] - values[:3]
        if len(row) <= 3:
            points = points + start
        elif values[6]:
            if not (length := np.linalg.norm(axis)):
                raise card.error("turns about an axis whose two points are the same; correct them")
            points = start + Rotation.from_rotvec(axis / length * (values[6] % 360), degrees=True).apply(
                points - start
            )
    return points
