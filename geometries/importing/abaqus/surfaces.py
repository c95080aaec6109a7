"""*SURFACE in all its forms."""

import re
from functools import cached_property

import numpy as np

from ...tagged import Indices
from ..element_faces import Faces, cell_faces, corner_counts, face_numbers, free_faces, padded, top_dimension
from ..shapes import SHAPES
from .cards import Card
from .elements import FACES, is_shell
from .parts import Model, Scope
from .sets import Named, Names, Sets

_NO_FACES = np.empty((0, 4), dtype=np.int64)
_LABEL = re.compile(r"[SE][1-6]|SPOS|SNEG|S[PN]|EDGE|END[12]|INTERIOR|")


class Surfaces:
    """Surfaces of faces, whose members are rows of four corners, and surfaces of nodes.

    Attributes:
        helpers: The element sets that surfaces are made of.
    """

    def __init__(self, model: Model, sets: Sets) -> None:
        self.model, self.sets, self.dimension = model, sets, top_dimension(model.blocks)
        self.of_faces, self.of_nodes = Names(model.scopes), Names(model.scopes)
        self.helpers: set[Named] = set()
        self.warnings: list[str] = []
        cards = [(scope, card) for scope in model.scopes for card in scope.cards if card.keyword == "SURFACE"]
        for scope, card in sorted(cards, key=lambda each: each[1].has("COMBINE") or each[1].has("CROP")):
            members = self._read(scope, card)
            names = self.of_nodes if members.ndim == 1 else self.of_faces
            named = names.define(Named(scope, card.need("NAME"), members[:0]))
            members = np.concatenate([named.members, members])
            named.members = members[np.sort(np.unique(_keys(members), return_index=True)[1])]

    def find(self, scope: Scope, card: Card, word: str) -> Named:
        if not (named := self.of_faces.find(scope, word) or self.of_nodes.find(scope, word)):
            raise card.error(f"uses the surface {word[:80]!r}, which is not defined; define it with *SURFACE")
        return named

    @cached_property
    def _free(self) -> Faces:
        return free_faces(self.model.blocks)

    def _read(self, scope: Scope, card: Card) -> Indices:
        if card.has("COMBINE"):
            return self._combined(scope, card)
        if card.has("CROP"):
            return self._cropped(scope, card)
        kind, rows = (card.get("TYPE") or "ELEMENT").upper(), [row for row in card.rows if row]
        if "NODE".startswith(kind):
            return self.sets.members("NSET", scope, card, [row[0] for row in rows])
        if not "ELEMENT".startswith(kind):
            self._warn(card, f"is left out, since TYPE={kind} is not made of the mesh's faces")
            return _NO_FACES
        by_label: dict[str, list[str]] = {}
        for word, label, *_ in ([*row, ""] for row in rows or [[""]]):
            by_label.setdefault(label.upper(), []).append(word)
            if helper := self.sets.names["ELSET"].find(scope, word):
                self.helpers.add(helper)
        faces = [
            self._faces(card, self._elements(scope, card, words), label) for label, words in by_label.items()
        ]
        corners = np.vstack(faces)
        return corners[corner_counts(corners) >= self.dimension]

    def _elements(self, scope: Scope, card: Card, words: list[str]) -> Indices:
        """No name means all elements, but CalculiX users also write a surface without lines for an empty one."""
        if "" in words and card.lines:
            return np.arange(self.model.count)
        if not card.lines:
            self._warn(card, "has no data lines, so it is left out")
        return self.sets.members("ELSET", scope, card, words)

    def _faces(self, card: Card, elements: Indices, label: str) -> Indices:
        if not _LABEL.fullmatch(label):
            raise card.error(f"has the unknown face {label[:20]!r}; use S1 to S6, SPOS or SNEG")
        parts: list[Indices] = [_NO_FACES]
        if label in ("", "EDGE") and len(elements):
            parts.append(self._free.corners[np.isin(self._free.element, elements)])
        elif label == "INTERIOR":
            faces = cell_faces(self.model.blocks)
            corners = faces.corners[np.isin(faces.element, elements)]
            numbers = face_numbers(corners)
            parts.append(corners[np.bincount(numbers)[numbers] > 1])
        for index, nodes in self.model.rows(elements):
            shape, name = SHAPES[self.model.blocks[index].cell_type], self.model.types[index]
            side, faces_of = _side(label, name), FACES.get(shape.family, "").split()
            if shape.dimension == self.dimension - 1 and side is None and label != "EDGE":
                parts.append(padded(nodes[:, : shape.linear.size]))
            elif shape.dimension == self.dimension and side is not None and side < len(faces_of):
                parts.append(padded(nodes[:, [int(digit) for digit in faces_of[side]]]))
            elif shape.dimension == 3 and label not in ("", "INTERIOR"):
                raise card.error(f"asks for the face {label} of {name} elements, which have none; correct it")
            elif shape.dimension < self.dimension or label not in ("", "EDGE", "INTERIOR"):
                self._warn(card, f"loses {label or 'the faces'} of its {name} elements, which bound no cell")
        return np.vstack(parts)

    def _combined(self, scope: Scope, card: Card) -> Indices:
        how = card.choice("COMBINE", "UNION", "INTERSECTION", "DIFFERENCE")
        words = [word for row in card.rows for word in row if word]
        parts = [
            self.find(scope, card, word).members
            for word in (dict.fromkeys(words) if how == "UNION" else words[:3])
        ]
        if len({part.ndim for part in parts}) != 1 or (how != "UNION" and len(parts) != 2):
            raise card.error(
                f"with COMBINE={how} needs two surfaces, both of faces or both of nodes; correct it"
            )
        if how == "UNION":
            return np.concatenate(parts)
        keys = _keys(np.concatenate(parts))
        return parts[0][np.isin(keys[: len(parts[0])], keys[len(parts[0]) :], invert=how == "DIFFERENCE")]

    def _cropped(self, scope: Scope, card: Card) -> Indices:
        """The faces that have a node in a box."""
        if len(rows := card.rows) < 2 or not rows[0]:
            raise card.error("with CROP needs a line with a surface and a line with a box; add them")
        if len(rows) > 2 or (scope.placing and scope.placing.lines):
            raise card.error("with CROP is not read for a turned box or a moved part; list the faces instead")
        members = self.find(scope, card, rows[0][0]).members
        box = np.array([card.real(word) for word in [*rows[1], *[""] * 6][:6]]).reshape(2, 3)
        at, slack = self.model.points[members], 1e-9 * np.abs(box).max()
        inside = ((box.min(axis=0) - slack <= at) & (at <= box.max(axis=0) + slack)).all(axis=-1)
        return members[inside if members.ndim == 1 else inside.any(axis=1)]

    def _warn(self, card: Card, text: str) -> None:
        self.warnings.append(str(card.error(f"{card.need('NAME')} {text}")))


def _keys(members: Indices) -> Indices:
    return members if members.ndim == 1 else face_numbers(members)


def _side(label: str, element_type: str) -> int | None:
    """Which face or edge a label means. CalculiX gives a shell's two sides S1 and S2, and its edges S3 to S6."""
    if not re.fullmatch(r"[SE]\d", label):
        return None
    side = int(label[1]) - (3 if label[0] == "S" and is_shell(element_type) else 1)
    return side if side >= 0 else None
