"""A run in time as it is read: leg by leg, whether full steps or a reduced model made it."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..arrays import Floats, Indices
from ..parallel import largest
from .flows import Balance
from .reading_points import ReadingPoints
from .solution import HeatSolution
from .stepping import Step, parabola
from .system import HeatSystem

_LEAST_PIECES, _MOST_PIECES = 8, 256
# The logarithm of an Arrhenius rate is close to straight over this many kelvin.
LARGEST_PIECE = 0.5


@dataclass(frozen=True)
class Ripple:
    """What a fast pulse train adds to the mean temperatures over one cycle, straight between its rows.

    Attributes:
        shares: Of the cycle, for each interval between two rows.
        values: As (row, point).
        top: The most that it adds at each point.
    """

    shares: Floats
    values: Floats
    top: Floats


@dataclass(frozen=True)
class Leg:
    """The temperatures at the reading points are weights @ readings, and run straight from one time to the next.

    Attributes:
        times: From the leg's start to its end. At a jump, a time comes twice.
        listed: Those of the times that belong in a history.
        fields: Gives the field at the end, as solved and as read.
        mean: Gives the solved field's mean over the leg.
        lost: Gives the integral of `State.residual` over the leg, in joules.
        ripple: If given, the temperatures are the means over a cycle, and it comes on top of them.
        front_error: At each point, the kelvin that the stairs of a front of melting may add or take; None without one.
    """

    times: Floats
    weights: Floats
    readings: Floats
    listed: Indices
    fields: Callable[[], tuple[Floats, Floats]]
    mean: Callable[[], Floats]
    lost: Callable[[], Floats]
    ripple: Ripple | None = None
    front_error: Floats | None = None

    @property
    def start(self) -> float:
        return float(self.times[0])

    @property
    def end(self) -> float:
        return float(self.times[-1])


@dataclass(frozen=True)
class Stepping:
    """What a run is asked for.

    Attributes:
        tolerance: The error allowed in one step, in kelvin.
        max_step: A twentieth of the run by default.
        stops: Times at which a leg must end, in rising order.
    """

    end: float
    tolerance: float
    max_step: float | None = None
    stops: Sequence[float] = ()


class Run(Protocol):
    """Iterate over its legs; the rest then tells of its end.

    Attributes:
        energy: The balance of the run, in joules.
        sudden_change: As for `Transient`.
        error_bound: In kelvin, if a reduced model made it.
    """

    @property
    def energy(self) -> Balance: ...
    @property
    def sudden_change(self) -> float: ...
    @property
    def error_bound(self) -> float | None: ...
    def legs(self) -> Iterator[Leg]: ...
    def solution(self) -> HeatSolution: ...


def leg_of(step: Step, system: HeatSystem, points: ReadingPoints) -> Leg:
    """Along the step's parabola."""
    as_read = [system.as_read(state) for state in step.states]
    readings = np.array(
        [
            points.read(state.temperature, read.temperature, read.exchange.outer)
            for state, read in zip(step.states, as_read, strict=True)
        ]
    )
    change = largest(system.comm, np.abs(readings[2] - readings[0]))
    pieces = min(_MOST_PIECES, max(_LEAST_PIECES, math.ceil(change / LARGEST_PIECE)))
    shares = np.linspace(0.0, 1.0, pieces + 1)
    (first, middle, last), stairs = np.eye(3), step.front.at_nodes if step.front else None
    return Leg(
        np.linspace(step.start, step.end, pieces + 1),
        np.array([parabola(first, middle, last, share) for share in shares.tolist()]),
        readings,
        np.array([pieces]),
        lambda: (step.states[2].temperature, as_read[2].temperature),
        # Simpson's rule is exact on a parabola.
        lambda: (step.temperature(0.0) + 4 * step.temperature(0.5) + step.temperature(1.0)) / 6,
        step.lost,
        front_error=None
        if stairs is None
        else np.abs(points.read(stairs, stairs, system.trace.sample(stairs))),
    )
