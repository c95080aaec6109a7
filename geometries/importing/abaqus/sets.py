"""Named things of an Abaqus deck, and among them the sets of nodes and elements."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import GeometryError
from ...tagged import Indices
from ..raw import check_count
from .cards import Card
from .parts import NO_CELL, Model, Scope, joined

_MEMBERS = {"NSET": "node", "ELSET": "element"}
_MAKERS = {"NODE": "NSET", "ELEMENT": "ELSET"}


class UndefinedError(GeometryError):
    """A name that may yet be defined further down."""


@dataclass(eq=False)
class Named:
    """A set or a surface.

    Attributes:
        members: Places of nodes or elements; for a surface of faces, rows of their corners.
        is_internal: Whether the deck marks it as the program's own.
        is_listed: Whether *NODE or *ELEMENT made it.
    """

    scope: Scope
    name: str
    members: Indices
    is_internal: bool = False
    is_listed: bool = False

    @property
    def full_name(self) -> str:
        return f"{self.scope.name.upper()}.{self.name}" if self.scope.name else self.name


class Names:
    """Things of one kind, by scope and name. Abaqus ignores letter case, and blanks outside quotes."""

    def __init__(self, scopes: Sequence[Scope]) -> None:
        self.instances = {scope.name.upper(): scope for scope in scopes if scope.name}
        self.known: dict[tuple[Scope, str], Named] = {}
        self.without_blanks: dict[tuple[Scope, str], Named] = {}

    def __iter__(self) -> Iterator[Named]:
        return iter(self.known.values())

    def define(self, new: Named) -> Named:
        """The earlier one of that name, if there is one."""
        named = self.known.setdefault((new.scope, new.name.upper()), new)
        self.without_blanks.setdefault((new.scope, new.name.upper().replace(" ", "")), named)
        return named

    def readings(self, scope: Scope, word: str) -> Iterator[tuple[Scope, str]]:
        """A word may be NAME, INSTANCE.NAME or ASSEMBLY.INSTANCE.NAME, and each of those may hold dots."""
        yield scope, word.upper()
        parts = word.upper().split(".", 10)
        for start in (0, 1):
            for end in range(start + 1, len(parts)):
                if home := self.instances.get(".".join(parts[start:end])):
                    yield home, ".".join(parts[end:])

    def find(self, scope: Scope, word: str) -> Named | None:
        for home, name in self.readings(scope, word):
            if named := self.known.get((home, name)) or self.without_blanks.get(
                (home, name.replace(" ", ""))
            ):
                return named
        return None

    def shown(self) -> dict[Named, str]:
        """Each part may have its own "Set-1", and those are not one set."""
        counts = Counter((each.name.upper(), each.is_internal) for each in self)
        return {e: e.full_name if counts[e.name.upper(), e.is_internal] > 1 else e.name for e in self}


class Sets:
    """All sets, under "NSET" and "ELSET"."""

    def __init__(self, model: Model) -> None:
        self.model, self.names = model, {kind: Names(model.scopes) for kind in _MEMBERS}
        self.warnings: list[str] = []
        later = []
        for scope in model.scopes:
            for index, card in enumerate(scope.cards):
                if (kind := _MAKERS.get(card.keyword)) and card.get(kind):
                    self._add(kind, scope, card, scope.made.get(index, joined([]))).is_listed = True
                elif card.keyword in _MEMBERS:
                    try:
                        self._read(scope, card)
                    except UndefinedError:
                        later.append((scope, card))
        for scope, card in later:
            self._read(scope, card)

    def members(self, kind: str, scope: Scope, card: Card, words: Sequence[str]) -> Indices:
        """The places of what some numbers and names of sets stand for."""
        names, parts, numbers = self.names[kind], [], dict[Scope, list[int]]()
        for word in filter(None, dict.fromkeys(words)):
            if word.isdecimal():
                numbers.setdefault(scope, []).append(card.integer(word))
            elif named := names.find(scope, word):
                parts.append(named.members)
            elif found := [each for each in names.readings(scope, word) if each[1].isdecimal()]:
                numbers.setdefault(found[0][0], []).append(card.integer(found[0][1]))
            else:
                raise UndefinedError(
                    str(
                        card.error(
                            f"uses the {_MEMBERS[kind]} set {word[:80]!r}, which is not defined; define it"
                        )
                    )
                )
        parts += [self._places(kind, home, card, np.array(wanted)) for home, wanted in numbers.items()]
        places = np.unique(joined(parts))
        return places[places != NO_CELL]

    def _places(self, kind: str, scope: Scope, card: Card, wanted: Indices) -> Indices:
        first, last = (np.searchsorted(scope.numbers[kind], wanted, side) for side in ("left", "right"))
        if len(missing := wanted[first == last]):
            error = card.error(
                f"uses {_MEMBERS[kind]} {missing[0]}, which is not defined; the file may be cut short"
            )
            # A missing element leaves a hole. A missing node that any element needs has been refused already.
            if kind == "ELSET":
                raise error
            self.warnings = self.warnings or [str(error)]
        return scope.places[kind][first[first < last]]

    def _read(self, scope: Scope, card: Card) -> None:
        kind, home = card.keyword, scope
        if instance := card.get("INSTANCE"):
            if instance.upper() not in self.names[kind].instances:
                raise card.error(
                    f"uses the instance {instance!r}, which is not defined; export the whole model"
                )
            home = self.names[kind].instances[instance.upper()]
        if kind == "NSET" and (elements := card.get("ELSET")):
            rows = self.model.rows(self.members("ELSET", home, card, [elements]))
            members = joined([nodes for _, nodes in rows])
        elif card.has("GENERATE"):
            members = _generated(card, home.numbers[kind], home.places[kind])
        else:
            members = self.members(kind, home, card, [word for row in card.rows for word in row])
        self._add(kind, scope, card, members)

    def _add(self, kind: str, scope: Scope, card: Card, members: Indices) -> Named:
        named = self.names[kind].define(Named(scope, card.need(kind), joined([]), is_internal=True))
        named.members = np.union1d(named.members, members[members >= 0])
        named.is_internal &= card.has("INTERNAL")
        return named


def _generated(card: Card, numbers: Indices, places: Indices) -> Indices:
    """Ranges may pass over numbers that are not used."""
    parts, total = [], 0
    for row in card.rows:
        first, last, step = [*row, "", "", ""][:3]
        low, high, stride = card.integer(first), card.integer(last or first), card.integer(step or "1") or 1
        if high < low:
            raise card.error(f"has a range from {low} down to {high}; put the lower number first")
        span = slice(*np.searchsorted(numbers, [low, high + 1]))
        total += max((high - low) // stride + 1, span.stop - span.start)
        check_count(total, f"members of a set ({card.where})", "correct its range")
        parts.append(places[span][(numbers[span] - low) % stride == 0])
    return joined(parts)
