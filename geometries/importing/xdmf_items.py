"""The numbers of an XDMF file: inline, in HDF5 files or in binary ones."""

import math
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices
from .formats import damaged
from .raw import Elements, check_count
from .shapes import SHAPES, unusable_cells

# By the number that a mixed topology gives each cell. The first three are followed by their number of nodes.
_TYPES = {
    **{1: "polyvertex", 2: "polyline", 3: "polygon", 4: "triangle", 5: "quadrilateral", 6: "tetrahedron"},
    **{7: "pyramid", 8: "wedge", 9: "hexahedron", 16: "polyhedron", 34: "edge_3", 35: "quadrilateral_9"},
    **{36: "triangle_6", 37: "quadrilateral_8", 38: "tetrahedron_10", 39: "pyramid_13", 40: "wedge_15"},
    **{41: "wedge_18", 48: "hexahedron_20", 50: "hexahedron_27"},
}
_FAMILIES = {
    **{
        "polyvertex": "vertex",
        "polyline": "line",
        "edge": "line",
        "tri": "triangle",
        "quadrilateral": "quad",
    },
    **{"tetrahedron": "tetra", "tet": "tetra", "hex": "hexahedron"},
}


class Items:
    """Reads the `DataItem` elements of one file."""

    def __init__(self, path: Path, root: Element) -> None:
        self.path, self.root = path, root

    def followed(self, element: Element) -> Element:
        """The element itself, or the one that it refers to."""
        if not (reference := element.get("Reference")):
            return element
        where = (element.text or "" if reference == "XML" else reference).strip()
        if (found := self.root.find(re.sub(r"^/Xdmf|^(?=//)", ".", where))) is None:
            raise damaged(self.path, f"it refers to {where}, which it lacks")
        return found

    def numbers(self, owner: Element, index: int = 0) -> np.ndarray:
        item = self.followed(owner.findall("DataItem")[index])
        if (kind := item.get("ItemType", "Uniform")).lower() != "uniform":
            raise GeometryError(
                f"{self.path.name} has data of the type {kind}; open it in ParaView and save it as .vtu"
            )
        shape, text = [int(word) for word in item.get("Dimensions", "").split()], (item.text or "").strip()
        check_count(math.prod(shape) / 27)
        storage = item.get("Format", "XML").upper()
        if storage == "XML":
            values = np.array(text.split(), dtype=float)
        else:
            values = self._from_hdf5(text) if storage == "HDF" else self._from_binary(item, text)
        if shape and values.size != math.prod(shape):
            raise damaged(self.path, "an array does not have as many numbers as it says")
        return values.reshape(shape) if shape else values

    def points(self, geometry: Element) -> Floats:
        kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
        if kind in ("XYZ", "XY"):
            points = self.numbers(geometry).reshape(-1, len(kind))
        elif kind in ("X_Y_Z", "X_Y"):
            points = np.column_stack(
                [self.numbers(geometry, axis).ravel() for axis in range(kind.count("_") + 1)]
            )
        else:
            raise GeometryError(
                f"{self.path.name} holds a structured grid; open it in ParaView and save it as .vtu"
            )
        return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))

    def cells(self, topology: Element) -> tuple[list[Elements], Indices]:
        """The blocks, and for each of their elements its place in the topology."""
        kind = topology.get("TopologyType", topology.get("Type", "")).lower()
        if "Order" in topology.attrib:
            raise GeometryError(
                f"{self.path.name} has a node order of its own; open it in ParaView and save it as .vtu"
            )
        name, base = None if kind == "mixed" else _name(kind), int(topology.get("BaseOffset", 0))
        nodes = self.numbers(topology).astype(np.int64)
        if name is None:
            return _mixed(self.path, nodes.ravel().tolist(), base)
        size = int(topology.get("NodesPerElement", nodes.shape[1] if nodes.ndim == 2 else SHAPES[name].size))
        if size != SHAPES[name].size:
            raise unusable_cells(f"{kind} with {size} nodes")
        return [Elements(name, nodes.reshape(-1, size) - base)], np.arange(nodes.size // size)

    def _beside(self, name: str) -> Path:
        for file in (self.path.parent / name, self.path.parent / Path(name.replace("\\", "/")).name):
            if file.is_file():
                return file
        raise GeometryError(
            f"{self.path.name} keeps its numbers in {name}, which is missing; copy that file beside it"
        )

    def _from_hdf5(self, text: str) -> np.ndarray:
        import h5py

        name, _, key = text.rpartition(":")
        try:
            file = h5py.File(source := self._beside(name), "r", locking=False)
        except OSError:
            raise damaged(source, "it is no complete HDF5 file") from None
        with file:
            if key not in file:
                raise GeometryError(
                    f"{name} lacks {key}, which {self.path.name} needs; export both files again"
                )
            return np.asarray(file[key][()])

    def _from_binary(self, item: Element, name: str) -> np.ndarray:
        kind = item.get("NumberType", item.get("DataType", "Float")).lower()
        order = {"Big": ">", "Little": "<"}.get(item.get("Endian", ""), "=")
        code = {"char": "i1", "uchar": "u1"}.get(kind, kind[0] + item.get("Precision", "4"))
        count = math.prod(map(int, item.attrib["Dimensions"].split()))
        return np.fromfile(self._beside(name), order + code, count, offset=int(item.get("Seek", 0)))


def _name(kind: str) -> str:
    family, _, size = kind.partition("_")
    if (name := _FAMILIES.get(family, family) + size) not in SHAPES:
        raise unusable_cells(kind)
    return name


def _mixed(path: Path, numbers: list[int], base: int) -> tuple[list[Elements], Indices]:
    rows: dict[str, list[list[int]]] = {}
    names: dict[int, str] = {}
    at = place = 0
    while at < len(numbers):
        code = numbers[at]
        name = names.get(code) or names.setdefault(code, _name(_TYPES.get(code, str(code))))
        size, at = SHAPES[name].size, at + 1 + (code <= 3)
        if code <= 3 and numbers[at - 1] != size:
            raise unusable_cells(f"{_TYPES[code]} with {numbers[at - 1]} nodes")
        rows.setdefault(name, []).append([place, *numbers[at : at + size]])
        at, place = at + size, place + 1
    if at != len(numbers):
        raise damaged(path, "its last cell is incomplete")
    tables = {name: np.array(each) for name, each in rows.items()}
    places = np.concatenate([np.empty(0, int), *(table[:, 0] for table in tables.values())])
    return [Elements(name, table[:, 1:] - base) for name, table in tables.items()], places
