"""What every rank knows of the whole mesh: its names, facets and symmetry."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Protocol

import numpy as np

from .arrays import Floats, Indices, Mask
from .cells import CELL_TYPES, CellType
from .errors import ProblemError
from .facets import Facets, bodies, find_facets, joined
from .interfaces import Sides, interface, open_interfaces, other_sides, swapped
from .rims import Openings, find_cut_openings, find_openings
from .ties import Tied, lay_out_ties

type Symmetry = Literal["planar", "axisymmetric", "3d"]


class MeshData(Protocol):
    """A mesh as plain arrays. `somatherm.geometries.TaggedMesh` is one, and describes the fields."""

    @property
    def points(self) -> Floats: ...
    @property
    def cells(self) -> Indices: ...
    @property
    def cell_type(self) -> str: ...
    @property
    def cell_regions(self) -> Indices: ...
    @property
    def region_names(self) -> tuple[str, ...]: ...
    @property
    def surfaces(self) -> Mapping[str, Indices]: ...
    @property
    def symmetry(self) -> Symmetry: ...
    @property
    def depth(self) -> float: ...
    @property
    def mirrors(self) -> tuple[int, ...]: ...


class CutFaceData(Protocol):
    """As `somatherm.geometries.tagged.CutFaces`."""

    @property
    def cells(self) -> Indices: ...
    @property
    def areas(self) -> Floats: ...
    @property
    def centres(self) -> Floats: ...
    @property
    def normals(self) -> Floats: ...
    @property
    def spreads(self) -> Floats: ...
    @property
    def samples(self) -> Floats: ...
    @property
    def lengths(self) -> Floats: ...


@dataclass(frozen=True)
class Cut:
    """A grid's cut cells, with their corners in DOLFINx's order. `somatherm.geometries.tagged.CutCells` has the rest."""

    faces: CutFaceData
    shares: Floats
    cell_nodes: Indices
    anchors: Floats
    anchor_faces: Indices


@dataclass(frozen=True)
class Walls:
    """The walls of transparent regions, as `somatherm.geometries.sight.Enclosure` describes them."""

    facets: Indices
    patches: Indices
    exchange_areas: Floats
    widest_gap: float


@dataclass(frozen=True)
class Layout:
    """Names and symmetry of a mesh, by the input's cell numbers.

    Attributes:
        facets: Every facet that belongs to a named surface, once; a tied one, once more for each covered part.
        surfaces: For each surface, its places in `facets`. Surfaces may overlap.
        interior: Which of `facets` lie between two cells, or are covered parts.
        interfaces: Both sides of each contact's shared facets; it may have none but tied ones.
        openings: Those, and the faces around their rims; None without contacts.
        split: The places of those of `facets` that lie in a contact, and their other sides.
        cell_bodies: The connected body of each cell; contacts and ties connect.
        facet_regions: The region whose surface each facet is; at a wall, the solid one.
        view_factors, gaps: For each facet, how much of the room it sees, and how far it is from a face opposite.
        cut: None if the cells conform to the regions. Otherwise `facets` are all of its faces.
        tied: None if cells that touch share their nodes.
    """

    cell_type: CellType
    region_names: tuple[str, ...]
    cell_regions: Indices
    cell_bodies: Indices
    facets: Facets
    surfaces: dict[str, Indices]
    interior: Mask
    interfaces: dict[frozenset[str], Sides]
    openings: Openings | None
    split: tuple[Indices, Facets]
    symmetry: Symmetry
    depth: float
    mirrors: tuple[int, ...]
    facet_regions: Indices
    view_factors: Floats
    gaps: Floats
    enclosure: Walls | None
    cut: Cut | None
    tied: Tied | None


def lay_out(
    data: MeshData,
    contacts: Sequence[tuple[str, str]],
    enclosure: Any,
    outlook: Any,
    reaches: Mapping[frozenset[str], float],
) -> tuple[Layout, Floats, Indices]:
    """The layout, with the points and cells to hand to DOLFINx: in its order, opened along contacts."""
    cell_type, given = CELL_TYPES[data.cell_type], getattr(data, "cut", None)
    points, order = data.points, np.argsort(cell_type.vtk_order)
    cells: Indices = data.cells[:, order].astype(np.int64)
    cut = given and Cut(given.faces, given.shares[:, order], cells, given.anchors, given.anchor_faces)
    nothing = np.empty((0, 1 if cut else cell_type.facet_corners.shape[1]), np.int64)
    ties, tied = getattr(data, "ties", None), None
    asked = [
        ties.corners if ties else nothing,
        enclosure.walls if enclosure else nothing,
        outlook.faces if outlook else nothing,
        *data.surfaces.values(),
    ]
    if cut:
        sides = cut.faces.cells
        facets, places = Facets(sides[:, 0], np.arange(len(sides))[:, None]), np.vstack(asked).ravel()
        interior = sides[:, 1] >= 0
    else:
        facets, places, sharing = find_facets(cells, cell_type, np.vstack(asked))
        interior = sharing > 1
    in_ties, walls, looking, *named = np.split(places, np.cumsum([len(rows) for rows in asked[:-1]]))
    surfaces = {name: np.unique(part) for name, part in zip(data.surfaces, named, strict=True)}
    if ties:
        tied, again = lay_out_ties(data, in_ties, surfaces, len(facets))
        facets, interior = joined([facets, facets[again]]), np.append(interior, np.ones(len(again), bool))
    for name, part in surfaces.items():
        if len(part) == 0 or part[0] < 0:
            raise ProblemError(f"surface {name!r} is empty or has facets that lie on no cell")

    interfaces = {}
    for one, other in contacts:
        pair = (data.region_names.index(one), data.region_names.index(other))
        if cut:
            between = facets[
                interior & (np.sort(data.cell_regions[sides], axis=1) == sorted(pair)).all(axis=1)
            ]
        both = (between, between) if cut else interface(cells, cell_type, data.cell_regions, pair)
        if len(both[0]) == 0 and not (tied and tied.between(pair).any()):
            raise ProblemError(f"regions {one!r} and {other!r} share no face, so they have no contact")
        interfaces[frozenset((one, other))] = both
    openings, split = None, (places[:0], facets[places[:0]])
    if interfaces and cut:
        openings = find_cut_openings(cut.faces, data.cell_regions, interfaces, reaches)
    elif interfaces:
        numbers = {pair: [data.region_names.index(name) for name in pair] for pair in interfaces}
        openings = find_openings(
            points, cells, cell_type, data.cell_regions, interfaces, numbers, reaches, tied
        )
        solid = np.full(len(facets), -1)
        solid[walls] = enclosure.regions if enclosure else []
        in_contacts = sum(len(one) for one, _ in interfaces.values())
        split = _choose_sides(facets, cells, data.cell_regions, solid, openings.sides, in_contacts)

    regions, view_factors, gaps = (
        data.cell_regions[facets.cells],
        np.ones(len(facets)),
        np.full(len(facets), np.inf),
    )
    if enclosure:
        regions[walls] = enclosure.regions
    if outlook:
        view_factors[looking], gaps[looking] = outlook.view_factors, outlook.gaps
    layout = Layout(
        cell_type=cell_type,
        region_names=data.region_names,
        cell_regions=data.cell_regions,
        cell_bodies=bodies(cells, sides[interior] if cut else tied.cells if tied else None),
        facets=facets,
        surfaces=surfaces,
        interior=interior,
        interfaces=interfaces,
        openings=openings,
        split=split,
        symmetry=data.symmetry,
        depth=data.depth,
        mirrors=data.mirrors,
        facet_regions=regions,
        view_factors=view_factors,
        gaps=gaps,
        enclosure=enclosure
        and Walls(walls, enclosure.patches, enclosure.exchange_areas, enclosure.widest_gap),
        cut=cut,
        tied=tied,
    )
    if openings and not cut:
        # Unlike meshes share the nodes that happen to coincide, and each of those would short a contact.
        seam = np.append(openings.nodes, ties.corners) if ties else openings.nodes
        points, cells = open_interfaces(points, cells, cell_type, openings.sides, seam)
    return layout, points, cells


def _choose_sides(
    facets: Facets, cells: Indices, regions: Indices, solid: Indices, opened: Sides, in_contacts: int
) -> tuple[Indices, Facets]:
    """Turn the opened ones of `facets` to a side that no numbering of the cells decides, and return `Layout.split`.

    That is the `solid` region of a wall, and else the earlier region. The first of the opened facets lie in contacts.
    """
    places, rows, both = other_sides(facets, cells, opened)
    one, other = (regions[side.cells] for side in both)
    near, far = swapped(both, np.where(solid[places] >= 0, other == solid[places], other < one))
    facets.cells[places], facets.corners[places] = near.cells, near.corners
    return places[rows < in_contacts], far[rows < in_contacts]
