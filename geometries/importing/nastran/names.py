"""The groups of a Nastran deck: its property numbers, with the names that preprocessors leave in comments."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ...errors import GeometryError
from ...tagged import Indices
from ..includes import Passage
from ..raw import Group, Rank
from ..regions import MAX_REGIONS
from .elements import LAYOUTS, NO_PROPERTY

_NUMBER = r"(?P<number>\d{1,16})"
# Where two of these name one property, the later one wins.
_PROPERTY_NAMES = [
    re.compile(pattern, re.MULTILINE | re.IGNORECASE)
    for pattern in (
        rf'^\$HMNAME +COMPS? +\d+ *"(?P<name>[^"\n]*)" +{_NUMBER}',
        rf'^\$HMNAME +PROPS? +{_NUMBER} *"(?P<name>[^"\n]*)"',
        rf"^\$ANSA_NAME_COMMENT;{_NUMBER};P\w*;(?P<name>[^;\n]*);",
        rf"^\$ *Femap[\w ]{{0,40}}? Property {_NUMBER} *:(?P<name>.*)",
        # Patran and NX put the name above the property's card.
        r"^\$(?: Elements and Element Properties for region|\* +Property) *:(?P<name>.*)\n(?:\$.*\n){0,5}"
        r"P[A-Z]+\*?[ \t,]+(?P<number>\d{1,8}?)(?=[ \t,]|(?<=^.{16})|$)",
    )
]
_COMPONENT_NAME = re.compile(rf'(?m)^\$HMNAME +COMPS? +{_NUMBER} *"(?P<name>[^"\n]*)"')
_MOVE = re.compile(rf"(?m)^\$HMMOVE +{_NUMBER} *\n(?P<lines>(?:\$ [ \dTHRU]*\n)*)")
_COMPONENT = re.compile(rf"(?m)^\$HMCOMP ID +{_NUMBER}")
_ELEMENT = re.compile(
    rf"(?mi)^(?=(?:{'|'.join(LAYOUTS)})\b)(?:\w+\*? *,([^,\n]*)|(?=\w+\*).{{8}}(.{{1,16}})|.{{8}}(.{{1,8}}))"
)


def element_groups(passages: Sequence[Passage], numbers: Indices, properties: Indices) -> list[Group]:
    """A group for each property under its number and its name, and one for each of HyperMesh's components."""
    text = "\n".join(passage.text for passage in passages).expandtabs(8) + "\n"
    used = [int(number) for number in np.unique(properties) if number != NO_PROPERTY]
    if len(used) > 10 * MAX_REGIONS:
        raise GeometryError(f"{len(used):,} properties are over the limit of {10 * MAX_REGIONS:,}; join some")
    titles = {int(m["number"]): m["name"] for m in _COMPONENT_NAME.finditer(text)}
    owners = _components(text, numbers)
    # Without lists of their elements, HyperMesh writes the components' numbers as properties.
    names = {} if (owners >= 0).any() else dict(titles)
    names |= {int(m["number"]): m["name"] for pattern in _PROPERTY_NAMES for m in pattern.finditer(text)}
    names = _distinct({number: names[number] for number in used if number in names})
    groups = []
    for number in used:
        members, rank = np.flatnonzero(properties == number), Rank.SECTION if number else Rank.FALLBACK
        groups.append(Group(names.get(number, str(number)), members, (number,), rank))
        if number in names:
            groups.append(Group(str(number), members, rank=Rank.SPARE))
    taken = {group.name.upper() for group in groups}
    for number, name in _distinct({n: titles[n] for n in np.unique(owners).tolist() if n in titles}).items():
        members = np.flatnonzero(owners == number)
        if not any(group.name == name and np.array_equal(group.members, members) for group in groups):
            groups.append(Group(f"{name}_component" if name.upper() in taken else name, members))
    return groups


def _distinct(names: dict[int, str]) -> dict[int, str]:
    """Two properties of one name, such as Femap's "SOLID Property", are still two parts."""
    names = {number: name.strip() for number, name in names.items() if name.strip().strip("0123456789")}
    counts = Counter(name.upper() for name in names.values())
    return {
        number: name if counts[name.upper()] == 1 else f"{name}_{number}" for number, name in names.items()
    }


def _components(text: str, numbers: Indices) -> Indices:
    """Each element's component, or -1. It follows a $HMCOMP line, or is listed under $HMMOVE."""
    order, owners = np.argsort(numbers), np.full(len(numbers), -1)
    ordered = numbers[order]
    for component, spans in _spans(text):
        ends = np.array(spans, dtype=np.int64).reshape(-1, 2)
        for low, high in np.searchsorted(ordered, ends + np.array([0, 1])):
            owners[order[low:high]] = component
    return owners


def _spans(text: str) -> Iterator[tuple[int, list[list[int]]]]:
    _, *parts = _COMPONENT.split(text)
    for component, part in zip(parts[::2], parts[1::2], strict=True):
        words = ("".join(each).strip()[:16] for each in _ELEMENT.findall(part))
        yield int(component), [[int(word)] * 2 for word in words if word.isdecimal()]
    for match in _MOVE.finditer(text):
        fields = " ".join(
            line[at : at + 8] for line in match["lines"].split("\n") for at in range(8, len(line), 8)
        )
        ranges = re.findall(r"(\d+)(?: *THRU *(\d+))?", fields)
        yield int(match["number"]), [[int(low), int(high or low)] for low, high in ranges]
