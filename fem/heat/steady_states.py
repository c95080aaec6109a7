"""The hottest steady state, where a heat flux that falls with temperature allows several, as boiling does."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..parallel import largest
from ..schedules import STEADY, Curve, Moment, value_at
from .boundaries import Convection, Loss
from .newton import Newton
from .system import HeatSystem, Stage

_MOST_ROUNDS = 2000
# In kelvin: after a round that changes less, Newton's method is safe.
_SETTLED = 1e-3


@dataclass(frozen=True)
class Chord:
    """At each point, a rising line that meets a law at `start`, and lies under it at all lower temperatures."""

    start: Floats
    flux: Floats
    slope: Floats

    @classmethod
    def under(cls, law: Convection, start: Floats) -> "Chord":
        assert isinstance(law.h, Curve)
        rows = np.unique([*law.h.temperatures, value_at(law.ambient, STEADY)])
        lower = np.linspace(rows[:-1], rows[1:], 4).ravel()
        at_start = law.loss(start, np.nan, STEADY)
        slope = np.maximum(at_start.slope, 1e-3 * max(law.h.values))
        for temperature, flux in zip(lower, law.loss(lower, np.nan, STEADY).flux, strict=True):
            drop = np.where(start > temperature + 1e-6, start - temperature, np.inf)
            slope = np.maximum(slope, (at_start.flux - flux) / drop)
        return cls(start, at_start.flux, slope)

    def loss(self, temperature: Floats, mean: float, moment: Moment) -> Loss:
        return Loss(self.flux + self.slope * (temperature - self.start), self.slope)


def near_hottest_state(system: HeatSystem, newton: Newton, guess: Floats) -> Floats:
    """Come down from above the tables. A chord takes too little heat, so no round passes the hottest state."""
    laws, points = system.falling_laws, system.exterior.points
    top = max(max(law.h.temperatures) for law in laws.values() if isinstance(law.h, Curve))
    outer = np.full_like(system.trace.areas, 2 * top)
    try:
        for _ in range(_MOST_ROUNDS):
            system.stand_in({name: Chord.under(law, outer[points[name]]) for name, law in laws.items()})
            state = newton.solve(guess, STEADY, Stage(), _SETTLED / 100)
            guess, change, outer = state.temperature, state.exchange.outer - outer, state.exchange.outer
            if largest(system.comm, np.abs(change)) < _SETTLED:
                return guess
    finally:
        system.stand_in({})
    raise SolveError(
        f"boundaries.{next(iter(laws))}: no steady state was found, since this one is about to jump to another branch "
        "of the table for h; solve the case in time"
    )
