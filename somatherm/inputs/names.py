"""Matching the names that users type against those that exist."""

import difflib
from collections.abc import Iterable, Sequence

from ..errors import InputError

_LISTED = 25


def find_name(name: str, known: Iterable[str]) -> str | None:
    """The name itself, or the only known one that differs from it in letter case alone."""
    known = list(known)
    if name in known:
        return name
    alike = [other for other in known if other.casefold() == name.strip().casefold()]
    return alike[0] if len(alike) == 1 else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """The fix for an unknown name: the nearest known one, or else the list."""
    known = list(dict.fromkeys(known))
    folded = {other.casefold(): other for other in known}
    if nearest := difflib.get_close_matches(name.casefold(), folded, n=1, cutoff=0.7):
        return f"did you mean {folded[nearest[0]]!r}?"
    return f"choose from {listed(known)}" if known else "there are none"


def listed(items: Sequence[str], most: int = _LISTED, count: int | None = None) -> str:
    """`count` says how many there are, if `items` are only the first of them."""
    more = (len(items) if count is None else count) - most
    return ", ".join(items[:most]) + (f", and {more} more" if more > 0 else "")


def match_name(name: str, known: Iterable[str], what: str, key: str = "") -> str:
    """As `find_name`, but an unknown name is an `InputError` that starts with `key`."""
    known = list(known)
    if (found := find_name(name, known)) is None:
        raise InputError(f"{key + ': ' if key else ''}unknown {what} {name!r}; {suggestion(name, known)}")
    return found
