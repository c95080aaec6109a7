"""The loaded heat problem in a basis. Surface laws are the full solver's own, at its own points, so natural convection
and radiation, also between walls, are not approximated.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..errors import SolveError
from ..heat.enclosure import WallFlux
from ..heat.exterior import Exchange
from ..heat.system import HeatSystem, State
from ..parallel import smallest, summed
from ..schedules import Moment, value_at
from .basis import Basis

# The factor for a conductance that has vanished; conduction still limits the error then.
_VANISHED = 100.0


@dataclass(frozen=True)
class Surfaces:
    """What the surface laws make of some temperatures.

    Attributes:
        leaving: The watts at each of the trace's points.
        drop: The kelvin across their coatings.
    """

    exchange: Exchange
    radiation: WallFlux | None
    leaving: Floats
    drop: Floats

    @classmethod
    def at(cls, system: HeatSystem, on_surfaces: Floats, moment: Moment) -> "Surfaces":
        if not smallest(system.comm, on_surfaces) > 0:
            raise SolveError("temperatures fall below absolute zero")
        exchange = system.exterior.evaluate(on_surfaces, moment)
        radiation = system.enclosure.evaluate(on_surfaces) if system.enclosure else None
        flux = exchange.flux + radiation.flux if radiation else exchange.flux
        return cls(exchange, radiation, system.trace.areas * flux, on_surfaces - exchange.outer)

    def conductances(self, system: HeatSystem) -> dict[object, float]:
        """All that the system's matrix is made of."""
        of_laws = system.exterior.conductances(self.exchange).tolist()
        return {
            **dict(enumerate(system.interior.table.ravel().tolist())),
            **dict(zip(system.problem.boundaries, of_laws, strict=True)),
            **system.link_scales(self.radiation),
        }


def softening(sketched: Mapping[object, float], now: Mapping[object, float]) -> float:
    """The sketches know the first problem's conductances. Where one is smaller now, errors are larger."""
    return max(
        1.0, *(first / now[key] if now.get(key) else _VANISHED for key, first in sketched.items() if first)
    )


class Projection:
    """The tested residual is matrix @ coefficients + known(moment) + tested(surfaces).

    Args:
        system: With the problem loaded, for as long as this is used.
        shares: Its table of properties, in the basis' `conduction`.
    """

    def __init__(self, system: HeatSystem, basis: Basis, shares: Floats) -> None:
        self.system, self.basis, self.shares, self._comm = system, basis, shares, system.comm
        basis.sample_surfaces()
        self.matrix = basis.conduction.tested(shares) + sum(basis.tested_link(link) for link in system.links)
        self._perfusion = (basis.level - system.problem.blood_temperature) * system.interior.table[:, -1]

    def known(self, moment: Moment) -> Floats:
        """What does not depend on the coefficients."""
        system, basis = self.system, self.basis
        known = self._perfusion @ basis.tested_regions
        if isinstance(at_ties := system.load_at_ties(moment), np.ndarray):
            known -= summed(self._comm, basis.tests @ at_ties)
        for source in system.problem.sources.values():
            load, factor, _ = system.interior.integrals.load(source, moment)
            known -= factor * basis.tested_load(source, load)
        return np.asarray(known)

    def lifted(self, moment: Moment) -> Floats:
        """The coefficients that the fixed temperatures give."""
        held = self.system.exterior.held.values()
        return np.array([value_at(each.temperature, moment) for each in held]) - self.basis.level

    def temperature(self, coefficients: Floats) -> Floats:
        return np.asarray(self.basis.level + coefficients @ self.basis.fields)

    def surfaces(self, coefficients: Floats, moment: Moment) -> Surfaces:
        return Surfaces.at(self.system, self.basis.level + coefficients @ self.basis.on_surfaces, moment)

    def tested(self, surfaces: Surfaces) -> Floats:
        return summed(self._comm, self.basis.tests_on_surfaces @ surfaces.leaving)

    def surface_matrix(self, surfaces: Surfaces) -> Floats:
        """The derivative of `tested` by the coefficients, as (test, field)."""
        exchange, radiation, basis = surfaces.exchange, surfaces.radiation, self.basis
        active = exchange.slope != 0
        tests, fields = basis.at_points(active)
        local = (tests * exchange.slope[active]) @ fields.T
        if (walls := self.system.enclosure) and radiation:
            net = walls.net((basis.on_surfaces[:, walls.points] * radiation.slope[walls.points]).T)
            local += basis.tests_on_surfaces[:, walls.points] * self.system.trace.areas[walls.points] @ net
        by_mean = summed(self._comm, tests @ exchange.by_mean.compress(active, axis=1).T)
        means = summed(self._comm, exchange.weights.compress(active, axis=1) @ fields.T)
        return np.asarray(summed(self._comm, local) + by_mean @ means)

    def state(
        self, coefficients: Floats, moment: Moment, surfaces: Surfaces, is_whole: bool = False
    ) -> State:
        """Its residual is zero but at the held nodes, unless it `is_whole`."""
        system, basis, temperature = self.system, self.basis, self.temperature(coefficients)
        loads = {
            name: system.interior.integrals.load(each, moment)
            for name, each in system.problem.sources.items()
        }
        residual = np.zeros_like(temperature)
        if basis.lifted or is_whole:
            others = system.trace.sample.transposed(surfaces.leaving) + system.through_links(temperature)
            others += self._perfusion @ system.interior.integrals.weights - system.load_at_ties(moment)
            others -= sum(factor * load for load, factor, _ in loads.values())
            if is_whole:
                residual = others + basis.conduction.times(self.shares, temperature - basis.level)
            else:
                residual[basis.held] = others[basis.held] + coefficients @ self._held_rows
        powers = {name: power for name, (_, _, power) in loads.items()}
        return State(temperature, moment, residual, surfaces.exchange, powers, None, surfaces.radiation)

    @cached_property
    def _held_rows(self) -> Floats:
        return self.basis.conduction.held_rows(self.shares)
