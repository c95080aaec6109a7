"""How well a mesh places a front of melting or freezing.

A node stays at the melting temperature while the front crosses the volume that it stands for, so the temperatures
nearby move in stairs. Two meshes often stand on the same stair, and comparing them does not show that error.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..parallel import largest, total
from .solver import HeatSolver
from .system import Stage, State

# By degree: half a stair, over the mean of how far the cells around a node reach beyond the melting range.
_OF_CELLS = {1: 1.0, 2: 2 / 3}
# A node counts as part of a front if its heat of melting makes a stair of this many kelvin.
_LEAST_STAIR = 1e-5
# Such a node is held this many times as firmly as its neighbours pull on it.
_FIRMLY = 1e4


@dataclass(frozen=True)
class Stairs:
    """Half the height of the stairs in one step, in kelvin.

    Attributes:
        nodes: Those at a moving front.
        heights: At each node, for the cold side and for the warm side.
        typical: The mean over the fronts, of the higher side.
    """

    nodes: Mask
    heights: Floats
    typical: float


class Fronts:
    """Follows the error that the stairs leave at each node, through a run of the loaded problem."""

    def __init__(self, solver: HeatSolver) -> None:
        self._solver, self._space, interior = solver, solver.space, solver.system.interior
        self._stores = (
            [each for each in interior.storage.stores if each.enthalpy.front] if interior.storage else []
        )
        self._conductances = [interior.least_conductances(each.name)[each.nodes] for each in self._stores]

    def stairs(self, start: Floats, end: Floats, seconds: float) -> Stairs:
        space, in_parts = self._space, self._solver.system.trace.in_parts
        heights, moving, sums = np.zeros((2, space.size)), np.zeros(space.size, dtype=bool), np.zeros(2)
        for store, conductances in zip(self._stores, self._conductances, strict=True):
            assert store.enthalpy.front
            (low, high), nodes, dofs = store.enthalpy.front, store.nodes, space.cell_dofs[store.cells]
            first, last = (store.enthalpy(np.clip(each[nodes], low, high)) for each in (start, end))
            watts = store.volumes * (last - first) / seconds
            values = space.with_ghosts(in_parts(end))[dofs]
            beyond = np.maximum([low - values.min(axis=1), values.max(axis=1) - high], 0.0)
            sides = np.array([space.add_up(dofs, store.shares * each[:, None])[nodes] for each in beyond])
            sides *= _OF_CELLS[space.degree] / np.maximum(store.volumes, 1e-300)
            # A front within the first node's volume has no cell that reaches beyond it, but its heat tells the gradient.
            driven = watts / np.maximum(2 * conductances, 1e-300)
            is_moving = np.abs(driven) > _LEAST_STAIR
            sides = np.maximum(sides, [-driven, driven]) * is_moving
            sides *= sides / (sides + high - low)  # A range that spans several nodes rounds the stairs off.
            sums += [total(space.comm, np.abs(watts) * each) for each in (sides.max(axis=0), 1.0)]
            sides[1, watts < 0] = (
                0.0  # What a freezing front is about to reach is cooling, and has had its peak.
            )
            heights[:, nodes] = np.maximum(heights[:, nodes], sides)
            moving[nodes[is_moving]] = True
        return Stairs(moving, heights, float(sums[0] / sums[1]) if sums[1] else 0.0)

    def spread(self, errors: Floats | None, stairs: Stairs, state: State, seconds: float) -> Floats | None:
        """The errors of both sides a step later: held at the fronts, they diffuse from there as temperatures do."""
        if errors is None and not stairs.typical:
            return None
        system, newton = self._solver.system, self._solver.newton
        capacity, holding = system.interior.capacity(), np.zeros(self._space.size)
        for store, conductances in zip(self._stores, self._conductances, strict=True):
            holding[store.nodes] += _FIRMLY * (conductances + store.enthalpy.least * store.volumes / seconds)
        holding *= stairs.nodes
        loads = holding * stairs.heights
        if errors is not None:
            loads += [capacity(each) / seconds for each in errors]
        scales = tuple(np.divide(system.interior.heat_capacities, seconds))
        stage = Stage(terms=[(1 / seconds, capacity)], scales=scales)
        with newton.unchanged():
            found = newton.inverse(system.linearise(state, stage, holding), for_many=False)(loads)
        return found if largest(self._space.comm, np.abs(found)) > _LEAST_STAIR else None

    def at_nodes(self, errors: Floats, field: Floats) -> Floats:
        """Each node has the error of the side that it is on."""
        lows, highs = np.transpose([each.enthalpy.front for each in self._stores])
        sides = np.array([field <= highs.max(), field >= lows.min()])
        return np.asarray((np.abs(errors) * sides).max(axis=0))
