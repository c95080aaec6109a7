"""The steady solve in a reduced basis, checked against the full equations and backed by the full solve."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..heat.checks import check_heat_can_leave
from ..heat.enclosure import WallFlux
from ..heat.exterior import Exchange
from ..heat.flows import heat_flows
from ..heat.problem import HeatProblem
from ..heat.solution import HeatSolution, describe
from ..heat.solver import TOLERANCE as FULL_TOLERANCE, HeatSolver
from ..heat.system import State
from ..parallel import smallest, summed
from ..schedules import STEADY, value_at
from .basis import SKETCHES, Basis
from .lumped_laws import lumped_start

# In kelvin, on the 2-norm over all nodes; the error at any one node is far smaller.
TOLERANCE = 0.01
_SNAPSHOT_TOLERANCE = 2e-5
# The factor for a conductance that has vanished; conduction still limits the error then.
_VANISHED = 100.0
_MAX_FIELDS = 80
_MAX_STEPS = 20
# So many full solves can be made side by side. More would give the basis fields that it turns out not to need.
_ROUND = 4

# Gives the result of each of some solves. It may take a result from another process that learns the same problems.
type Sharing = Callable[[Sequence[Callable[[], Floats]]], list[Floats]]


@dataclass(frozen=True)
class _Projection:
    state: State
    steps: int
    bound: float


def _guess(found: _Projection | None) -> Floats | None:
    """A poor projection is a worse start than the full solver's own."""
    return found.state.temperature if found and found.bound < 1000 else None


def _is_settled(jacobian: Floats, residual: Floats) -> bool:
    return bool(np.linalg.norm(np.linalg.solve(jacobian, residual)) < 1e-6)


class ReducedSolver:
    """Galerkin projection of the heat system. Surface laws are the full solver's own, at its own points,
    so natural convection and radiation, also between walls, are not approximated.
    """

    def __init__(self, solver: HeatSolver) -> None:
        self._solver, self._system, self._comm = solver, solver.system, solver.system.comm
        self._basis: Basis | None = None
        self._start: Floats = np.zeros(0)
        self._sharing: Sharing | None = None
        self._waiting: list[tuple[HeatProblem, Floats | None]] = []

    @property
    def has_basis(self) -> bool:
        return self._basis is not None

    def solve(self, problem: HeatProblem, learn: bool = True) -> tuple[HeatSolution, float | None]:
        """The steady solution, and the bound on its error in kelvin; None if it is a full solve.

        Args:
            problem: What to solve.
            learn: Whether a full solution, if one is needed, is added to the basis.
        """
        found = self._project(problem, learn)
        if found and found.bound <= TOLERANCE:
            flows = heat_flows(self._system, found.state, found.state.residual)
            return describe(self._system, found.state, flows, found.steps), found.bound
        solution = self._solve_in_full(problem, _guess(found), FULL_TOLERANCE)
        if learn:
            self._learn(solution)
        return solution, None

    def learn(self, problem: HeatProblem) -> None:
        """Make the basis good for this problem, with room to spare for its neighbours."""
        found = self._project(problem, learn=True)
        if found and found.bound <= TOLERANCE / 2:
            return
        if self._basis and not (self._is_reducible and len(self._basis.fields) < _MAX_FIELDS):
            return
        if self._basis and self._sharing:
            self._waiting.append((problem, _guess(found)))
            if len(self._waiting) == _ROUND:
                self._learn_waiting()
        else:
            self._learn(self._solve_in_full(problem, _guess(found), _SNAPSHOT_TOLERANCE))

    @contextlib.contextmanager
    def learning_in_rounds(self, sharing: Sharing) -> Iterator[None]:
        """Inside, `learn` puts its full solves off until it has several that do not depend on each other.

        The basis comes out the same to the last bit, whichever process makes which solve.
        """
        self._sharing = sharing
        try:
            yield
            self._learn_waiting()
        finally:
            self._sharing, self._waiting = None, []

    def _learn_waiting(self) -> None:
        assert self._sharing
        waiting, self._waiting = self._waiting, []
        fields = self._sharing([partial(self._snapshot, *each) for each in waiting])
        for (problem, _), temperature in zip(waiting, fields, strict=True):
            if temperature.shape == (self._system.space.size,) and np.isfinite(temperature).all():
                self._system.load(problem)
                self._add(temperature)

    def _snapshot(self, problem: HeatProblem, guess: Floats | None) -> Floats:
        """NaN if there is no solution."""
        with contextlib.suppress(SolveError), self._solver.newton.unchanged():
            self._system.load(problem)
            return self._solve_in_full(problem, guess, _SNAPSHOT_TOLERANCE).temperature
        return np.full(self._system.space.size, np.nan)

    @property
    def _is_reducible(self) -> bool:
        interior = self._system.interior
        lifting = [boundary.on for boundary in self._system.exterior.held.values()]
        return (
            interior.is_linear
            and interior.advection is None
            and (not self._basis or (self._basis.lifting, self._basis.axes) == (lifting, interior.axes))
        )

    def _solve_in_full(self, problem: HeatProblem, guess: Floats | None, tolerance: float) -> HeatSolution:
        """The problem must be loaded."""
        basis, interior = self._basis, self._system.interior
        if basis and self._is_reducible and (shares := basis.shares(interior.table, False)) is not None:
            interior.adopt(basis.full_matrix(shares))
        return self._solver.solve(problem, guess, tolerance)

    def _learn(self, solution: HeatSolution) -> None:
        if not self._is_reducible:
            return
        if self._basis is None:
            level = float(np.mean([extent.mean for extent in solution.regions.values()]))
            self._basis = Basis(self._system, self._solver.newton, level)
            on_surfaces = self._system.trace.sample(solution.temperature)
            self._sketched = self._conductances(*self._on_surfaces(on_surfaces))
        self._add(solution.temperature)

    def _add(self, temperature: Floats) -> None:
        basis = self._basis
        assert basis
        if len(basis.fields) < _MAX_FIELDS:
            basis.shares(self._system.interior.table, learn=True)
            basis.add(temperature)
            self._start = summed(self._comm, basis.fields @ (temperature - basis.level))

    def _project(self, problem: HeatProblem, learn: bool) -> _Projection | None:
        """Newton's method in the basis; None if the basis cannot serve."""
        system, basis = self._system, self._basis
        system.load(problem)
        check_heat_can_leave(system.space.domain.layout, problem)
        table = system.interior.table
        if not (basis and self._is_reducible) or (shares := basis.shares(table, learn)) is None:
            return None
        if basis.sampled_by is not system.trace.sample:
            basis.sample_surfaces()
        matrix = basis.tested_matrix(shares) + sum(basis.tested_link(link) for link in system.links)
        perfusion = (basis.level - problem.blood_temperature) * table[:, -1]
        loads = {
            name: system.interior.integrals.load(source, STEADY) for name, source in problem.sources.items()
        }
        known = perfusion @ basis.tested_regions
        if isinstance(at_ties := system.load_at_ties(STEADY), np.ndarray):
            known -= summed(self._comm, basis.tests @ at_ties)
        for name, (load, factor, _) in loads.items():
            known -= factor * basis.tested_load(problem.sources[name], load)

        coefficients, areas, free = self._start.copy(), system.trace.areas, slice(basis.lifted, None)
        coefficients[: basis.lifted] = [
            value_at(each.temperature, STEADY) - basis.level for each in system.exterior.held.values()
        ]
        start = lumped_start(system, basis, matrix[:-SKETCHES], known[:-SKETCHES], coefficients)
        steps, change, coefficients = 0, np.inf, start.coefficients if start else coefficients
        while True:
            on_surfaces = basis.level + coefficients @ basis.on_surfaces
            if steps == _MAX_STEPS or not smallest(self._comm, on_surfaces) > 0:
                return None
            exchange, radiation = self._on_surfaces(on_surfaces)
            leaving = areas * (exchange.flux + radiation.flux if radiation else exchange.flux)
            residual = matrix @ coefficients + known + summed(self._comm, basis.tests_on_surfaces @ leaving)
            if change < 1e-3:
                break
            if start and not steps and _is_settled(start.jacobian, residual[:-SKETCHES]):
                break
            if change > 100:  # Closer than this, the last Jacobian serves as well as a new one.
                inverse = np.linalg.pinv(
                    matrix[:-SKETCHES, free] + self._surface_jacobian(exchange, radiation), 1e-15
                )
            step = inverse @ residual[:-SKETCHES]
            coefficients[free] -= step
            steps, change = steps + 1, float(np.linalg.norm(step))

        temperature = basis.level + coefficients @ basis.fields
        if not smallest(self._comm, system.trace.in_parts(temperature)) > 0:
            return None
        reaction = np.zeros_like(temperature)
        if basis.lifted:
            others = system.trace.sample.transposed(leaving) + system.through_links(temperature) - at_ties
            others += perfusion @ system.interior.integrals.weights - sum(
                factor * load for load, factor, _ in loads.values()
            )
            reaction[basis.held] = others[basis.held] + basis.held_rows(shares, coefficients)
        bound = self._softening(exchange, radiation) * float(np.sqrt(np.mean(residual[-SKETCHES:] ** 2)))
        powers = {name: power for name, (_, _, power) in loads.items()}
        return _Projection(
            State(temperature, STEADY, reaction, exchange, powers, None, radiation),
            steps + (start.steps if start else 0),
            bound,
        )

    def _on_surfaces(self, temperature: Floats) -> tuple[Exchange, WallFlux | None]:
        walls = self._system.enclosure
        return self._system.exterior.evaluate(temperature, STEADY), walls.evaluate(
            temperature
        ) if walls else None

    def _conductances(self, exchange: Exchange, radiation: WallFlux | None) -> dict[object, float]:
        system = self._system
        return {
            **dict(enumerate(system.interior.table.ravel().tolist())),
            **dict(
                zip(system.problem.boundaries, system.exterior.conductances(exchange).tolist(), strict=True)
            ),
            **system.link_scales(radiation),
        }

    def _softening(self, exchange: Exchange, radiation: WallFlux | None) -> float:
        """The sketches know the first problem's conductances. Where one is smaller now, errors are larger."""
        now = self._conductances(exchange, radiation)
        return max(
            1.0,
            *(
                first / now[key] if now.get(key) else _VANISHED
                for key, first in self._sketched.items()
                if first
            ),
        )

    def _surface_jacobian(self, exchange: Exchange, radiation: WallFlux | None) -> Floats:
        assert self._basis
        active = exchange.slope != 0
        tests, fields = self._basis.at_points(active)
        local = summed(self._comm, (tests * exchange.slope[active]) @ fields.T)
        if (walls := self._system.enclosure) and radiation:
            at_walls = self._basis.on_surfaces[self._basis.lifted :, walls.points]
            net = walls.net((at_walls * radiation.slope[walls.points]).T)
            local = local + summed(self._comm, at_walls * self._system.trace.areas[walls.points] @ net)
        by_mean = summed(self._comm, tests @ exchange.by_mean.compress(active, axis=1).T)
        return local + by_mean @ summed(self._comm, exchange.weights.compress(active, axis=1) @ fields.T)
