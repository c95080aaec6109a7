"""The layered body without the device: a column of it, through the one solver."""

import collections
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from .. import fem
from ..case.geometry.body import Body
from ..case.settings import Time
from ..fem import Floats

_SKIN = ("skin_surface",)
# A report's budget comes back to each of its samples.
_KEPT_PROFILES = 4096


@dataclass(frozen=True)
class Profile:
    """Temperature over depth, and that of the skin's outer face."""

    depths: Floats
    temperatures: Floats
    skin: float

    def at(self, depths: Floats) -> Floats:
        return np.asarray(np.interp(depths, self.depths, self.temperatures))


class BareBody:
    """Solves columns, keeping the last one's solver. Each rank solves its own copy."""

    def __init__(self) -> None:
        self._columns: dict[object, _Column] = {}
        self._profiles: dict[str, Profile | None] = {}

    @staticmethod
    def restrict(body: Body, problem: fem.HeatProblem) -> fem.HeatProblem:
        """The part of a problem that acts on the body's layers and its bare skin."""
        layers = body.materials().keys()
        return fem.HeatProblem(
            media={name: problem.media[name] for name in layers},
            sources={name: each for name, each in problem.sources.items() if layers >= set(each.regions)},
            boundaries={
                name: replace(each, on=_SKIN)
                for name, each in problem.boundaries.items()
                if _SKIN[0] in each.on
            },
            contacts={name: each for name, each in problem.contacts.items() if layers >= set(each.between)},
            coatings={
                name: replace(each, on=_SKIN)
                for name, each in problem.coatings.items()
                if _SKIN[0] in each.on
            },
            blood_temperature=problem.blood_temperature,
        )

    def steady(self, body: Body, problem: fem.HeatProblem) -> Profile | None:
        """None if the column has no steady state, as in a phantom without perfusion or cooling."""
        key = repr((body.layers, problem))
        if key not in self._profiles:
            if len(self._profiles) >= _KEPT_PROFILES:
                self._profiles.clear()
            column, flat = self._column(body, problem.before())
            try:
                self._profiles[key] = _profile(column.solver, column.steady(flat))
            except (fem.ProblemError, fem.SolveError):
                self._profiles[key] = None
        return self._profiles[key]

    def at_end(
        self, body: Body, problem: fem.HeatProblem, time: Time, starts: Mapping[str, float] | None = None
    ) -> Profile | None:
        """`starts` are the temperatures that regions start from, if they have their own."""
        starts = {name: each for name, each in (starts or {}).items() if name in problem.media}
        if not time.start_temperature:
            steady = self.steady(body, fem.at_mean_loads(problem) if time.is_periodic else problem)
            # A column that starts steady stays so, unless something changes around it.
            if steady is None or not (problem.schedules() or starts):
                return steady
        column, flat = self._column(body, problem)
        solver = column.solver
        with solver.newton.unchanged():
            solver.system.load(flat)
            points, stepping = fem.ReadingPoints(solver.system), fem.Stepping(time.end, time.tolerance)
            if time.is_periodic:
                start = fem.settled_cycle(
                    solver, flat, points, time.tolerance, fem.ReducedTransient(solver)
                ).field
            elif time.start_temperature:
                start = np.full(solver.space.size, time.start_temperature)
            else:
                start = solver.solve(flat.before()).temperature
            if starts:
                start = fem.brought_together(solver, flat, start, starts).field
            run = fem.RunInTime(solver, flat, points, stepping, fem.ReducedTransient(solver))
            collections.deque(run.legs(start, with_energy=False), maxlen=0)
        return _profile(solver, run.solution())

    def _column(self, body: Body, problem: fem.HeatProblem) -> tuple["_Column", fem.HeatProblem]:
        """With the problem that has only the conductivity along the depth."""
        pairs = tuple(contact.between for contact in problem.contacts.values())
        if (key := (body.shape(), pairs)) not in self._columns:
            self._columns = {key: _Column(fem.Domain(body.shape().column(), MPI.COMM_SELF, pairs))}
        media = {
            name: replace(medium, conductivity=k[-1])
            if isinstance(k := medium.conductivity, tuple)
            else medium
            for name, medium in problem.media.items()
        }
        return self._columns[key], replace(problem, media=media)


class _Column:
    """Each sample of a report has tissues of its own, and on so small a mesh, setting up costs more than solving."""

    def __init__(self, domain: fem.Domain) -> None:
        self.solver = fem.HeatSolver(domain)
        self._parts: list[Any] = []

    def steady(self, problem: fem.HeatProblem) -> fem.HeatSolution:
        system = self.solver.system
        system.load(problem)
        if system.interior.is_linear and not any(system.interior.axes):
            self._add_up_matrix()
        guess = np.full(system.space.size, problem.blood_temperature) if system.is_linear else None
        with self.solver.newton.unchanged():
            return self.solver.solve(problem, guess)

    def _add_up_matrix(self) -> None:
        """It is linear in the table of properties."""
        interior = self.solver.system.interior
        table = interior.table
        if not self._parts:
            units = [*np.eye(table.size).reshape(-1, *table.shape), table]
            self._parts = [interior.uniform_matrix(each) for each in units]
        *parts, whole = self._parts
        whole.matrix.zeroEntries()
        for value, part in zip(table.ravel().tolist(), parts, strict=True):
            whole.matrix.axpy(value, part.matrix, PETSc.Mat.Structure.SAME_NONZERO_PATTERN)
        interior.adopt(whole)


def _profile(solver: fem.HeatSolver, solution: fem.HeatSolution) -> Profile:
    depths = -solver.space.points[:, 1]
    order = np.argsort(depths)
    return Profile(depths[order], solution.temperature[order], solution.surfaces[_SKIN[0]].mean)
