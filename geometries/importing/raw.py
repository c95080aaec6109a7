"""A mesh as a file gives it, before any check."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from ..errors import GeometryError
from ..tagged import MAX_CELLS, Floats, Indices, Symmetry

type Decoder = Callable[[bytes], str]


@dataclass(frozen=True)
class Elements:
    """Elements of one type, by meshio's name and in VTK's node order."""

    cell_type: str
    nodes: Indices


class Rank(IntEnum):
    """A group's claim to its cells. It becomes a region of those that no higher rank has taken."""

    INTERNAL = 0  # As SPARE, and a pattern with * passes it over.
    SPARE = 1  # No region, unless the case asks for it.
    FALLBACK = 2
    USUAL = 3
    SECTION = 4
    CALLED = 5  # The case uses it as a region.


@dataclass(frozen=True)
class Group:
    """A set that the file names or numbers.

    Attributes:
        members: Places among all elements, counted through the blocks.
        numbers: The numbers that it also answers to.
    """

    name: str
    members: Indices
    numbers: tuple[int, ...] = ()
    rank: Rank = Rank.USUAL


@dataclass(frozen=True)
class Tie:
    """Two surfaces that the file joins, though their meshes may differ.

    Attributes:
        one: The name of a group of facets or of a node set; so is `other`.
        reach: The widest gap that it bridges, in the file's unit; None leaves that to the facets' size.
        conductance: Of the joint, in the file's own units, if the file gives one; NaN if it is not constant.
    """

    name: str
    one: str
    other: str
    reach: float | None = None
    conductance: float | None = None


@dataclass(frozen=True)
class RawMesh:
    """Points with three coordinates in the file's unit, and elements of any dimension.

    Attributes:
        symmetry: What its element types say of a 2D mesh, if they do.
        body_sets: The node sets that are known to hold whole bodies, so that every face among their nodes is meant.
    """

    points: Floats
    blocks: Sequence[Elements]
    groups: Sequence[Group]
    node_sets: dict[str, Indices] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    ties: Sequence[Tie] = ()
    symmetry: Symmetry | None = None
    body_sets: frozenset[str] = frozenset()


def check_count(count: float, what: str = "cells", fix: str = "make the mesh coarser") -> None:
    if count > MAX_CELLS:
        raise GeometryError(f"{count:,.0f} {what} are over the limit of {MAX_CELLS:,}: {fix}")


def places_of(wanted: Indices, numbers: Indices, what: str) -> Indices:
    """Where each wanted number stands among `numbers`, which may be sparse and in any order."""
    order = np.argsort(numbers, kind="stable")
    ordered = numbers[order]
    if (twice := ordered[1:][np.diff(ordered) == 0]).size:
        raise GeometryError(f"{what} {twice[0]} is defined twice; export the mesh again")
    if (missing := wanted[~np.isin(wanted, ordered)]).size:
        raise GeometryError(f"{what} {missing[0]} is used but not defined; the file may be cut short")
    return order[np.searchsorted(ordered, wanted)]


def place_text(point: Floats) -> str:
    """A point in metres, for a message."""
    return f"({', '.join(f'{round(float(x) * 1e3, 6) + 0.0:.4g}' for x in point)}) mm"
