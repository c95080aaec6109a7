"""The shapes of cells: their nodes in VTK's order, their facets and their shape functions."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices


def _lists(text: str) -> list[list[int]]:
    return [[int(digit) for digit in word] for word in text.split()]


# Reference corners; facets; and each further node, as the corners that it lies between.
_FAMILIES = {
    "vertex": ("0", "", ""),
    "line": ("0 1", "0 1", "01"),
    "triangle": ("00 10 01", "01 12 20", "01 12 20"),
    "quad": ("00 10 11 01", "01 12 23 30", "01 12 23 30 0123"),
    "tetra": ("000 100 010 001", "021 013 123 032", "01 12 20 03 13 23"),
    "pyramid": ("000 100 110 010 001", "014 124 234 304 0321", "01 12 23 30 04 14 24 34 0123"),
    "wedge": (
        "000 100 010 001 101 011",
        "021 345 0143 1254 2035",
        "01 12 20 34 45 53 03 14 25 0143 1254 2035",
    ),
    "hexahedron": (
        "000 100 110 010 001 101 111 011",
        "0321 4567 0154 1265 2376 3047",
        "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 3267 0123 4567 01234567",
    ),
}
_SIZES = {
    "vertex": (1,),
    "line": (2, 3),
    "triangle": (3, 6),
    "quad": (4, 8, 9),
    "tetra": (4, 10),
    "pyramid": (5, 13, 14),
    "wedge": (6, 15, 18),
    "hexahedron": (8, 20, 27),
}


@dataclass(frozen=True)
class Shape:
    """A family of cells, such as "tetra", with a number of nodes."""

    family: str
    size: int

    @property
    def name(self) -> str:
        return self.family + (str(self.size) if self.is_curved else "")

    @property
    def linear(self) -> "Shape":
        return Shape(self.family, _SIZES[self.family][0])

    @property
    def quadratic(self) -> "Shape":
        return Shape(self.family, _SIZES[self.family][-1])

    @property
    def is_curved(self) -> bool:
        return self != self.linear

    @property
    def dimension(self) -> int:
        return 0 if self.family == "vertex" else self.nodes.shape[1]

    @property
    def is_simplex(self) -> bool:
        return self.linear.size == self.dimension + 1

    @property
    def facets(self) -> list[list[int]]:
        return _lists(_FAMILIES[self.family][1])

    @property
    def between(self) -> list[list[int]]:
        """For each node, the corners that it lies in the middle of."""
        corners = [[corner] for corner in range(self.linear.size)]
        return (corners + _lists(_FAMILIES[self.family][2]))[: self.size]

    @property
    def nodes(self) -> Floats:
        corners = np.array(_lists(_FAMILIES[self.family][0]), dtype=float)
        return np.array([corners[among].mean(axis=0) for among in self.between])

    def basis(self, at: Floats, derivative: int | None = None) -> Floats:
        """Shape functions, or their slopes along an axis, as (point, node). Not for wedges or pyramids."""
        degree = 1 + self.is_curved
        powers = np.array(list(itertools.product(range(degree + 1), repeat=self.dimension)))
        if self.is_simplex:
            powers = powers[powers.sum(axis=1) <= degree]
        elif self.size < len(powers):
            powers = powers[(powers == 2).sum(axis=1) <= 1]
        inverse = np.linalg.inv((self.nodes[:, None] ** powers).prod(axis=2))
        if derivative is None:
            return np.asarray((at[:, None] ** powers).prod(axis=2) @ inverse)
        lowered = np.maximum(powers - np.eye(self.dimension, dtype=int)[derivative], 0)
        return np.asarray((at[:, None] ** lowered).prod(axis=2) * powers[:, derivative] @ inverse)


SHAPES = {(shape := Shape(family, size)).name: shape for family, sizes in _SIZES.items() for size in sizes}
FACET_SHAPES = {2: SHAPES["line"], 3: SHAPES["triangle"], 4: SHAPES["quad"]}


# Gmsh's order, which it also leaves in some other formats.
GMSH_NODES = {
    "pyramid": "0 1 2 3 4 01 03 04 12 14 23 24 34 0123",
    "wedge": "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 0134 0235 1245",
    "hexahedron": "0 1 2 3 4 5 6 7 01 03 04 12 15 23 26 37 45 47 56 67 0123 0145 0347 1256 2367 4567 01234567",
}


def shape_of(cell_type: str) -> Shape:
    if cell_type not in SHAPES:
        raise unusable_cells(cell_type)
    return SHAPES[cell_type]


def unusable_cells(cell_type: str) -> GeometryError:
    return GeometryError(
        f"cells of type {cell_type!r} cannot be used; export triangles, quadrilaterals, tetrahedra, "
        "pyramids, wedges or hexahedra of first or second order"
    )


def node_order(cell_type: str, nodes: str | None) -> Indices:
    """The columns that bring a file's nodes into VTK's order.

    Args:
        cell_type: The name of the shape.
        nodes: The file's nodes, each as the corners that it lies between; None if they are in VTK's order.
    """
    wanted = [set(among) for among in SHAPES[cell_type].between]
    own = [set(among) for among in _lists(nodes)] if nodes else wanted
    return np.array([own.index(among) for among in wanted])
