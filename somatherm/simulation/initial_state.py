"""The state that a run in time starts from."""

from dataclasses import dataclass

import numpy as np

from .. import fem
from ..case.settings import Time
from ..fem import Floats
from .model import Model
from .setup import Setup
from .steady import Basis, solve_steady


@dataclass(frozen=True)
class InitialState:
    """The fields at time zero.

    Attributes:
        baseline: What rises are measured from.
        error_bound: In kelvin, if a reduced model gave them.
    """

    field: Floats
    baseline: Floats
    error_bound: float | None = None


def initial_state(model: Model, setup: Setup, time: Time, basis: Basis) -> InitialState:
    if time.initial:
        uniform = np.full(model.solver.space.size, time.initial)
        return InitialState(uniform, uniform)
    try:
        _, solution, bound = solve_steady(
            model, setup.device_off.before(), "none" if setup.problem.stream else basis, keep_flow=True
        )
    except fem.ProblemError as error:
        raise fem.ProblemError(
            f'time.initial: {error}; or start from a temperature, like "37 degC"'
        ) from None
    return InitialState(solution.temperature, solution.temperature, bound)
