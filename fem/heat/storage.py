"""The heat that regions store beyond what the capacity matrix holds, where their heat capacity follows temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..parallel import total
from ..space import Space
from .enthalpy import Enthalpy, Melting
from .integrals import RegionIntegrals
from .problem import Medium


@dataclass(frozen=True)
class Store:
    """One such region.

    Attributes:
        cells: Which of this rank's cells are its own, and `shares` their volume by node, as (cell, node).
        nodes: Its nodes on this rank, and `volumes` the part of it that each stands for.
    """

    name: str
    enthalpy: Enthalpy
    melting: Melting | None
    cells: Indices
    shares: Floats
    nodes: Indices
    volumes: Floats

    def gain(self, start: Floats, end: Floats) -> Floats:
        """The joules that its nodes take up from one field to another, beyond those of its lowest heat capacity."""
        first, last, enthalpy = start[self.nodes], end[self.nodes], self.enthalpy
        return self.volumes * (enthalpy(last) - enthalpy(first) - enthalpy.least * (last - first))


class Storage:
    """The capacity matrix has each region's lowest heat capacity. The rest of its enthalpy is lumped at the nodes.

    Each node then melts by itself, so a narrow range cannot lock a cell or make it ripple.

    Attributes:
        lumped: The stores whose part of the matrix is lumped too, so that temperatures ahead of a front do not overshoot.
            That keeps the elements' order unless they are quadratic and have triangles.
    """

    def __init__(self, space: Space, integrals: RegionIntegrals, media: Sequence[Medium]) -> None:
        self._space, domain = space, space.domain
        loads = integrals.cells.loads()
        # The corners of a quadratic tetrahedron have negative shares, which would give heat off while they melt.
        shares = np.maximum(loads, 0.0)
        shares *= loads.sum(axis=1, keepdims=True) / np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
        self.stores = []
        for index, (name, medium) in enumerate(zip(domain.layout.region_names, media, strict=True)):
            if enthalpy := medium.enthalpy:
                cells, nodes = np.flatnonzero(domain.cell_regions == index), space.region_nodes[name]
                volumes = space.add_up(space.cell_dofs[cells], shares[cells])[nodes]
                self.stores.append(
                    Store(name, enthalpy, medium.melting, cells, shares[cells], nodes, volumes)
                )
        is_box = space.cell_type.shape in ("quadrilateral", "hexahedron")
        self.lumped = self.stores if space.degree == 1 or is_box else []

    def gain(self, start: Floats, end: Floats) -> Floats:
        """The joules that each node takes up from one field to another."""
        heat = np.zeros_like(start)
        for each in self.stores:
            heat[each.nodes] += each.gain(start, end)
        return heat

    def capacities(self, field: Floats, whole: bool = False) -> Floats:
        """The derivative of `gain`, in J/K. With `whole`, the matrix's part is lumped and added."""
        found = np.zeros_like(field)
        for each in self.stores:
            apparent = each.enthalpy.slope(field[each.nodes])
            found[each.nodes] += each.volumes * (apparent if whole else apparent - each.enthalpy.least)
        return found

    def limited(self, field: Floats, target: Floats) -> Floats:
        """Towards the target, but each node only as far as the heat goes that its present capacity would take.

        Newton's method would otherwise leap over the latent heat and back.
        """
        change = target - field
        for each in self.stores:
            nodes, enthalpy = each.nodes[each.volumes > 0], each.enthalpy
            now, wanted = field[nodes], change[nodes]
            afforded = enthalpy.inverse(enthalpy(now) + enthalpy.slope(now) * wanted) - now
            if enthalpy.front:  # A node that would cross the whole range stops in its middle.
                low, high = enthalpy.front
                ends = np.sort([now, now + afforded], axis=0)
                afforded = np.where((ends[0] < low) & (ends[1] > high), (low + high) / 2 - now, afforded)
            # Where the two agree, the detour through the enthalpy only adds rounding.
            change[nodes] = np.where(np.abs(afforded) < np.abs(wanted) - 1e-10, afforded, wanted)
        return field + change

    def hidden_error(self, field: Floats, error: Floats) -> float:
        """The kelvin that an error of melting nodes comes to, once it has spread over their molten region."""
        found = [0.0]
        for each in self.stores:
            heat = each.volumes * each.enthalpy.slope(field[each.nodes]) * error[each.nodes]
            capacity = each.enthalpy.least * total(self._space.comm, each.volumes)
            found.append(abs(total(self._space.comm, heat)) / capacity)
        return max(found)

    def melted(self, field: Floats) -> dict[str, float]:
        """The molten share of each region that has a melting range."""
        comm = self._space.comm
        return {
            each.name: total(comm, each.volumes * each.melting.fraction(field[each.nodes]))
            / total(comm, each.volumes)
            for each in self.stores
            if each.melting
        }

    def melted_by_cell(self, field: Floats) -> Floats:
        """The same for each cell, and zero in the other regions."""
        values, found = self._space.with_ghosts(field), np.zeros(len(self._space.cell_dofs))
        for each in self.stores:
            if each.melting:
                molten = each.shares * each.melting.fraction(values[self._space.cell_dofs[each.cells]])
                found[each.cells] = molten.sum(axis=1) / np.maximum(each.shares.sum(axis=1), 1e-300)
        return found
