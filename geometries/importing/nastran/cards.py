"""The syntax of Nastran bulk data: small, large and free fields, and continuation lines."""

import math
import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...errors import GeometryError
from ..includes import Passage

_BEGIN = re.compile(r"\s*BEGIN\b\s*(.*)")
_END = re.compile(r"\s*END\s*(?:DATA|BULK)")
_MESH_CARD = re.compile(r"(?:GRID|CORD[12][RCS]|CTETRA|CHEXA|CPENTA|CPYRAM?|CTRIA\w*|CQUAD\w*)\*?[\s,]+\d")
_NAME = re.compile(r"[A-Z][A-Z0-9_]*")
_WRAPPED = re.compile(r"\s*-?[\d.][^\s,]*\s*(?:,|$)")
_MARKER = re.compile(r"[+*](?:[A-Z].*)?")
_REAL = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ED]([+-]?\d+)|([+-]\d+))?")

type Line = tuple[str, int, str]


@dataclass(slots=True)
class Card:
    """A card with its continuation lines.

    Attributes:
        fields: Its data, without the name and the markers.
        marker: What the next continuation line starts with, less its + or *.
    """

    name: str
    file: str
    line: int
    fields: list[str] = field(default_factory=list)
    marker: str = ""

    def error(self, text: str) -> GeometryError:
        return GeometryError(f"{self.file}, line {self.line}: {self.name} {text}")

    def word(self, index: int) -> str:
        return self.fields[index] if index < len(self.fields) else ""

    def integer(self, index: int, blank: int | None = None) -> int:
        if not (word := self.word(index)) and blank is not None:
            return blank
        if not (digits := word.removeprefix("+")).isdecimal() or len(digits) > 16:
            raise self._no_number(word, "whole number")
        return int(digits)

    def real(self, index: int) -> float:
        """1.5-3 and 1.5D-3 are 0.0015, and a blank is zero."""
        match = _REAL.fullmatch(word := self.word(index) or "0")
        value = float(f"{match[1]}E{match[2] or match[3] or 0}") if match else math.nan
        if not abs(value) < 1e100:
            raise self._no_number(word, "number")
        return value

    def _no_number(self, word: str, kind: str) -> GeometryError:
        if not word:
            return self.error(
                f"lacks a {kind} that it needs; the file may be cut short, or a continuation line lost"
            )
        if word[0] in "=*":
            return self.error(f"uses replication ({word[:20]}), which is not read; export every card in full")
        return self.error(f"has {word[:40]!r} where a {kind} must stand; check its columns or commas")


def bulk_lines(passages: Sequence[Passage]) -> tuple[list[Line], bool, list[str]]:
    """The bulk data's lines in capitals, whether control sections come before them, and warnings."""
    lines = [
        (name, number, text)
        for passage, name in ((each, each.path.name) for each in passages)
        for number, line in enumerate(passage.text.upper().split("\n"), start=passage.line)
        if (text := line.partition("$")[0].rstrip()) and not text.lstrip().startswith(("#", "//"))
    ]
    # A file of bulk data alone may have no BEGIN BULK, and one that is included may repeat it.
    start = 0
    for index, (_, _, text) in enumerate(lines):
        if _MESH_CARD.match(text) or _BEGIN.match(text):
            start = index if _BEGIN.match(text) else start
            break
        if text.strip() == "CEND":
            start = index + 1
    bulk: list[Line] = []
    for index in range(start, len(lines)):
        file, number, text = lines[index]
        if _END.match(text):
            late = any(_MESH_CARD.match(each[2]) for each in lines[index:])
            note = f"{file}, line {number}: the nodes and elements after ENDDATA are not read; remove it if they count"
            return bulk, start > 0, [note] * late
        if not (begin := _BEGIN.match(text)):
            bulk.append(lines[index])
        elif not re.fullmatch(r"(?:BULK|BULK\s*DATA)?(?:\s*SUPER\s*=?\s*0)?", begin[1]):
            raise GeometryError(
                f"{file}, line {number}: {text.strip()[:40]} starts a part with numbers of its own, which is not "
                "read; export the model without superelements or modules"
            )
    note = f"{passages[0].path.name} has no ENDDATA line; check that it is not cut short"
    return bulk, start > 0, [note]


def read_cards(lines: Sequence[Line]) -> list[Card]:
    """A continuation follows its card, unless its marker says that it belongs to another."""
    cards: list[Card] = []
    strays: list[tuple[Card, Card | None]] = []
    last: Card | None = None
    is_half = False
    for file, number, text in _unwrapped(lines):
        # The second half of a line of large fields is large too, even if its marker lacks the *.
        follows = last is not None and text[1:8].strip() in ("", last.marker)
        head, fields, marker = _split(text, is_large=is_half and follows)
        if head[:1] not in "+*":
            last = Card(head.rstrip("* "), file, number)
            if head[0] == "=":
                raise last.error("is replication, which is not read; export every card in full")
            if not _NAME.fullmatch(last.name):
                raise last.error(
                    "is no card's name; put the fields in columns of 8, or part them with commas"
                )
            cards.append(last)
        elif last is None or (head[1:].strip() and head[1:].strip() != last.marker):
            strays.append((stray := Card(head, file, number), last))
            last = stray
        last.fields += fields
        is_half = len(fields) == 4 and len(last.fields) % 8 == 4
        last.marker = marker[1:].strip() if marker[:1] in "+*" else marker
    _attach(cards, strays)
    return cards


def _unwrapped(lines: Sequence[Line]) -> Iterator[Line]:
    """A free line that ends with a comma may go on with a number in the next."""
    held: list[Line] = []
    for line in [*lines, ("", 0, "")]:
        if held and not (held[-1][2].endswith(",") and _WRAPPED.match(line[2])):
            yield held[0][0], held[0][1], "".join(text for _, _, text in held)
            held = []
        held.append(line)


def _attach(cards: Sequence[Card], strays: Sequence[tuple[Card, Card | None]]) -> None:
    waiting: dict[str, deque[Card]] = defaultdict(deque)
    for stray, _ in strays:
        waiting[stray.name[1:].strip()].append(stray)
    owners: dict[int, Card] = {}
    for card in cards if strays else ():
        while card.marker and waiting.get(card.marker):
            stray = waiting[card.marker].popleft()
            card.fields, card.marker, owners[id(stray)] = card.fields + stray.fields, stray.marker, card
    # Some programs write a marker on one of the two lines only.
    for stray, before in strays:
        if id(stray) not in owners:
            if before is None:
                raise stray.error("continues a card that is not there; the start of the file may be missing")
            owners[id(stray)] = owner = owners.get(id(before), before)
            owner.fields += stray.fields


def _split(text: str, is_large: bool) -> tuple[str, list[str], str]:
    """A line's first field, its data, and its last field."""
    is_free = "," in text[:72]
    if not is_free:
        text = text.expandtabs(8)
    head = (text.partition(",")[0] if is_free else text[:8]).strip()
    is_large = head.startswith("*") or head.endswith("*") or (is_large and not is_free and head[:1] in "+")
    count = 4 if is_large else 8
    if not is_free:
        width = 64 // count
        return head, [text[at : at + width].strip() for at in range(8, 72, width)], text[72:80].strip()
    # A title or an equation in fixed fields may hold commas.
    is_indented = text.startswith(" " * 8) and head[:1] not in "+*" and not _NAME.fullmatch(head.rstrip("*"))
    if is_indented or (len(head.split()) > 1 and not head.endswith("*")):
        return _split(text.replace(",", ";"), is_large)
    words, marker = [word.strip() for word in text.split(",")[1:]], ""
    while len(words) > count and not words[-1]:
        words.pop()
    # A free line may hold more than one line's data, and then has no marker in between.
    if words and (_MARKER.fullmatch(words[-1]) or (len(words) == count + 1 and not _is_data(words[-1]))):
        marker = words.pop()
    return head, words + [""] * (count - len(words)), marker


def _is_data(word: str) -> bool:
    return word[0] != "+" and bool(_REAL.fullmatch(word))
