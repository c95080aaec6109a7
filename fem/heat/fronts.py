"""How well a mesh places a front of melting or freezing.

A node stays at the melting temperature while the front crosses the volume that it stands for, so the temperatures
nearby move in stairs. Two meshes often stand on the same stair, and comparing them does not show that error.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..parallel import largest, total
from .solver import HeatSolver
from .stepping import FrontError, Step
from .storage import Store
from .system import Stage

# By degree: half a stair, over the mean of how far the cells around a node reach beyond the melting range.
_OF_CELLS = {1: 1.0, 2: 2 / 3}
# A node counts as part of a front if its heat of melting makes a stair of this many kelvin.
_LEAST_STAIR = 1e-5
# Such a node is held this many times as firmly as its neighbours pull on it.
_FIRMLY = 1e4
# Following each node's jump would cost a dozen steps, for an error of the mesh. So a step may also err by a share of
# it: this much for each kelvin of the tolerance, and at most the second. In the region that melts, so many times more.
_OF_JUMP, _MOST_OF_JUMP, _WITHIN = 30.0, 0.06, 20.0
# While a front lies between two nodes, this share of the last step's jump still counts.
_REMEMBERED = 0.8


@dataclass(frozen=True)
class Stairs:
    """Those of one step, in kelvin.

    Attributes:
        nodes: Those at a moving front.
        heights: Half a stair at each node, for the cold side and for the warm side.
        jump: How far neighbouring nodes lie apart at the fronts. A node jumps by a part of that when it has melted.
    """

    nodes: Mask
    heights: Floats
    jump: float


class Fronts:
    """Follows the error that the stairs leave at each node, through a run of the loaded problem.

    Attributes:
        last: That of the last accepted step.
    """

    def __init__(self, solver: HeatSolver, stores: list[tuple[Store, tuple[float, float]]]) -> None:
        self._solver, self._space, self._stores = solver, solver.space, stores
        self._is_within = np.isin(
            np.arange(solver.space.size), np.concatenate([each.nodes for each, _ in stores])
        )
        self.last: FrontError | None = None

    @classmethod
    def of(cls, solver: HeatSolver) -> "Fronts | None":
        storage = solver.system.interior.storage
        stores = (
            [(each, each.enthalpy.front) for each in storage.stores if each.enthalpy.front] if storage else []
        )
        return cls(solver, stores) if stores else None

    def stairs(self, step: Step) -> Stairs:
        space, system, ends = (
            self._space,
            self._solver.system,
            [each.temperature for each in step.states[::2]],
        )
        heights, moving, sums = np.zeros((2, space.size)), np.zeros(space.size, dtype=bool), np.zeros(2)
        as_read = space.with_ghosts(system.trace.in_parts(ends[1]))
        for store, (low, high) in self._stores:
            nodes, dofs = store.nodes, space.cell_dofs[store.cells]
            first, last = (store.enthalpy(np.clip(each[nodes], low, high)) for each in ends)
            watts = store.volumes * (last - first) / (step.end - step.start)
            coldest, hottest = as_read[dofs].min(axis=1), as_read[dofs].max(axis=1)
            by_cell = np.maximum([low - coldest, hottest - high, hottest - coldest], 0.0)
            by_node = np.array([space.add_up(dofs, store.shares * each[:, None])[nodes] for each in by_cell])
            by_node *= _OF_CELLS[space.degree] / np.maximum(store.volumes, 1e-300)
            # A front within the first node's volume has no cell that reaches beyond it, but its heat tells the gradient.
            driven = watts / np.maximum(2 * system.interior.conductances[nodes], 1e-300)
            is_moving = np.abs(driven) > _LEAST_STAIR
            sides = np.maximum(by_node[:2], [-driven, driven]) * is_moving
            sides *= sides / (sides + high - low)  # A range that spans several nodes rounds the stairs off.
            sides[1, watts < 0] = (
                0.0  # What a freezing front is about to reach is cooling, and has had its peak.
            )
            heights[:, nodes] = np.maximum(heights[:, nodes], sides)
            moving[nodes[is_moving]] = True
            sums += [total(space.comm, np.abs(watts) * is_moving * by_node[2] ** power) for power in (2, 1)]
        jump = float(sums[0] / sums[1]) if sums[1] else 0.0
        return Stairs(moving, heights, max(jump, _REMEMBERED * self.last.jump if self.last else 0.0))

    def excess(self, step: Step, stairs: Stairs, tolerance: float) -> float:
        """The step's error over what is allowed."""
        spare = min(_OF_JUMP * tolerance, _MOST_OF_JUMP) * stairs.jump
        at_nodes = step.errors / (tolerance + spare * np.where(self._is_within, _WITHIN, 1.0))
        first, last = step.states[0].temperature, step.states[2].temperature
        for store, front in self._stores if stairs.jump > tolerance else ():
            # No shorter step would lessen the jump of a node that leaves the range.
            before, after = (np.searchsorted(front, each[store.nodes]) for each in (first, last))
            at_nodes[store.nodes[(before != after) & (after != 1)]] = 0.0
        return max(largest(self._space.comm, at_nodes), step.other_error / (tolerance + spare))

    def error_after(self, step: Step, stairs: Stairs, tolerance: float) -> FrontError | None:
        """What the step erred by beyond the tolerance counts as well."""
        comm, field = self._space.comm, step.states[2].temperature
        if self.last is None and largest(comm, stairs.heights.ravel()) <= 0:
            return None
        sides = np.maximum(np.abs(self._diffused(step, stairs)), step.errors - tolerance)
        if largest(comm, sides.ravel()) < _LEAST_STAIR:
            return None
        lows, highs = np.transpose([front for _, front in self._stores])
        is_on = np.array([field <= highs.max(), field >= lows.min()])
        return FrontError(sides, (sides * is_on).max(axis=0), stairs.jump)

    def _diffused(self, step: Step, stairs: Stairs) -> Floats:
        """The errors are held at the fronts, and spread from there as temperatures do."""
        system, newton, seconds = self._solver.system, self._solver.newton, step.end - step.start
        capacity = system.interior.capacity()
        pull = system.interior.conductances + capacity.matrix.getDiagonal().array_r / seconds
        holding = _FIRMLY * pull * stairs.nodes
        loads = holding * stairs.heights
        if self.last:
            loads += [capacity(each) / seconds for each in self.last.sides]
        scales = tuple(np.divide(system.interior.heat_capacities, seconds))
        jacobian = system.linearise(
            step.states[2], Stage(terms=[(1 / seconds, capacity)], scales=scales), holding
        )
        with newton.unchanged():
            return newton.inverse(jacobian, for_many=False)(loads)
