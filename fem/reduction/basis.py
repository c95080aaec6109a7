"""A basis of temperature fields, with the heat system's parts projected onto it."""

from dataclasses import dataclass

import numpy as np
from petsc4py import PETSc

from ..arrays import Floats, Mask
from ..heat.links import Link
from ..heat.newton import Newton
from ..heat.problem import HeatSource
from ..heat.system import HeatSystem
from ..parallel import summed, total
from ..space import Operator

SKETCHES = 8
_MAX_DIRECTIONS = 12


@dataclass
class _Direction:
    """A table of properties and its matrix, with that matrix's products with the fields."""

    table: Floats
    matrix: Operator
    products: list[Floats]
    tested: Floats
    at_held: Floats


class Basis:
    """T = level + coefficients · fields, tested with the free fields and with the sketches.

    The first `lifted` fields are one on the nodes of a fixed temperature, and their coefficients are
    given. The others are orthonormal and zero there. One of them is constant, which conserves energy.

    A sketch is J⁻¹z for white noise z, with the preconditioner standing in for J⁻¹. Its product with
    a residual is z · error, whose mean square is the squared 2-norm of the error over all nodes, and
    that bounds the error at any node. After Smetana, Zahm and Patera (2019), "Randomized residual-based
    error estimators for parametrized equations".

    Args:
        system: With a problem loaded, and just solved by `newton`.
        level: A temperature within the solutions' range.
    """

    def __init__(self, system: HeatSystem, newton: Newton, level: float) -> None:
        self._system, self._comm, self.level = system, system.comm, level
        self.held, self.axes = system.held, system.interior.axes
        self.lifting = [boundary.on for boundary in system.exterior.held.values()]
        owner = np.full(system.space.size, -1)
        for index, surfaces in enumerate(self.lifting):
            for surface in surfaces:
                owner[system.space.surface_nodes[surface]] = index
        self.lifted = len(self.lifting)
        self.fields: Floats = (owner == np.arange(self.lifted)[:, None]).astype(float)
        noise = np.random.default_rng(self._comm.rank).standard_normal((SKETCHES, system.space.size))
        if (
            anchors := system.trace.at_anchors
        ):  # Of cut cells, the error that counts is that within the parts.
            noise = np.array([anchors.transposed(row) for row in noise])
        self._sketches = np.array([newton.precondition(row) for row in noise])
        self._scale = np.where(system.interior.table > 0, system.interior.table, 1.0)
        self._directions: list[_Direction] = []
        self.sampled_by: Operator | None = None
        self.add(np.full(system.space.size, level + 1))

    def add(self, temperature: Floats) -> None:
        """Take in what a field has that the basis lacks."""
        field = np.where(self.held, 0.0, temperature - self.level)
        size, free = self._norm(field), self.fields[self.lifted :]
        for _ in range(2):
            field = field - summed(self._comm, free @ field) @ free
        if self._norm(field) <= 1e-11 * size:
            return
        self.fields = np.vstack([self.fields, field / self._norm(field)])
        self.tests = np.vstack([self.fields[self.lifted :], self._sketches])
        weights = self._system.interior.integrals.weights
        self._sample_new_field()
        self._links: dict[object, tuple[Floats, Floats]] = {}
        self._samples: dict[object, Operator] = {}
        self._tested_links: dict[object, tuple[Floats, Floats]] = {}
        self.tested_regions = summed(self._comm, weights @ self.tests.T)
        self._loads: dict[object, Floats] = {}
        self._directions = [
            self._project(each.table, each.matrix, each.products) for each in self._directions
        ]

    def sample_surfaces(self) -> None:
        self.sampled_by = self._system.trace.sample
        self.on_surfaces, self.tests_on_surfaces = self._sampled(self.sampled_by)
        self._gathered: tuple[bytes, Floats, Floats] | None = None
        self._moments: dict[tuple[str, ...], tuple[float, Floats, Floats] | None] = {}

    def _sample_new_field(self) -> None:
        if self.sampled_by is not (sample := self._system.trace.sample):
            self.sample_surfaces()
            return
        new, tests = sample(self.fields[-1]), self.tests_on_surfaces
        self.on_surfaces = np.vstack([self.on_surfaces, new])
        self.tests_on_surfaces = np.vstack([tests[:-SKETCHES], new, tests[-SKETCHES:]])
        self._gathered, self._moments = None, {}

    def shares(self, table: Floats, learn: bool) -> Floats | None:
        """A table of properties as a sum of known ones; None if it is no such sum and may not be learned.

        The interior's matrix is linear in the table, so a few tables span all that a sweep asks for.
        """
        wanted = (table / self._scale).ravel()
        known = np.array([(each.table / self._scale).ravel() for each in self._directions]).reshape(
            -1, table.size
        )
        shares = known @ wanted / (known * known).sum(axis=1)
        lacking = wanted - shares @ known
        if np.abs(lacking).max() <= 1e-11 * np.abs(wanted).max():
            return np.asarray(shares)
        if not learn or len(self._directions) >= _MAX_DIRECTIONS:
            return None
        # Only the part that is new, so that the directions stay orthogonal.
        again = known @ lacking / (known * known).sum(axis=1)
        new = (lacking - again @ known).reshape(table.shape) * self._scale
        self._directions.append(self._project(new, self._system.interior.uniform_matrix(new), []))
        return np.append(shares + again, 1.0)

    def tested_matrix(self, shares: Floats) -> Floats:
        """The interior's matrix, as (test, field)."""
        return np.asarray(
            sum(share * each.tested for share, each in zip(shares, self._directions, strict=True))
        )

    def held_rows(self, shares: Floats, coefficients: Floats) -> Floats:
        """The interior's matrix times a field, at the held nodes."""
        pairs = zip(shares, self._directions, strict=True)
        return np.asarray(sum(share * (coefficients @ each.at_held) for share, each in pairs))

    def full_matrix(self, shares: Floats) -> Operator:
        """Adding up the known matrices is several times faster than assembling."""
        matrix = self._directions[0].matrix.matrix.duplicate()
        for share, each in zip(shares, self._directions, strict=True):
            matrix.axpy(share, each.matrix.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        return Operator(matrix)

    def at_points(self, points: Mask) -> tuple[Floats, Floats]:
        """The free fields at some of the trace's points: times those points' areas, and as they are."""
        if self._gathered is None or self._gathered[0] != points.tobytes():
            fields = np.ascontiguousarray(self.on_surfaces[self.lifted :, points])
            self._gathered = points.tobytes(), fields * self._system.trace.areas[points], fields
        return self._gathered[1:]

    def moments(self, surfaces: tuple[str, ...]) -> tuple[float, Floats, Floats] | None:
        """Their area, each field's mean, and ∫ (free field − its mean)(field − its mean). None without an area."""
        if surfaces not in self._moments:
            points = self._system.trace.points_of(surfaces)
            areas, fields = self._system.trace.areas[points], self.on_surfaces[:, points]
            self._moments[surfaces] = None
            if area := total(self._comm, areas):
                means = summed(self._comm, fields @ areas) / area
                fields = fields - means[:, None]
                spread = summed(self._comm, (fields[self.lifted :] * areas) @ fields.T)
                self._moments[surfaces] = area, means, spread
        return self._moments[surfaces]

    def tested_link(self, link: Link) -> Floats:
        """Its matrix, as (test, field)."""
        if self._samples.get(link.key) is not link.sample:
            self._links.pop(link.key, None)
            self._tested_links.pop(link.key, None)
            self._samples[link.key] = link.sample
        if link.key not in self._links:
            self._links[link.key] = self._sampled(link.sample)
        weights, matrix = self._tested_links.get(link.key, (np.zeros(0), np.zeros(0)))
        if not np.array_equal(weights, link.weights):
            fields, tests = self._links[link.key]
            self._tested_links[link.key] = link.weights, (matrix := (tests * link.weights) @ fields.T)
        return summed(self._comm, matrix)

    def tested_load(self, source: HeatSource, load: Floats) -> Floats:
        if (key := (source.regions, source.shape)) not in self._loads:
            self._loads[key] = summed(self._comm, self.tests @ load)
        return self._loads[key]

    def _project(self, table: Floats, matrix: Operator, known: list[Floats]) -> _Direction:
        products = [*known, *(matrix(field) for field in self.fields[len(known) :])]
        stacked = np.array(products)
        return _Direction(
            table, matrix, products, summed(self._comm, self.tests @ stacked.T), stacked[:, self.held]
        )

    def _sampled(self, sample: Operator) -> tuple[Floats, Floats]:
        return np.array([sample(field) for field in self.fields]), np.array(
            [sample(test) for test in self.tests]
        )

    def _norm(self, field: Floats) -> float:
        return float(np.sqrt(total(self._comm, field * field)))
