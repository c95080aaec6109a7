"""The rims of contacts, where other regions join the two sides.

A contact has no thickness in the mesh, so at its rim a third region would touch both sides in one point, and short
them. The faces between regions around the rim, its collar, are therefore opened too. They get the resistance that
lets as much heat past the rim as a joint of the true thickness does.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from .arrays import Floats, Indices
from .cells import CellType
from .facets import Facets, joined, shared_facets
from .interfaces import Sides, pair_keys
from .ties import Tied

# Beside a joint of thickness t, a wedge of angle θ and conductivity k passes (k/θ) ln(L/t) per length of rim. So it
# does without t, behind a skin of its own material that is about t/2 thick at the rim, and tapers off within 3 t.
_SKIN, TAPER = 0.55, 3.0
# A cell that is much larger than t shorts the rim through any thinner skin than this share of its size.
_LEAST_AT_RIM = 1 / 8
# That share falls with the logarithm of the cell's size over t, by this factor, for the heat that passes within the
# cell. It is fitted to joints drawn as blocks, so as to pass a little too little.
_UNRESOLVED = 0.6
# Every opened face keeps a skin of this share of its distance from the rim, so that the matrix is well conditioned.
_LEAST = 1 / 500
# The skin vanishes with the contact. It is at most this many times as thick as a layer of the better conducting side
# that has the contact's resistance.
_THICKEST_SKIN = 10.0
# Cut faces whose centres are this many of their sizes apart may share an edge.
_BESIDE = 1.3
# Of the model's size.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Rim:
    """One contact's rim.

    Attributes:
        rows: The facets of its collar, among `Openings.sides`, or the numbers of its cut faces.
        distances: From the rim to each corner of these; of a cut face, to its centre.
        tied: The same for the pieces of tied faces.
    """

    rows: Indices
    distances: Floats
    tied: "Rim | None" = None

    def resistances(
        self, distances: Floats, sides: Floats, resistance: float, thickness: float | None, better: float
    ) -> Floats:
        """What the collar adds at points of its facets, in m²·K/W.

        Args:
            distances: Of the points from the rim, as (facet, point).
            sides: The two conductivities at each facet. The skin is of the poorer one, and between equals there is none.
            resistance: The contact's.
            thickness: The joint's. Without it, only the cells' own size keeps its sides apart.
            better: The larger conductivity of the contact's two sides.
        """
        sizes, (poorer, richer) = (
            self.distances.max(axis=1, keepdims=True),
            np.sort(sides)[:, :, None].swapaxes(0, 1),
        )
        skins = _SKIN * np.maximum((thickness or 0.0) - distances / TAPER, 0.0)
        least = np.zeros_like(sizes)
        if self.distances.shape[1] > 1:  # Cut faces have resistances of their own.
            within = np.log(np.maximum(sizes / (thickness or np.inf) / 4, 1.0))
            is_at_rim = self.distances.min(axis=1, keepdims=True) == 0
            skins = np.maximum(skins, is_at_rim * sizes * _LEAST_AT_RIM / (1 + _UNRESOLVED * within))
            least = _LEAST * np.maximum(sizes, sizes[sizes > 0].min(initial=np.inf))
        most = _THICKEST_SKIN * resistance * better
        by_contrast = np.minimum(skins, most) * (1 / poorer - 1 / richer)
        return np.asarray(np.maximum(by_contrast, np.minimum(least, most) / poorer))


@dataclass(frozen=True)
class Openings:
    """Where the temperature may jump.

    Attributes:
        sides: The facets of all contacts, and then those of the collars alone. On a grid, none.
        nodes: Those of their corners that each side has its own copy of.
    """

    sides: Sides
    nodes: Indices
    rims: dict[frozenset[str], Rim]


def find_openings(
    points: Floats,
    cells: Indices,
    cell_type: CellType,
    regions: Indices,
    interfaces: Mapping[frozenset[str], Sides],
    numbers: Mapping[frozenset[str], Sequence[int]],
    reaches: Mapping[frozenset[str], float],
    tied: Tied | None,
) -> Openings:
    """A collar has the facets that touch its rim, and those within its reach. `numbers` has each contact's regions."""
    lowest, highest = np.full(len(points), regions.max()), np.zeros(len(points), dtype=int)
    np.minimum.at(lowest, cells, regions[:, None])
    np.maximum.at(highest, cells, regions[:, None])
    borders = shared_facets(cells, cell_type, np.flatnonzero(lowest < highest))
    firsts, seconds = zip(*interfaces.values(), strict=True)
    in_contacts = joined(firsts), joined(seconds)
    is_bonded = regions[borders[0].cells] != regions[borders[1].cells]
    is_bonded &= ~np.isin(pair_keys(*borders, len(cells)), pair_keys(*in_contacts, len(cells)))
    one, other = (joined([first, then[is_bonded]]) for first, then in zip(in_contacts, borders, strict=True))
    corners, fillings = one.nodes(cells), regions[np.column_stack([one.cells, other.cells])]

    rims, nodes = {}, [in_contacts[0].nodes(cells).ravel()]
    for pair, (first, _) in interfaces.items():
        own, reach, slack = numbers[pair], reaches.get(pair, 0.0), 0.0
        of_others = cells[~np.isin(regions, own)]
        on_rim = points[np.intersect1d(first.nodes(cells), of_others)]
        if tied:
            gaps = tied.gaps[np.isin(tied.regions, own).any(axis=1)]
            slack = float(gaps.max(initial=0.0) + _ROUNDING * np.ptp(points))
            on_rim = _tied_rim(tied, own, points[first.nodes(cells)], points[np.unique(of_others)], slack)
        if not len(on_rim):
            continue
        rim = _collar(tree := scipy.spatial.KDTree(on_rim), points[corners], fillings, own, reach, slack)
        nodes.append(corners[rim.rows][rim.distances <= reach])
        on_ties = _collar(tree, tied.corners, tied.regions, own, reach, slack) if tied else None
        rims[pair] = replace(rim, tied=on_ties)
    used = np.unique(np.concatenate([np.arange(len(in_contacts[0])), *(rim.rows for rim in rims.values())]))
    rims = {
        pair: replace(rim, rows=np.searchsorted(used, rim.rows))
        for pair, rim in rims.items()
        if len(rim.rows) or (rim.tied and len(rim.tied.rows))
    }
    return Openings((one[used], other[used]), np.concatenate(nodes), rims)


def _collar(rim: Any, corners: Floats, sides: Indices, own: Sequence[int], reach: float, slack: float) -> Rim:
    """Among faces with these corners and these regions on their sides. `rim` is a tree of its points."""
    distances = rim.query(corners)[0]
    distances[distances <= slack] = 0.0
    is_border = (sides[:, 0] != sides[:, 1]) & ~np.isin(sides, own).all(axis=1)
    rows = np.flatnonzero((distances.min(axis=1) <= reach) & is_border)
    return Rim(rows, distances[rows])


def _tied_rim(tied: Tied, own: Sequence[int], shared: Floats, others: Floats, slack: float) -> Floats:
    """The corners of a contact's pieces and `shared` facets that touch a third region, by a tie or at its nodes."""
    dimension, is_beside = others.shape[1], np.isin(tied.regions, own).sum(axis=1) == 1
    joint = np.vstack([each.reshape(-1, dimension) for each in (shared, tied.corners[tied.between(own)])])
    third = np.vstack([others, tied.corners[is_beside].reshape(-1, dimension)])
    return np.asarray(joint[scipy.spatial.KDTree(third).query(joint)[0] <= slack])


def find_cut_openings(
    faces: Any,
    regions: Indices,
    interfaces: Mapping[frozenset[str], Sides],
    reaches: Mapping[frozenset[str], float],
) -> Openings:
    """Cut cells of two regions share no nodes, so nothing has to be opened."""
    fillings, rims = np.where(faces.cells >= 0, regions[faces.cells], -1), {}
    for pair, (joint, _) in interfaces.items():
        numbers = joint.corners[:, 0]
        own = fillings[numbers[0]]
        is_border = (fillings[:, 1] >= 0) & (fillings[:, 0] != fillings[:, 1])
        rows = np.flatnonzero(is_border & ~np.isin(fillings, own).all(axis=1))
        centres, near = faces.centres[rows], _BESIDE * np.sqrt(faces.areas[rows])
        # A face lies at the rim if the joint, and a face of each side with a third region, are within about a cell.
        at_rim = np.ones(len(rows), dtype=bool)
        for among in (
            faces.centres[numbers],
            *(centres[(fillings[rows] == each).any(axis=1)] for each in own),
        ):
            at_rim &= scipy.spatial.KDTree(among).query(centres)[0] < near
        if at_rim.any():
            distances = scipy.spatial.KDTree(centres[at_rim]).query(centres)[0]
            within = distances <= reaches.get(pair, 0.0)
            rims[pair] = Rim(rows[within], distances[within, None])
    none = Facets(np.zeros(0, dtype=int), np.zeros((0, 1), dtype=int))
    return Openings((none, none), none.cells, rims)
