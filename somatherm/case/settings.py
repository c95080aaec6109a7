"""`[time]`, `[exposure]`, `[mesh]` and `[solver]`."""

from typing import Annotated, Any, Literal

from pydantic import Field, PlainValidator

from ..errors import InputError
from ..inputs import units
from .base import Difference, Duration, PositiveNumber, Section, Temperature, choice


def _initial(value: Any) -> float | Literal["periodic"] | None:
    if isinstance(value, str) and value.casefold() in ("steady", "periodic"):
        return None if value.casefold() == "steady" else "periodic"
    try:
        return units.to_si(value, units.TEMPERATURE)
    except InputError as error:
        raise InputError(
            f'{error}, or "steady" for the state with the device off, or "periodic" for the settled cycle'
        ) from None


class Time(Section):
    """A run in time.

    Attributes:
        initial: The starting temperature, or the cycle that the loads settle to; by default the steady state with the
            device off.
        tolerance: The error allowed in one time step.
        frames: The number of evenly spaced fields stored after the first.
        dose_cutoff: No CEM43 dose accumulates below this temperature.
    """

    end: Duration
    initial: Annotated[float | Literal["periodic"] | None, PlainValidator(_initial)] = None
    tolerance: Difference = 1e-3
    max_step: Duration | None = None
    frames: Annotated[int, Field(ge=1, le=1000)] = 10
    dose_cutoff: Temperature = 312.15

    @property
    def is_periodic(self) -> bool:
        return self.initial == "periodic"

    @property
    def start_temperature(self) -> float | None:
        return None if isinstance(self.initial, str) else self.initial


class Exposure(Section):
    """How long a steady state is held, for its dose and damage."""

    duration: Duration
    dose_cutoff: Temperature = 312.15


class MeshSettings(Section):
    """How finely to solve.

    Attributes:
        adapt: Whether cells may be split, to resolve the case's length scales and to reduce its error.
        estimate: Whether runs and budgets estimate their numerical error.
        max_unknowns: The size at which refinement stops; by default 300,000, or 120,000 in time or with flow.
    """

    refinement: PositiveNumber = 1.0
    degree: Literal[1, 2] = 2
    adapt: bool = True
    estimate: bool = True
    max_unknowns: Annotated[int | None, Field(ge=1)] = None


class SolverSettings(Section):
    """How to solve.

    Attributes:
        reduce: Whether reduced models may stand in for full solves and full time steps.
    """

    method: Annotated[Literal["auto", "direct", "iterative"], choice("auto", "direct", "iterative")] = "auto"
    reduce: bool = True
