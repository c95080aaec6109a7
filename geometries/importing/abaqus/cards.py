"""The syntax of Abaqus input files: keyword lines with their parameters, and the data lines below them."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ...errors import GeometryError
from .keywords import WITH_INPUT, keyword_of

if TYPE_CHECKING:
    from ..includes import Passage, Reference

# A keyword line that ends with a comma goes on in the next line, if that holds parameters and not data.
_FLAGS = (
    r"(?:GENERATE|INTERNAL|UNSORTED|TIED|CROP|PRESSURE|"
    r"SMALL SLIDING|NO (?:THICKNESS|TEMPERATURE)|COMPOSITE)[ \t]*(?:,|$)"
)
_KEYWORD_LINE = re.compile(
    rf"^[ \t]*\*(?!\*)(?:.*,[ \t]*\n(?:[ \t]*\*\*.*\n)*(?=[^*\n=]*=|[ \t]*{_FLAGS}))*.*",
    re.MULTILINE | re.IGNORECASE,
)
_COMMENT = re.compile(r"(?m)^[ \t]*\*\*.*")
_WORD = re.compile(r'(?:^|,)((?:"[^"]*"|[^,])*)')
_EXPONENT = re.compile(r"(?<=[\d.])(?:[Dd]|(?=[+-]))")


@dataclass
class Card:
    """A keyword with its parameters and data lines. `where` names its file and line."""

    keyword: str
    options: dict[str, str]
    where: str = ""
    lines: list[str] = field(default_factory=list)

    @property
    def rows(self) -> list[list[str]]:
        return [words_of(line) for line in self.lines]

    def get(self, name: str) -> str | None:
        """A parameter's value, which is empty for a flag. The file may cut the parameter's name short."""
        if name in self.options:
            return self.options[name]
        return next((value for key, value in self.options.items() if name.startswith(key)), None)

    def has(self, name: str) -> bool:
        return self.get(name) is not None

    def need(self, name: str) -> str:
        if not (value := self.get(name)):
            raise self.error(f"has no {name}=...; add it")
        return value

    def choice(self, name: str, *values: str) -> str:
        """The one of `values` that a parameter gives. The first is the default."""
        given = "".join((self.get(name) or "").upper().split())
        for value in values:
            if value.startswith(given):
                return value
        raise self.error(f"has {name}={given}, which cannot be read; use {' or '.join(values)}")

    def error(self, text: str) -> GeometryError:
        return GeometryError(f"{self.where}: *{self.keyword} {text}")

    def real(self, word: str) -> float:
        """A number as Fortran reads it; a blank is zero."""
        try:
            value = float(word)
        except ValueError:
            try:
                value = float(_EXPONENT.sub("E", word, count=1) or 0)
            except ValueError:
                value = math.nan
        if not abs(value) < 1e100:
            raise self._no_number(word, "number")
        return value

    def integer(self, word: str) -> int:
        if not (digits := word.removeprefix("+")).isdecimal() or len(digits) > 15:
            raise self._no_number(word, "whole number")
        return int(digits)

    def _no_number(self, word: str, kind: str) -> GeometryError:
        fix = (
            "values from *PARAMETER are not read, so write the number" if "<" in word else "correct that line"
        )
        return self.error(f"has {word[:40]!r} in its data, where a {kind} must stand; {fix}")


def words_of(line: str) -> list[str]:
    """Without quotes, and without the empty words at the end."""
    words = [word.replace('"', "") for word in _WORD.findall(line)] if '"' in line else line.split(",")
    words = [word.strip() for word in words]
    while words and not words[-1]:
        words.pop()
    return words


def read_cards(passages: Iterable["Passage"]) -> list[Card]:
    """An included file may go on with the data lines of the keyword before it."""
    cards = [Card("HEADING", {})]
    for passage in passages:
        text, done, line = passage.text, 0, passage.line
        for match in _KEYWORD_LINE.finditer(text):
            cards[-1].lines += _data_lines(text[done : match.start()])
            line += text.count("\n", done, match.start())
            cards.append(_card(match[0], f"{passage.path.name}, line {line}"))
            done, line = match.end(), line + match[0].count("\n")
        cards[-1].lines += _data_lines(text[done:])
    return cards


def included_by(text: str) -> Iterator["Reference"]:
    for match in _KEYWORD_LINE.finditer(text):
        card = _card(match[0], "")
        if card.keyword == "INCLUDE":
            yield match.start(), match.end(), card.get("INPUT") or ""
        elif card.keyword in WITH_INPUT and (name := card.get("INPUT")):
            yield match.end(), match.end(), name


def _data_lines(text: str) -> list[str]:
    return [line for line in _COMMENT.sub("", text).split("\n") if line.replace(",", "").strip()]


def _card(text: str, where: str) -> Card:
    first, *words = words_of(_COMMENT.sub("", text).replace("\n", ""))
    pairs = (word.partition("=") for word in words)
    options = {"".join(key.upper().split()): value.strip() for key, _, value in pairs if key.strip()}
    return Card(keyword_of(first[1:]), options, where)
