"""The points at which temperatures are read, so that every figure of a place comes from the same ones."""

from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Literal

import basix
import numpy as np

from ..arrays import Floats, Indices
from ..crests import CrestSearch, Patches
from ..probes import Probes
from ..traces import facet_rule
from .system import HeatSystem, State

type Place = tuple[Literal["region", "surface", "under", "probe"], str | int]


class ReadingPoints:
    """This rank's nodes, the nodes of the coatings' outer faces, and the probes, as one vector.

    Only maxima are taken over it, so several ranks may have the same point.

    Args:
        coated: The surfaces that have a coating. They are read on its outer face.
        probes: Each belongs to the regions and bare surfaces that it lies in, too.

    Attributes:
        of: Each place's points. A probe goes by its number, and "under" is the body's side of a coated surface.
        patches: The cells or facets between those points, where the field is quadratic.
        made_of: For each region, its points and those of the coatings on it.
    """

    def __init__(
        self, system: HeatSystem, coated: Collection[str] = (), probes: Probes | None = None
    ) -> None:
        self._system, self._probes = system, probes
        space, layout = system.space, system.space.domain.layout
        cell, nodes = space.cell_type, len(space.global_dofs)
        is_coated = np.zeros(len(layout.facets), dtype=bool)
        is_outer = is_coated.copy()
        for name, facets in layout.surfaces.items():
            is_coated[facets] |= name in coated
            is_outer[facets] |= name in coated or layout.cut is not None
        self._outer = np.flatnonzero(is_outer)
        element = basix.create_element(
            basix.ElementFamily.P, cell.facet_shape, space.degree, basix.LagrangeVariant.equispaced
        )
        self._to_nodes = (
            np.eye(1) if layout.cut else np.linalg.pinv(element.tabulate(0, facet_rule(space)[0])[0, :, :, 0])
        )
        outer_nodes = nodes + np.arange(len(self._outer) * len(self._to_nodes)).reshape(
            -1, len(self._to_nodes)
        )
        first_probe = nodes + outer_nodes.size
        self.size = first_probe + (len(probes.owners) if probes else 0)

        patches: dict[Place, Patches] = {}
        self.of: dict[Place, Indices] = {}
        for index, name in enumerate(layout.region_names):
            patches["region", name] = Patches(
                cell.element.cell_type, space.cell_dofs[space.domain.cell_regions == index]
            )
            self.of["region", name] = space.region_nodes[name]
        for name, facets in layout.surfaces.items():
            outer = outer_nodes[np.searchsorted(self._outer, facets[is_outer[facets]])]
            if layout.cut:
                bare = space.surface_nodes[name][: 0 if is_coated[facets].any() else None]
            else:
                on_facets = space.facet_dofs(facets[~is_coated[facets]])
                patches["surface", name] = Patches(cell.facet_shape, np.vstack([on_facets, outer]))
                bare = np.flatnonzero(space.mark(on_facets))
            self.of["surface", name] = np.append(bare, outer)
            if is_coated[facets].any():
                self.of["under", name] = space.surface_nodes[name]
                if not layout.cut:
                    patches["under", name] = Patches(cell.facet_shape, space.facet_dofs(facets))
        self._facets = {} if layout.cut else {place: each.nodes for place, each in patches.items()}
        self.patches = patches if space.degree == 2 else {}
        owned = np.arange(space.size)
        if probes:
            for place, points in self.of.items():
                inside = probes.within(np.isin(owned, points))
                self.of[place] = np.append(points, first_probe + np.flatnonzero(inside))
            for number in np.unique(probes.owners).tolist():
                self.of["probe", number] = first_probe + np.flatnonzero(probes.owners == number)
        self.made_of = {
            name: np.union1d(
                np.append(
                    self.of["region", name],
                    np.flatnonzero(space.with_ghosts(np.isin(owned, self.of["region", name]) * 1.0)),
                ),
                outer_nodes[layout.facet_regions[self._outer] == index],
            )
            for index, name in enumerate(layout.region_names)
        }

    @cached_property
    def crest_search(self) -> CrestSearch:
        """Its sets are numbered as `patches` are ordered."""
        return CrestSearch(list(self.patches.values()))

    @cached_property
    def coordinates(self) -> Floats:
        """Those of this rank's nodes and their ghosts. All ranks must ask together."""
        space = self._system.space
        return np.column_stack([space.with_ghosts(along) for along in space.points.T])

    def regions_at(self, places: Iterable[Place]) -> set[str]:
        """The regions that the places are, lie in, or are faces of."""
        layout, found = self._system.space.domain.layout, set[str]()
        for kind, name in places:
            if kind == "region":
                found.add(str(name))
                continue
            # A surface's edge may touch further regions, so a region must hold some whole facet of it.
            patches = self._facets.get((kind, name), self.of[kind, name][:, None])
            found |= {
                each for each in layout.region_names if np.isin(patches, self.made_of[each]).all(axis=1).any()
            }
        return set().union(*self._system.comm.allgather(found))

    def errors(self, at_nodes: Floats) -> Floats:
        """At all points, from the sizes of errors at the owned nodes. The coatings' outer faces get none."""
        errors = np.zeros(self.size)
        errors[: len(at_nodes)] = at_nodes
        if self._probes and len(self._probes.owners):
            errors[-len(self._probes.owners) :] = self._probes.around(at_nodes)
        return errors

    def load_at(self, point: int) -> Floats:
        """A unit load at one of this rank's points, which the other ranks give as -1. On a coating, it covers a facet."""
        space, trace = self._system.space, self._system.trace
        load, nodes = 1.0 * (np.arange(space.size) == point), len(space.global_dofs)
        beyond = max(space.comm.allgather(point - nodes))
        if (side := beyond - len(self._outer) * len(self._to_nodes)) >= 0 and self._probes:
            return self._probes.load_at(side)
        if beyond >= 0:
            return trace.sample.transposed(1.0 * (trace.facets == self._outer[beyond // len(self._to_nodes)]))
        return load

    @property
    def is_linear(self) -> bool:
        """Whether the points follow from the solved field alone, without the surface laws."""
        return not len(self._outer) and self._system.space.domain.layout.cut is None

    def read_state(self, state: State) -> Floats:
        as_read = self._system.as_read(state)
        return self.read(state.temperature, as_read.temperature, as_read.exchange.outer)

    def read_linearly(self, field: Floats) -> Floats:
        return self.read(field, field, np.zeros(0))

    def read(self, solved: Floats, nodal: Floats, outer: Floats) -> Floats:
        """The vector for a field as solved and as read, and the temperatures that the surroundings see."""
        system = self._system
        parts = [system.space.with_ghosts(nodal)]
        if len(self._outer):
            at_points = np.concatenate(system.comm.allgather(outer)).reshape(-1, self._to_nodes.shape[1])
            parts.append((at_points[self._outer] @ self._to_nodes.T).ravel())
        if self._probes and len(self._probes.owners):
            parts.append(self._probes.all_sides(system.for_probes(solved, nodal)))
        return np.concatenate(parts)
