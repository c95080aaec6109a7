"""Quadrature over the overlaps of tied facets, so that no piece crosses an edge of either side's cells."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..importing.quality import body_weight, cell_sizes, facet_sizes
from ..importing.shapes import FACET_SHAPES, SHAPES
from ..rays import unit
from ..tagged import Floats, Indices, TaggedMesh
from ..topology import facet_rows, facet_table
from .overlaps import facing_pairs, overlaps_of
from .tiles import Tiles, tiles_of

_NEWTON_STEPS, _CONVERGED = 8, 1e-11


@dataclass(frozen=True, eq=False)
class Mortar:
    """The pieces in which tied facets overlap. The axes of all arrays are (piece, side, point, axis), or some of these.

    Attributes:
        facets: Rows of `Ties.corners`.
        reference: The points' coordinates within the cells.
        normals: Out of each side's cell.
        areas: Of the whole body, on each side. They differ a little where the two are faceted differently.
        corners: Of the pieces.
        barycentric: Each point's weights on those, as (point, corner).
        weights: Those corners' own weights on the corners of each side's facet, as (piece, side, corner, node).
        gaps: The widest of each piece.
        depths: Each cell's volume over the area of its tied facets.
        facet_areas, facet_centres: Of each row of `Ties.corners`.
        nodes, owners: Its corners, in the order of `weights`, and its cell.
    """

    facets: Indices
    cells: Indices
    reference: Floats
    places: Floats
    normals: Floats
    areas: Floats
    corners: Floats
    barycentric: Floats
    weights: Floats
    gaps: Floats
    depths: Floats
    facet_areas: Floats
    facet_centres: Floats
    nodes: Indices
    owners: Indices

    @property
    def joint_areas(self) -> Floats:
        """As (piece, point). The larger side is the more finely faceted one, and so the truer."""
        return np.asarray(self.areas.max(axis=1))

    @property
    def facet_normals(self) -> Floats:
        """Out of the cells; zero for a facet that is wholly bare."""
        sums = np.zeros(self.facet_centres.shape)
        np.add.at(sums, self.facets, self.normals.mean(axis=2))
        return unit(sums)


def mortar_of(mesh: TaggedMesh) -> Mortar:
    ties, table, weight = mesh.ties, facet_table(mesh.cells, mesh.cell_type), body_weight(mesh)
    assert ties
    rows = facet_rows(table, ties.corners)
    tiles = tiles_of(mesh, table, rows)
    origins, keys = ties.origins[tiles.facets], [len(ties.gaps), 1]
    pairs = facing_pairs(tiles, ties.gaps[origins])
    pairs = np.vstack([pairs, pairs[:, ::-1]])
    pieces = overlaps_of(tiles, pairs[np.isin(origins[pairs] @ keys, ties.pairs @ keys)])

    barycentric, shares = _rule(mesh.points.shape[1])
    along = np.repeat(tiles.normals[pieces.tiles[:, 0]], 2, axis=0)
    both, at = pieces.tiles.ravel(), (barycentric @ pieces.corners).reshape(-1, *barycentric.shape)
    within, places, normals = _on_facets(tiles, both, at, along)
    areas = np.repeat(pieces.areas, 2)[:, None] * shares / np.abs(np.vecdot(normals, along[:, None]))
    areas *= np.broadcast_to(weight(places.reshape(areas.size, -1)), areas.size).reshape(areas.shape)
    linear, facets = tiles.shape.linear, tiles.facets[both]
    corners = SHAPES[mesh.cell_type].nodes[tiles.in_cells[facets, : linear.size]]
    reference = linear.basis(within.reshape(areas.size, -1)).reshape(*areas.shape, -1) @ corners

    outlines = pieces.corners @ tiles.reference[pieces.tiles]
    owners, cells = table.cell[rows], table.cell[rows[facets]]
    facet_areas, volumes = facet_sizes(mesh, table, rows, weight), _volumes(mesh, owners)
    depths = volumes[facets] / np.bincount(owners, facet_areas)[cells]

    def moments(axis: int) -> Floats:
        return facet_sizes(mesh, table, rows, lambda points: weight(points) * points[:, axis])

    def by_side(values: NDArray[Any]) -> NDArray[Any]:
        return values.reshape(-1, 2, *values.shape[1:])

    return Mortar(
        facets=by_side(facets),
        cells=by_side(cells),
        reference=by_side(reference),
        places=by_side(places),
        normals=by_side(normals),
        areas=by_side(areas),
        corners=pieces.corners[:, 0] @ tiles.corners[pieces.tiles[:, 0]],
        barycentric=barycentric,
        weights=linear.basis(outlines.reshape(-1, linear.dimension)).reshape(
            *outlines.shape[:3], linear.size
        ),
        gaps=np.abs(pieces.gaps).max(axis=1),
        depths=by_side(depths),
        facet_areas=facet_areas,
        facet_centres=np.column_stack([moments(axis) for axis in range(places.shape[2])])
        / facet_areas[:, None],
        nodes=table.corners[rows],
        owners=owners,
    )


def _volumes(mesh: TaggedMesh, cells: Indices) -> Floats:
    some = TaggedMesh(mesh.points, mesh.cells[cells], mesh.cell_type, mesh.cell_regions[cells], ())
    return cell_sizes(some, body_weight(mesh))


def _rule(corners: int) -> tuple[Floats, Floats]:
    """Barycentric points and weights that are exact to degree five: Gauss's on a line, and Radon's on a triangle."""
    if corners == 2:
        roots, shares = np.polynomial.legendre.leggauss(3)
        return np.column_stack([1 - roots, 1 + roots]) / 2, shares / 2
    root = np.sqrt(15)
    rings = [near + (1 - 3 * near) * np.eye(3) for near in ((6 - root) / 21, (6 + root) / 21)]
    return np.vstack([np.full(3, 1 / 3), *rings]), np.repeat([270, 155 - root, 155 + root], [1, 3, 3]) / 1200


def _on_facets(tiles: Tiles, chosen: Indices, at: Floats, along: Floats) -> tuple[Floats, Floats, Floats]:
    """Points of tiles, moved `along` onto the true facets: their coordinates within these, places and normals."""
    shape, nodes = tiles.shape, tiles.nodes[tiles.facets[chosen]]
    within, targets = at @ tiles.reference[chosen], at @ tiles.corners[chosen]
    places, normals, left = np.empty_like(targets), np.empty_like(targets), np.arange(len(chosen))
    # As plain polynomials, the facets are several times quicker to evaluate than through their shape functions.
    grid = FACET_SHAPES[2 * shape.dimension].quadratic.nodes
    factors = np.linalg.solve(_monomials(grid)[0], shape.basis(grid)) @ nodes
    for _ in range(_NEWTON_STEPS):
        places[left], *legs = (each @ factors[left] for each in _monomials(within[left]))
        normals[left] = unit(np.cross(legs[0], legs[1]) if len(legs) == 2 else legs[0][..., ::-1] * [1, -1])
        frames = np.stack([*legs, np.broadcast_to(along[left, None], legs[0].shape)], axis=-1)
        steps = np.linalg.solve(frames, (targets[left] - places[left])[..., None])[..., :-1, 0]
        within[left] += steps
        if not len(left := left[np.abs(steps).max(axis=(1, 2)) > _CONVERGED]):
            break
    return within, places, normals


def _monomials(at: Floats) -> list[Floats]:
    """Those up to the square of each coordinate, along the last axis; and their slopes along each coordinate."""
    ones = np.ones_like(at)
    values, slopes = np.stack([ones, at, at * at], axis=-1), np.stack([0 * ones, ones, 2 * at], axis=-1)
    if at.shape[-1] == 1:
        return [values[..., 0, :], slopes[..., 0, :]]
    return [
        (one[..., 0, :, None] * other[..., 1, None, :]).reshape(*at.shape[:-1], 9)
        for one, other in ((values, values), (slopes, values), (values, slopes))
    ]
