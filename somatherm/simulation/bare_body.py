"""The layered body without the device: a column of it, through the one solver."""

import collections
from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from .. import fem
from ..case.geometry.body import Body
from ..case.settings import Time
from ..fem import Floats

_SKIN = ("skin_surface",)
_KEPT_PROFILES = 256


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
        self._solvers: dict[object, fem.HeatSolver] = {}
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
            solver, flat = self._solver(body, problem)
            try:
                with solver.newton.unchanged():
                    self._profiles[key] = _profile(solver, solver.solve(flat))
            except (fem.ProblemError, fem.SolveError):
                self._profiles[key] = None
        return self._profiles[key]

    def at_end(self, body: Body, problem: fem.HeatProblem, time: Time) -> Profile | None:
        solver, flat = self._solver(body, problem)
        if time.initial is None and self.steady(body, problem) is None:
            return None
        with solver.newton.unchanged():
            transient = fem.Transient(solver, flat, time.initial or solver.solve(flat).temperature)
            collections.deque(transient.steps(time.end, time.tolerance), maxlen=0)
        return _profile(solver, transient.solution())

    def _solver(self, body: Body, problem: fem.HeatProblem) -> tuple[fem.HeatSolver, fem.HeatProblem]:
        """The solver, and the problem with only the conductivity along the depth."""
        pairs = tuple(contact.between for contact in problem.contacts.values())
        if (key := (body.shape(), pairs)) not in self._solvers:
            self._solvers = {key: fem.HeatSolver(fem.Domain(body.shape().column(), MPI.COMM_SELF, pairs))}
        media = {
            name: replace(medium, conductivity=k[-1])
            if isinstance(k := medium.conductivity, tuple)
            else medium
            for name, medium in problem.media.items()
        }
        return self._solvers[key], replace(problem, media=media)


def _profile(solver: fem.HeatSolver, solution: fem.HeatSolution) -> Profile:
    depths = -solver.space.points[:, 1]
    order = np.argsort(depths)
    return Profile(depths[order], solution.temperature[order], solution.surfaces[_SKIN[0]].mean)
