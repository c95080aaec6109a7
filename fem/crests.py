"""The highest values of a quadratic field, which mostly lie between its nodes."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import basix
import numpy as np

from .arrays import Floats, Indices

# Points along a cell's edge at which it is searched; and how often the step around the best of them is then halved.
_LATTICE, _HALVINGS = 4, 9
# Only cells with a node this near the top, as a share of the range, are searched; and only a few of these closely.
_NEAR_TOP, _CLIMBED = 0.05, 8
_STEPS = np.array([-1.0, 0.0, 1.0])


@functools.cache
def _reference(shape: Any) -> "_Reference":
    return _Reference(shape)


class _Reference:
    """A quadratic element.

    Attributes:
        to_bounds: Takes nodal values to Bernstein's coefficients, which enclose the field on the whole cell.
    """

    def __init__(self, shape: Any) -> None:
        self._element = basix.create_element(
            basix.ElementFamily.P, shape, 2, basix.LagrangeVariant.equispaced
        )
        nodes = self._element.points
        self._is_simplex = len(basix.geometry(shape)) == nodes.shape[1] + 1
        self.lattice = basix.create_lattice(shape, _LATTICE, basix.LatticeType.equispaced, True)
        self.on_lattice = self.basis(self.lattice)
        self._around = np.indices([3] * nodes.shape[1]).reshape(nodes.shape[1], -1).T
        grid = self._around / 2
        self._to_powers = np.linalg.solve((grid[:, None] ** self._around).prod(axis=2), self.basis(grid))
        shares = self._barycentric(nodes)
        bernstein = (shares[:, None] ** np.rint(2 * shares)).prod(axis=2)
        self.to_bounds = np.linalg.inv(bernstein * np.linalg.solve(bernstein, np.ones(len(nodes))))

    def basis(self, points: Floats) -> Floats:
        return np.asarray(self._element.tabulate(0, points)[0, :, :, 0])

    def climb(self, values: Floats, starts: Floats) -> Floats:
        """For each row of nodal values, the basis at the highest point near its point of the lattice."""
        (count, dimension), coefficients = starts.shape, values @ self._to_powers.T
        rows, axes = np.arange(count)[:, None], np.arange(dimension)
        powers = np.ones((count, dimension, 3, 3))
        for halving in range(1, _HALVINGS + 1):
            along = np.minimum(np.maximum(starts[:, :, None] + _STEPS / (_LATTICE * 2**halving), 0.0), 1.0)
            powers[..., 1], powers[..., 2], heights = along, along * along, coefficients
            for axis in range(dimension):  # One axis at a time, which then moves to the end.
                heights = (powers[:, axis] @ heights.reshape(count, 3, -1)).swapaxes(1, 2)
            heights = heights.reshape(count, -1)
            if self._is_simplex:
                heights = np.where(along[:, axes, self._around].sum(axis=2) > 1, -np.inf, heights)
            starts = along[rows, axes, self._around[heights.argmax(axis=1)]]
        return self.basis(starts)

    def _barycentric(self, points: Floats) -> Floats:
        return np.hstack([points, 1 - (points.sum(axis=1, keepdims=True) if self._is_simplex else points)])


@dataclass(frozen=True)
class Patches:
    """Quadratic cells or facets of one shape.

    Attributes:
        nodes: Places in a vector of values, as (patch, node).
    """

    shape: Any
    nodes: Indices


class CrestSearch:
    """Searches several sets of patches together, since NumPy's calls cost more than the sums for any one."""

    def __init__(self, sets: Sequence[Patches]) -> None:
        self._shapes = []
        for shape in dict.fromkeys(each.shape for each in sets):
            own = {number: each.nodes for number, each in enumerate(sets) if each.shape == shape}
            owners = np.repeat(list(own), [len(nodes) for nodes in own.values()])
            by_node = np.ascontiguousarray(np.vstack(list(own.values())).T, dtype=np.intp)
            self._shapes.append((_reference(shape), by_node, owners))

    def crests(self, values: Floats, lows: Floats, highs: Floats) -> dict[int, tuple[Indices, Floats]]:
        """For each set whose highest point lies above its `high`, the nodes and weights that give that point.

        `lows` and `highs` are each set's range of the values that are known.
        """
        found = {}
        with np.errstate(invalid="ignore"):  # A set without points has no range.
            near_top = highs - _NEAR_TOP * (highs - lows)
        for reference, by_node, owners in self._shapes:
            near = np.flatnonzero(values.take(by_node).max(axis=0) >= near_top[owners])
            nodes, sets = by_node.T[near], owners[near]
            above = values.take(nodes) - highs[sets, None]
            bounds = (reference.to_bounds @ above.T).max(axis=0)
            hopeful = np.flatnonzero(bounds > 0)
            nodes, sets, above = nodes[hopeful], sets[hopeful], above[hopeful]
            on_lattice = above @ reference.on_lattice.T
            reached, best = on_lattice.max(axis=1), np.zeros(len(highs))
            np.maximum.at(best, sets, reached)
            # Between the points of the lattice, a parabola rises by far less than its bound does.
            promise = reached + np.maximum(bounds[hopeful] - reached, 0.0) / 3
            order = np.lexsort((-promise, sets))
            ranks = np.arange(len(order)) - np.searchsorted(sets[order], sets[order])
            if not len(rows := order[(ranks < _CLIMBED) & (promise[order] >= best[sets[order]])]):
                continue
            weights = reference.climb(above[rows], reference.lattice[on_lattice[rows].argmax(axis=1)])
            rises = (weights * above[rows]).sum(axis=1)
            # The highest of each set comes last; among equals, the one that promised most.
            for index in np.argsort(-rises, kind="stable")[::-1].tolist():
                if rises[index] > 0:
                    found[int(sets[rows[index]])] = nodes[rows[index]], weights[index]
        return dict(sorted(found.items()))
