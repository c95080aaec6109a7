"""GRID cards, and the coordinate systems that they are given in."""

from collections.abc import Sequence

import numpy as np

from ...tagged import Floats, Indices
from ..deck_elements import frame, from_cylindrical
from ..raw import check_count
from .cards import Card

SYSTEMS = tuple(f"CORD{way}{kind}" for way in "12" for kind in "RCS")
_MAX_DEPTH = 100


def read_nodes(cards: Sequence[Card]) -> tuple[Indices, Floats]:
    """The nodes' numbers, and their coordinates in the basic system."""
    grids = [card for card in cards if card.name == "GRID"]
    check_count(len(grids), "nodes")
    defaults = [card for card in cards if card.name == "GRDSET"]
    if len({card.integer(1, 0) for card in defaults}) > 1:
        raise defaults[-1].error("differs from an earlier one; keep only one")
    default = defaults[0].integer(1, 0) if defaults else 0
    numbers = np.array([card.integer(0) for card in grids], dtype=np.int64)
    given_in = np.array([card.integer(1, default) for card in grids], dtype=np.int64)
    given = np.array([card.real(i) for card in grids for i in (2, 3, 4)]).reshape(-1, 3)
    systems, points = _Systems(cards, numbers, given_in, given), given.copy()
    for system, first in zip(*np.unique(given_in, return_index=True), strict=True):
        rows = given_in == system
        points[rows] = systems.to_basic(int(system), given[rows], grids[first])
    # Nastran accepts a card that is repeated exactly.
    _, first, copies = np.unique(numbers, return_index=True, return_inverse=True)
    if len(moved := np.flatnonzero((points != points[first][copies]).any(axis=1))):
        raise grids[moved[0]].error(f"{numbers[moved[0]]} is defined twice, in two places; keep only one")
    return numbers[np.sort(first)], points[np.sort(first)]


class _Systems:
    """Each is given by its origin, a point on its z axis and a point in its x-z plane, which may lie in other systems."""

    def __init__(self, cards: Sequence[Card], numbers: Indices, given_in: Indices, given: Floats) -> None:
        self.numbers, self.given_in, self.given = numbers, given_in, given
        self.cards: dict[int, tuple[Card, int]] = {}
        self.frames: dict[int, tuple[Floats, Floats]] = {}
        for card in (card for card in cards if card.name in SYSTEMS):
            for at in (0, 4) if card.name[4] == "1" and card.word(4) else (0,):
                known, _ = self.cards.setdefault(card.integer(at), (card, at))
                if (known.name, known.fields) != (card.name, card.fields):
                    raise card.error(f"{card.integer(at)} is defined twice; keep only one")

    def to_basic(self, system: int, given: Floats, user: Card, depth: int = 0) -> Floats:
        if system == 0:
            return given
        if system not in self.cards:
            raise user.error(
                f"is given in system {system}, which no CORD1 or CORD2 card defines; export the local coordinate "
                "systems too, or all nodes in the basic one"
            )
        card, at = self.cards[system]
        if depth > _MAX_DEPTH:
            raise card.error(f"{system} is defined by way of itself; give it in the basic system")
        if system not in self.frames:
            origin, on_z, in_plane = self._points(card, at, depth + 1)
            if (axes := frame(on_z - origin, in_plane - origin)) is None:
                raise card.error(
                    f"{system} has its three points on one line, which give no axes; correct them"
                )
            self.frames[system] = origin, axes[[1, 2, 0]]
        if card.name.endswith("S"):
            radius, polar = given[:, 0], np.radians(given[:, 1])
            given = np.column_stack([radius * np.sin(polar), given[:, 2], radius * np.cos(polar)])
        origin, axes = self.frames[system]
        return np.asarray(origin + (given if card.name.endswith("R") else from_cylindrical(given)) @ axes)

    def _points(self, card: Card, at: int, depth: int) -> Floats:
        if card.name[4] == "2":
            if len(card.fields) < 9:
                raise card.error("lacks its continuation line; the file may be cut short")
            given = np.array([card.real(index) for index in range(2, 11)]).reshape(3, 3)
            return self.to_basic(card.integer(1, 0), given, card, depth)
        points = []
        for node in (card.integer(at + index) for index in (1, 2, 3)):
            if not len(rows := np.flatnonzero(self.numbers == node)[:1]):
                raise card.error(f"uses GRID {node}, which is not defined; the file may be cut short")
            points.append(self.to_basic(int(self.given_in[rows[0]]), self.given[rows], card, depth))
        return np.vstack(points)
