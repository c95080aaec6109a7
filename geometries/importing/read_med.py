"""MED files, as Salome, Code_Aster and Gmsh write them.

They are read as plain HDF5: meshio lacks curved wedges, and Gmsh skips node groups and polyhedra in silence.
"""

import re
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..errors import GeometryError
from ..tagged import Indices
from .formats import damaged
from .raw import Decoder, Elements, Group, RawMesh, check_count
from .read_options import ReadOptions, chosen_mesh, unit_warnings
from .shapes import SHAPES, node_order, unusable_cells

_TYPES = {
    **{"PO1": "vertex", "SE2": "line", "SE3": "line3", "TR3": "triangle", "TR6": "triangle6", "QU4": "quad"},
    **{
        "QU8": "quad8",
        "QU9": "quad9",
        "TE4": "tetra",
        "T10": "tetra10",
        "PY5": "pyramid",
        "P13": "pyramid13",
    },
    **{"PE6": "wedge", "P15": "wedge15", "P18": "wedge18", "HE8": "hexahedron", "H20": "hexahedron20"},
    "H27": "hexahedron27",
}
_OTHERS = {"POG": "polygon", "PO2": "curved polygon", "POE": "polyhedron", "O12": "hexagonal prism"}
# All other types are the mirror images of VTK's, with the further nodes in the same order.
_NODES = {"H27": "0 1 2 3 4 5 6 7 01 12 23 30 45 56 67 74 04 15 26 37 0123 0154 1265 2376 3047 4567 01234567"}
# Salome's own names come last, since the first of several equal groups names the region.
_AUTOMATIC = re.compile(r"(Gr.+|Group_Of_All)_(Volumes|Faces|Edges|Nodes)")
_METRES = {"cm": 1e-2, "mm": 1e-3, "um": 1e-6}


def read_med(path: Path, decode: Decoder, options: ReadOptions) -> RawMesh:
    try:
        file = h5py.File(path, "r", locking=False)
    except OSError:
        raise damaged(path, "it is no complete HDF5 file, as MED files are") from None
    with file:
        keys = {_text(key, decode): key for key in file.get("ENS_MAA", ())}
        key = keys[chosen_mesh(path, list(keys), options.mesh_name)]
        mesh = file["ENS_MAA"][key]
        if mesh.attrs.get("TYP", 0) or mesh.attrs.get("REP", 0):
            raise GeometryError(
                f"the mesh in {path.name} is a structured grid, or its coordinates are not Cartesian; export it "
                "as an unstructured mesh in x, y and z"
            )
        # Before version 3, a mesh had no time steps and held its own families.
        steps = [mesh] if "NOE" in mesh else [mesh[step] for step in sorted(mesh)]
        families = mesh.get("FAS") or file.get("FAS", {}).get(key, {})
        unit = _text(mesh.attrs.get("UNI", b""), decode)[:16].strip().lower()
        warnings = unit_warnings(path, _METRES.get(unit, 1.0), options.metres)
        if len(steps) > 1:
            warnings.append(
                f"the mesh in {path.name} changes over {len(steps)} time steps; the first is used"
            )

        nodes = steps[0]["NOE"]
        check_count(nodes["COO"].size / 3, "nodes")
        points = nodes["COO"][()].reshape(int(mesh.attrs["ESP"]), -1).T.astype(float)
        blocks, numbers = _cells(path, steps[0])
        groups = _groups(families.get("ELEME", {}), numbers, decode)
        node_sets = _groups(families.get("NOEUD", {}), _families(path, nodes, len(points)), decode)
    return RawMesh(
        np.pad(points, ((0, 0), (0, 3 - points.shape[1]))),
        blocks,
        [Group(name, members) for name, members in groups.items()],
        node_sets,
        tuple(warnings),
    )


def _cells(path: Path, step: Any) -> tuple[list[Elements], Indices]:
    """The cells, faces and edges, and the number of each one's family."""
    blocks, numbers = [], [np.empty(0, int)]
    for kind, part in (item for entity in ("MAI", "FAC", "ARE") for item in step.get(entity, {}).items()):
        if kind not in _TYPES:
            raise unusable_cells(_OTHERS.get(kind, kind))
        if "NOD" not in part:
            raise GeometryError(
                f"{path.name} gives its cells by their faces; export it with nodal connectivity"
            )
        shape = SHAPES[_TYPES[kind]]
        check_count(part["NOD"].size / shape.size)
        nodes = part["NOD"][()].reshape(shape.size, -1).T.astype(np.int64) - 1
        blocks.append(Elements(shape.name, nodes[:, node_order(shape.name, _NODES.get(kind))]))
        numbers.append(_families(path, part, len(nodes)))
    return blocks, np.concatenate(numbers)


def _families(path: Path, part: Any, count: int) -> Indices:
    numbers = part["FAM"][()].ravel() if "FAM" in part else np.zeros(count, int)
    if len(numbers) != count:
        raise damaged(path, "its families do not match its cells or nodes")
    return np.asarray(numbers)


def _groups(families: Any, numbers: Indices, decode: Decoder) -> dict[str, Indices]:
    """Each item has one family, and each family lists the groups that its items are in."""
    of_group: dict[str, list[int]] = {}
    for family in (families[key] for key in families):
        names = family["GRO"]["NOM"][()].tobytes() if "GRO" in family else b""
        for start in range(0, len(names), 80):
            of_group.setdefault(_text(names[start : start + 80], decode), []).append(family.attrs["NUM"])
    ordered = sorted(filter(None, of_group), key=lambda name: bool(_AUTOMATIC.fullmatch(name)))
    return {name: np.flatnonzero(np.isin(numbers, of_group[name])) for name in ordered}


def _text(value: Any, decode: Decoder) -> str:
    """MED does not say how names are encoded: Salome has used both Latin-1 and UTF-8."""
    data = value.encode(errors="surrogateescape") if isinstance(value, str) else value
    return decode(data.partition(b"\0")[0]).strip() if isinstance(data, bytes) else ""
