"""Medit's text format, as Mmg, TetGen, CGAL, FreeFEM and Gmsh write it. Groups are the reference numbers.

Gmsh's reader skips wedges and pyramids in silence, and meshio's lacks second-order cells.
"""

import re
from pathlib import Path

import numpy as np

from ..errors import GeometryError
from .formats import damaged
from .labels import numbered_groups
from .raw import Decoder, Elements, RawMesh, check_count
from .regions import listed
from .shapes import SHAPES, unusable_cells

_TYPES = {
    **{"edges": "line", "triangles": "triangle", "quadrilaterals": "quad", "tetrahedra": "tetra"},
    **{"pyramids": "pyramid", "prisms": "wedge", "pentahedra": "wedge", "hexahedra": "hexahedron"},
    **{"hexaedra": "hexahedron", "edgesp2": "line3", "trianglesp2": "triangle6", "tetrahedrap2": "tetra10"},
}
_OTHER_CELLS = re.compile(rf"{'|'.join(_TYPES)}|poly")
# Hints for a mesher.
_HARMLESS = re.compile(r"meshversionformatted|dimension|vertices|end|corners|ridges|required|normal|tangent")


def read_medit(path: Path, decode: Decoder) -> RawMesh:
    text = re.sub(r"#.*|\".*\"", "", decode(path.read_bytes())).lower()
    if not text.lstrip().startswith("meshversionformatted"):
        raise GeometryError(
            f"{path.name} is no Medit mesh, which starts with MeshVersionFormatted; if it is from MFEM or "
            "Netgen, export it there as .vtk or .msh"
        )
    parts = re.split(r"(?<!\S)([a-z]\w+)", text)
    sections = list(zip(parts[1::2], map(str.split, parts[2::2]), strict=True))
    named = dict(sections)
    if not {"dimension", "vertices"} <= named.keys():
        raise damaged(path, "it lacks Dimension or Vertices")
    dimension = int(named["dimension"][0])
    points = _rows(path, "vertices", named["vertices"], dimension + 1, float)[:, :dimension]
    blocks, references, others, is_used = [], [np.empty(0, int)], [], np.zeros(len(points), dtype=bool)
    for keyword, words in sections:
        if name := _TYPES.get(keyword):
            rows = _rows(path, keyword, words, SHAPES[name].size + 1, np.int64)
            blocks.append(Elements(name, rows[:, :-1] - 1))
            references.append(rows[:, -1])
            is_used |= np.isin(np.arange(len(points)), blocks[-1].nodes)
        elif _OTHER_CELLS.match(keyword):
            raise unusable_cells(keyword)
        elif not _HARMLESS.match(keyword):
            others.append(keyword)
    warnings = [f"the section(s) {listed(others)} of {path.name} are not read"] * bool(others)
    if "end" not in named:
        warnings.append(
            f"{path.name} lacks the word End, so it may be cut short; check that all cells are there"
        )
    if not is_used.all():
        warnings.append(
            f"{(~is_used).sum():,} node(s) of {path.name} belong to no cell. Gmsh leaves wedges and pyramids out "
            "of Medit files; if the mesh had any, save it as .msh"
        )
    groups = numbered_groups(np.concatenate(references))
    return RawMesh(np.pad(points, ((0, 0), (0, 3 - dimension))), blocks, groups, warnings=tuple(warnings))


def _rows(path: Path, keyword: str, words: list[str], width: int, kind: type) -> np.ndarray:
    check_count(count := int(words[0]) if words else -1, keyword)
    if len(words) - 1 == count * width:
        return np.array(words[1:], dtype=kind).reshape(count, width)
    if keyword in ("quadrilaterals", "hexahedra") and len(words) - 1 in (
        count * (n + 1) for n in (8, 9, 20, 27)
    ):
        raise GeometryError(
            f"{path.name} lists second-order {keyword} as first-order ones, as Gmsh does; save the mesh as .msh"
        )
    raise damaged(path, f"it does not have as many {keyword} as it says")
