"""The joints of an Abaqus deck that conduct heat: *TIE, and *CONTACT PAIR if it is tied or has a conductance."""

import math
from collections.abc import Mapping, Sequence

from ..raw import Tie
from .cards import Card
from .parts import Scope
from .sets import Named
from .surfaces import Surfaces


def read_ties(
    scopes: Sequence[Scope], surfaces: Surfaces, shown: Mapping[Named, str]
) -> tuple[list[Tie], list[str]]:
    """The ties, and warnings. `shown` names the surfaces that the mesh has."""
    interactions, ties, warnings = _interactions(scopes), list[Tie](), []
    for scope, card in ((s, c) for s in scopes for c in s.cards if c.keyword in ("TIE", "CONTACT PAIR")):
        name, conductance, notes = card.get("NAME") or card.get("INTERACTION") or "tie", None, []
        if card.keyword == "TIE":
            conducts = not any(
                map(card.has, ("CYCLICSYMMETRY", "MULTISTAGE", "FLUIDPERIODIC", "FLUIDCYCLIC"))
            )
            why = "repeats the model around an axis"
            if card.has("NOTEMPERATURE"):
                conducts, why = False, "does not tie temperatures"
            if card.has("TIEDNSET"):
                notes.append("joins its whole surfaces where they touch, since TIED NSET is not read")
        else:
            if card.get("INTERACTION") and name.upper() not in interactions:
                raise card.error(f"uses the interaction {name!r}, which is not defined; define it")
            options = interactions.get(name.upper(), [])
            tables = [each for each in options if each.keyword == "GAP CONDUCTANCE"]
            is_tied = card.has("TIED") or any("TIED" in map(str.upper, o.options.values()) for o in options)
            conducts, why = is_tied or bool(tables), "is not tied and has no *GAP CONDUCTANCE"
            if tables:
                conductance = _conductance(tables)
            if conductance == 0:
                conducts, why = False, "has a *GAP CONDUCTANCE of zero"
        if not conducts:
            notes = [
                f"{why}, so it makes no joint. Faces whose nodes coincide conduct all the same; to set what "
                "crosses there, add [contacts]"
            ]
        reach = card.real(card.get("POSITIONTOLERANCE") or "") or None
        for row in card.rows if conducts else ():
            if len(row) < 2 or not row[1]:
                notes.append("has a line with only one surface, which is not joined to itself")
                continue
            one, other = (surfaces.find(scope, card, word) for word in row[:2])
            if one in shown and other in shown:
                title = f"{scope.name}.{name}" if scope.name else name
                title += f"-{len(ties) + 1}" if any(tie.name == title for tie in ties) else ""
                ties.append(Tie(title, shown[one], shown[other], reach, conductance))
            else:
                notes.append(f"does not join {row[0]} and {row[1]}, since one of them has no face of a cell")
        warnings += [str(card.error(f"{name} {note}")) for note in notes]
    return ties, warnings


def _interactions(scopes: Sequence[Scope]) -> dict[str, list[Card]]:
    found: dict[str, list[Card]] = {}
    options: list[Card] = []
    for card in (card for scope in scopes for card in scope.cards):
        if card.keyword == "SURFACE INTERACTION":
            options = found[card.need("NAME").upper()] = []
        elif card.keyword in (
            "GAP",
            "GASKET BEHAVIOR",
            "STEP",
        ):  # What follows these is not the interaction's.
            options = []
        elif card.keyword in ("GAP CONDUCTANCE", "SURFACE BEHAVIOR"):
            options.append(card)
    return found


def _conductance(tables: Sequence[Card]) -> float:
    """Rows hold a conductance, a clearance or a pressure, and a temperature. It is NaN if it varies with no gap."""
    rows = [[card.real(word) for word in [*row, "", ""][:2]] for card in tables for row in card.rows]
    if any(value < 0 for value, _ in rows):
        raise tables[0].error("is negative; correct it")
    if any(card.has("USER") or card.has("DEPENDENCIES") for card in tables):
        return math.nan
    values = {value for value, _ in rows}
    closed = {value for value, gap in rows if gap == 0 and value}
    return values.pop() if len(values) == 1 else closed.pop() if len(closed) == 1 else math.nan
