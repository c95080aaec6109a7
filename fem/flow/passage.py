"""The part of a domain that a liquid flows through: its cells, walls, inlet and outlet."""

import basix
import dolfinx
import numpy as np

from ..arrays import Floats, Indices, Mask
from ..errors import ProblemError
from ..facets import bodies
from ..parallel import from_root, largest, total
from ..space import Space
from ..ties import refuse_on_ties
from .facet_rule import FacetRule
from .problem import FlowProblem


class Passage:
    """Where a problem's liquid is. Arrays over nodes cover all local nodes of the quadratic `space`.

    Attributes:
        cells: Which local cells hold liquid.
        wet: Which nodes do.
        on_wall: Which nodes the liquid sticks to.
        held: For each node and axis, whether that component of the velocity is given.
    """

    def __init__(self, space: Space, problem: FlowProblem) -> None:
        self.space, self.domain, self.comm = space, space.domain, space.comm
        self._check_names(problem)
        self.cells = self.domain.cells_of(problem.regions)
        self.wet = self._marked(space.cell_dofs[self.cells])

        topology, dimension = self.domain.mesh.topology, self.domain.dimension
        topology.create_connectivity(dimension, dimension - 1)
        per_cell = len(space.cell_type.facet_corners)
        self._facets = topology.connectivity(dimension, dimension - 1).array.reshape(-1, per_cell)
        self._counter = dolfinx.la.vector(topology.index_map(dimension - 1))
        border = self.cells[:, None] & (self._count(self._facets[self.cells]) == 1)
        inlet, outlet = self._opening(problem.inlet, border), self._opening(problem.outlet, border)
        if total(self.comm, (inlet & outlet).astype(float)):
            raise ProblemError("the inlet and the outlet overlap")

        self._walls = border & ~inlet & ~outlet
        self.held = np.zeros((len(self.wet), dimension), dtype=bool)
        corners = self.domain.cell_nodes()[:, space.cell_type.facet_corners]
        rounding = 1e-10 * largest(self.comm, np.abs(corners))
        for axis in (*self.domain.layout.mirrors, *([0] if self.domain.is_axisymmetric else [])):
            slipping = self._walls & (np.abs(corners[..., axis]) <= rounding).all(axis=2)
            self.held[:, axis] = self._nodes_on(slipping)
            self._walls &= ~slipping
        self.on_wall = self._nodes_on(self._walls)
        self.held[self.on_wall | self._nodes_on(inlet) | ~self.wet] = True
        self.inlet, self.outlet = FacetRule(space, np.argwhere(inlet)), FacetRule(space, np.argwhere(outlet))
        self._check_drained(outlet.any(axis=1))

    def wall(self, surface: str) -> FacetRule:
        """The part of a named surface that the liquid sticks to, seen from the liquid."""
        if surface not in self.wall_names():
            known = ", ".join(self.wall_names()) or "none"
            raise ProblemError(f"surface {surface!r} is no wall of the flow; its named walls are: {known}")
        return FacetRule(self.space, np.argwhere(self._walls & self._named((surface,))))

    def wall_names(self) -> list[str]:
        """The named surfaces that the liquid sticks to, at least in part."""
        return [
            name
            for name in self.domain.layout.surfaces
            if total(self.comm, (self._walls & self._named((name,))).astype(float))
        ]

    def wetted_perimeter(self, opening: FacetRule) -> float:
        """The length of wall around the whole body's inlet or outlet."""
        cell_type, dimension = self.space.cell_type, self.domain.dimension
        points = self.domain.points_in_cells(cell_type.element.points, opening.cells)
        on_rim = np.zeros(opening.dofs.shape, dtype=bool)
        np.put_along_axis(on_rim, cell_type.facet_nodes[opening.sides], True, axis=1)
        on_rim &= self.on_wall[opening.dofs]
        if dimension == 2:
            return total(self.comm, self.domain.weight_at(points[on_rim]))
        first, last = np.transpose(basix.topology(cell_type.element.cell_type)[1])
        middle = len(cell_type.corners) + np.arange(len(first))

        def chord(one: Indices, other: Indices) -> Floats:
            return np.asarray(np.linalg.norm(points[:, one] - points[:, other], axis=2))

        # Huygens' rule for the length of an arc.
        arcs = (4 * (chord(first, middle) + chord(middle, last)) - chord(first, last)) / 3
        return total(self.comm, (arcs * self.domain.weight_at(points[:, middle]))[on_rim[:, middle]])

    def _marked(self, dofs: Indices) -> Mask:
        return self.space.with_ghosts(self.space.mark(dofs).astype(float)) > 0

    def _nodes_on(self, chosen: Mask) -> Mask:
        cells, sides = np.nonzero(chosen)
        return self._marked(self.space.cell_dofs[cells[:, None], self.space.cell_type.facet_nodes[sides]])

    def _count(self, facets: Indices) -> Floats:
        """How often all ranks together list each (cell, local facet)."""
        self._counter.array[:] = np.bincount(facets.ravel(), minlength=len(self._counter.array))
        self._counter.scatter_reverse(dolfinx.la.InsertMode.add)
        self._counter.scatter_forward()
        return np.array(self._counter.array[self._facets])

    def _named(self, surfaces: tuple[str, ...]) -> Mask:
        cells, sides = np.vstack([self.domain.surface_entities(name) for name in surfaces]).T
        return self._count(self._facets[cells, sides]) > 0

    def _opening(self, surfaces: tuple[str, ...], border: Mask) -> Mask:
        named = self._named(surfaces)
        if total(self.comm, (named & ~border).astype(float)):
            raise ProblemError(
                f"{', '.join(surfaces)}: an inlet or outlet must lie wholly on the liquid, and on the "
                "outside of the model"
            )
        return named

    def _check_names(self, problem: FlowProblem) -> None:
        layout = self.domain.layout
        for kind, names, known in (
            ("region", problem.regions, layout.region_names),
            ("surface", problem.inlet + problem.outlet, tuple(layout.surfaces)),
        ):
            for name in names:
                if name not in known:
                    raise ProblemError(
                        f"the mesh has no {kind} {name!r}; it has: {', '.join(known) or 'none'}"
                    )
        if layout.tied:
            refuse_on_ties(layout.tied.regions, layout.region_names, problem.regions, "holds a flow")
        for pair in layout.interfaces:
            if pair <= set(problem.regions):
                raise ProblemError(
                    f"the liquid cannot cross the contact between {' and '.join(sorted(pair))}"
                )

    def _check_drained(self, at_outlet: Mask) -> None:
        """Liquid that is sealed off from the outlet has no definite pressure."""
        corners = self.space.cell_dofs[self.cells, : len(self.space.cell_type.corners)]
        parts = self.comm.gather((self.space.global_dofs[corners], at_outlet[self.cells]))

        def is_drained() -> bool:
            assert parts is not None
            cells, open_cells = (np.concatenate(column) for column in zip(*parts, strict=True))
            labels = bodies(cells)
            return bool(np.isin(labels, labels[open_cells]).all())

        if not from_root(self.comm, is_drained):
            raise ProblemError(
                "part of the liquid has no way to the outlet: leave it out of the flow's regions"
            )
