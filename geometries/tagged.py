"""The one thing that every builder and importer returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .ties.cover import Portions, TiedSurface
    from .ties.mortar import Mortar

type Floats = NDArray[np.floating[Any]]
type Indices = NDArray[np.integer[Any]]
type Mask = NDArray[np.bool_]
type Symmetry = Literal["planar", "axisymmetric", "3d"]

MAX_CELLS = 20_000_000


@dataclass(frozen=True, eq=False)
class CutFaces:
    """The pieces of the parts' true surfaces that lie in the cells of a grid, one row for each.

    Each side of a face is read at a point just inside it, behind a resistance that makes up for that depth.

    Attributes:
        cells: The cell on each side; the second is -1 where there is none.
        normals: From the first side to the second.
        spreads: Each face's two main axes, as long as the standard deviation along them.
        samples: Where each side is read, as (face, side, axis).
        lengths: Each side's resistance times its conductivity.
        spots, spot_normals: A point that lies truly on the face, as the centre of a curved one does not.
    """

    cells: Indices
    areas: Floats
    centres: Floats
    normals: Floats
    spreads: Floats
    samples: Floats
    lengths: Floats
    spots: Floats
    spot_normals: Floats


@dataclass(frozen=True, eq=False)
class CutCells:
    """What turns a grid's boxes into parts. Each part has its own copy of every box that it reaches into.

    Attributes:
        shares: How much of each cell is filled, as weights at its corners; all are 1 in a full cell.
        anchors: Where each node's temperature is read: at the node, or if that lies outside its part, at the
            nearest point of the part.
        anchor_faces: The face that each anchor lies on, and its side of that face; -1 inside the part.
        triangles: The parts' surfaces, for rays.
        cell_at: Finds the cell that holds each of some points, or -1.
    """

    shares: Floats
    faces: CutFaces
    anchors: Floats
    anchor_faces: Indices
    triangles: Floats
    cell_at: Callable[[Floats], Indices]


@dataclass(frozen=True, eq=False)
class Ties:
    """Outer facets that conduct to each other without sharing nodes.

    What is tied is decided once, on the file's own facets, so that no refinement changes it.

    Attributes:
        corners: In the form of `TaggedMesh.surfaces`.
        origins: The file's facet that each is a part of.
        pairs: The origins that overlap, the larger first.
        gaps: The widest gap at each origin, or beside it.
        outlines: The places of each origin's corners.
        exposed: The surfaces that mean only the bare part of a tied facet.
        between: Those that mean only the part between certain regions, with a table of these by region and region.
    """

    corners: Indices
    origins: Indices
    pairs: Indices
    gaps: Floats
    outlines: Floats
    exposed: frozenset[str] = frozenset()
    between: Mapping[str, Mask] = field(default_factory=dict)


@dataclass(frozen=True)
class GivenConductance:
    """That of a file's tie between two regions, in units that the file does not state."""

    tie: str
    between: tuple[str, str]
    value: float


@dataclass(frozen=True, eq=False)
class TaggedMesh:
    """A mesh of one cell type, in metres, with named regions and surfaces.

    Attributes:
        points: Coordinates, (count, 2) or (count, 3). Every point belongs to a cell.
        cells: Node numbers of each cell, in VTK's order.
        cell_type: meshio's name: triangle, quad, tetra or hexahedron; or, curved, triangle6, quad9,
            tetra10 or hexahedron27.
        cell_regions: Each cell's index into `region_names`.
        region_names: Every region has at least one cell.
        surfaces: The corner nodes of each surface's facets. Surfaces may overlap or be interior.
            With `cut`, each row holds only the number of one of its faces.
        symmetry: In "axisymmetric", x is the radius.
        depth: The extent out of the plane, for "planar".
        mirrors: Axes whose zero is a plane of symmetry; only their positive side is meshed.
        warnings: What the user should know about this mesh.
        cut: None if the cells conform to the regions.
        findings: What was found in a CAD file, as figures by name.
        ties: None if cells that touch always share their nodes.
        conductances: The joints that the case must give a contact.
    """

    points: Floats
    cells: Indices
    cell_type: str
    cell_regions: Indices
    region_names: tuple[str, ...]
    surfaces: Mapping[str, Indices] = field(default_factory=dict)
    symmetry: Symmetry = "3d"
    depth: float = 1.0
    mirrors: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()
    cut: CutCells | None = None
    findings: Mapping[str, Any] = field(default_factory=dict)
    ties: Ties | None = None
    conductances: tuple[GivenConductance, ...] = ()

    def with_split_facets(self, split: Callable[[Indices], tuple[Indices, Indices]]) -> "TaggedMesh":
        """With surfaces and ties on finer cells. `split` takes facets to their children and each one's parent."""
        if ties := self.ties:
            corners, parents = split(ties.corners)
            ties = replace(ties, corners=corners, origins=ties.origins[parents])
        return replace(
            self, surfaces={name: split(each)[0] for name, each in self.surfaces.items()}, ties=ties
        )

    @cached_property
    def mortar(self) -> "Mortar":
        """Where the tied facets overlap."""
        from .ties.mortar import mortar_of

        return mortar_of(self)

    @cached_property
    def bare(self) -> "Portions":
        """What is left uncovered of each tied facet."""
        from .ties.cover import bare_portions

        return bare_portions(self)

    def tied_surface(self, name: str) -> "TiedSurface":
        from .ties.cover import tied_surface

        return tied_surface(self, name)
