"""The steady solve in a reduced basis, checked against the full equations and backed by the full solve."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..heat.checks import check_heat_can_leave
from ..heat.flows import heat_flows
from ..heat.problem import HeatProblem
from ..heat.solution import HeatSolution, describe
from ..heat.solver import TOLERANCE as FULL_TOLERANCE, HeatSolver
from ..heat.system import State
from ..parallel import smallest
from ..schedules import STEADY
from .basis import SKETCHES, Basis, is_reducible
from .lumped_laws import lumped_start
from .projection import Projection, Surfaces, softening

# In kelvin, on the 2-norm over all nodes; the error at any one node is far smaller.
TOLERANCE = 0.01
_SNAPSHOT_TOLERANCE = 2e-5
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
            # The first field is the same as `solve` would learn, so a search does not depend on which came first.
            tolerance = _SNAPSHOT_TOLERANCE if self._basis or self._sharing else FULL_TOLERANCE
            self._learn(self._solve_in_full(problem, _guess(found), tolerance))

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
        return is_reducible(self._system) and (not self._basis or self._basis.fits)

    def _solve_in_full(self, problem: HeatProblem, guess: Floats | None, tolerance: float) -> HeatSolution:
        """The problem must be loaded."""
        basis, interior = self._basis, self._system.interior
        if basis and self._is_reducible and (shares := basis.conduction.shares(interior.table)) is not None:
            interior.adopt(basis.conduction.matrix(shares))
        return self._solver.solve(problem, guess, tolerance)

    def _learn(self, solution: HeatSolution) -> None:
        if not self._is_reducible:
            return
        if self._basis is None:
            system, level = (
                self._system,
                float(np.mean([extent.mean for extent in solution.regions.values()])),
            )
            self._basis = Basis(system, self._solver.newton.precondition, level)
            self._sketched = Surfaces.at(
                system, system.trace.sample(solution.temperature), STEADY
            ).conductances(system)
        self._add(solution.temperature)

    def _add(self, temperature: Floats) -> None:
        basis = self._basis
        assert basis
        if len(basis.fields) < _MAX_FIELDS:
            basis.learn_media()
            basis.add([temperature - basis.level])
            self._start = basis.coefficients(temperature)

    def _project(self, problem: HeatProblem, learn: bool) -> _Projection | None:
        """Newton's method in the basis; None if the basis cannot serve."""
        system, basis = self._system, self._basis
        system.load(problem)
        check_heat_can_leave(system.space.domain.layout, problem)
        if not (basis and self._is_reducible):
            return None
        if learn:
            basis.learn_media()
        if (shares := basis.conduction.shares(system.interior.table)) is None:
            return None
        projection, free = Projection(system, basis, shares), slice(basis.lifted, None)
        known, coefficients = (
            projection.known(STEADY),
            np.append(projection.lifted(STEADY), self._start[free]),
        )
        start = lumped_start(system, basis, projection.matrix[:-SKETCHES], known[:-SKETCHES], coefficients)
        steps, change, coefficients = 0, np.inf, start.coefficients if start else coefficients
        while True:
            if steps == _MAX_STEPS:
                return None
            try:
                surfaces = projection.surfaces(coefficients, STEADY)
            except SolveError:
                return None
            residual = projection.matrix @ coefficients + known + projection.tested(surfaces)
            if change < 1e-3 or (start and not steps and _is_settled(start.jacobian, residual[:-SKETCHES])):
                break
            if change > 100:  # Closer than this, the last Jacobian serves as well as a new one.
                jacobian = projection.matrix + projection.surface_matrix(surfaces)
                inverse = np.linalg.pinv(jacobian[:-SKETCHES, free], 1e-15)
            step = inverse @ residual[:-SKETCHES]
            coefficients[free] -= step
            steps, change = steps + 1, float(np.linalg.norm(step))

        state = projection.state(coefficients, STEADY, surfaces)
        if not smallest(self._comm, system.trace.in_parts(state.temperature)) > 0:
            return None
        factor = softening(self._sketched, surfaces.conductances(system))
        bound = factor * float(np.sqrt(np.mean(residual[-SKETCHES:] ** 2)))
        return _Projection(state, steps + (start.steps if start else 0), bound)
