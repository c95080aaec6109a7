"""The element types of Abaqus and CalculiX, and the data lines of *ELEMENT."""

import re
from dataclasses import dataclass

import numpy as np

from ...tagged import Indices
from ..deck_elements import GMSH_ORDER
from ..shapes import SHAPES
from .cards import Card, words_of

# By dimension. The number in a name counts its nodes; the letters after it choose a formulation.
_TYPES = {
    3: r"(?:(?:D?C|DCC|AC|EC|FC?|Q|QEC|EMC|COH|GK)3D|SC|CSS)(\d+)[A-Z]*",
    2: r"(?:(?:DCC?|AC|COH)(?:2D|AX)|D?C(?:PS|PEG?|G?AX)|D?S|STRI|(?:M|R|SFM)3D)([3-9])[A-Z]*\d?",
    1: r"(?:T[23]D|DCC?1D|DCCAX|R2D|RAX)([23])[A-Z]*",
}
_SHAPES = {(shape.dimension, shape.size): shape.name for shape in SHAPES.values()}
_RING_SHELLS = {"SAX1": "line", "DSAX1": "line", "SAX2": "line3", "DSAX2": "line3", "SAX2T": "line3"}
# Points, beams, links, gaps, couplings and infinite elements.
_NO_CELLS = re.compile(
    r"HEATCAP|MASS|ROTARYI|D|(?:SPRING|DASHPOT|D?GAP|CONN|JOINT|DCOUP|D?INTER|ISL|IRS|ITT|ITS|PIPE|ELBOW|FRAME|"
    r"B[23]|RB[23]|CIN|ACIN|ASI|MG?AX|SFMG?AX|FP|PC3D|GK[23]D2)\w*"
)
_VTK_ORDER = {
    "line3": [0, 2, 1],
    "hexahedron27": [*range(20), 26, 24, 23, 25, 21, 22, 20],
    "wedge18": GMSH_ORDER["wedge18"],
}
# The corners of the faces S1, S2, ...
FACES = {
    "triangle": "01 12 20",
    "quad": "01 12 23 30",
    "tetra": "012 031 132 230",
    "pyramid": "0123 041 142 243 340",
    "wedge": "012 354 0341 1452 2530",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}


@dataclass(frozen=True)
class Listed:
    """The elements of one card, by the file's numbers.

    Attributes:
        cell_type: None for those that can be neither cells nor facets. Their `nodes` are one flat list.
        nodes: In VTK's order, with 0 for a mid-side node that is left out.
    """

    name: str
    cell_type: str | None
    numbers: Indices
    nodes: Indices


def is_shell(name: str) -> bool:
    return bool(re.match(r"D?S\d|STRI|(?:M|R|SFM)3D", name))


def read_elements(card: Card) -> Listed:
    name = "".join(card.need("TYPE").upper().split())
    is_edge = bool(re.fullmatch(r"B[23]1H?", name)) and all(len(row) == 3 for row in card.rows)
    if _NO_CELLS.fullmatch(name) and not is_edge:
        nodes = [word for row in card.rows for word in row[1:] if word.isdecimal()]
        return Listed(
            name, None, _integers(card, [row[0] for row in card.rows if row]), _integers(card, nodes)
        )
    cell_type = "line" if is_edge else _cell_type(card, name)
    if name == "C3D6" and [len(words_of(line)) for line in card.lines[:2]] == [16, 3]:  # As Gmsh writes it.
        cell_type = "wedge18"
    width, words, held = SHAPES[cell_type].size + 1, list[str](), 0
    for line in card.lines:
        words += (row := words_of(line))
        if (held := held + len(row)) > width:
            raise card.error(
                f"needs {width - 1} nodes for each {name}, but element {words[-held][:20]} has another number of "
                "them; correct its line or the TYPE"
            )
        held %= width
    if held:
        raise card.error(f"lacks nodes for element {words[-held][:20]}; the file may be cut short")
    table = _integers(card, words).reshape(-1, width)
    return Listed(name, cell_type, table[:, 0], table[:, 1:][:, _VTK_ORDER.get(cell_type, slice(None))])


def _cell_type(card: Card, name: str) -> str:
    for dimension, pattern in _TYPES.items():
        if (match := re.fullmatch(pattern, name[:20])) and (dimension, int(match[1])) in _SHAPES:
            return _SHAPES[dimension, int(match[1])]
    if name not in _RING_SHELLS:
        raise card.error(f"has the type {name!r}, which cannot be used; export solid or plane elements")
    return _RING_SHELLS[name]


def _integers(card: Card, words: list[str]) -> Indices:
    try:
        return np.array(words, dtype=np.int64)
    except (ValueError, OverflowError):
        return np.array([card.integer(word or "0") for word in words], dtype=np.int64)
