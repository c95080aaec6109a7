"""Long logs and fast pulses, less the detail that no temperature shows."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..parallel import largest
from ..schedules import STEADY, Schedule, Value, value_at
from ..thinning import Response, thinned
from .boundaries import Convection, FixedTemperature, HeatFlux, Radiation, StillAir
from .problem import HeatProblem, HeatSource, Stream
from .system import HeatSystem

# In tolerances: the bound on what thinning a run's schedules may change. The change itself is a few times smaller.
THINNING = 5.0
# A schedule with fewer switches in a run is left as it is.
_MANY = 64
# In W/(m²·K): about the most that still air and radiation take.
_AIR = 50.0
# Radiation and natural convection do not average over an ambient that departs by kelvins; this share of it shows.
_OF_CURVED_LAWS = 0.01


def smoothed(
    system: HeatSystem, problem: HeatProblem, end: float, allowed: float
) -> tuple[HeatProblem, float | None]:
    """The problem with its long schedules thinned, and the bound on the kelvin which that changes; None if none was."""
    # A convection coefficient acts by a temperature difference, which is not known beforehand.
    long = [each for _, key, each in problem.schedules() if key != "h" and each.switches(end) > _MANY]
    if not long:
        return problem, None
    system.load(problem)
    errors: list[float] = []

    def thin(part: Any, key: str, schedule: Schedule) -> Value:
        if key == "h" or schedule.switches(end) <= _MANY:
            return schedule
        found, kelvin = thinned(schedule, end, _response(system, part, key), allowed / len(long))
        errors.extend([kelvin] * (found is not schedule))
        return found

    return problem.with_schedules(thin), sum(errors) if errors else None


def _response(system: HeatSystem, part: Any, key: str) -> Response:
    if isinstance(part, FixedTemperature | Stream):
        return Response(at_once=1.0)
    if isinstance(part, HeatSource):
        return Response(stored=_heating_rate(system, part))
    if isinstance(part, HeatFlux) or key == "irradiance":
        return _to_flux(system, part.on, 1.0)
    if isinstance(part, Convection):
        return _to_flux(system, part.on, part.highest_h)
    hottest = _highest(part.ambient) if isinstance(part, Radiation | StillAir) else 0.0
    response = _to_flux(system, part.on, _AIR * max(1.0, hottest / 400) ** 3)
    return Response(response.at_once + _OF_CURVED_LAWS, response.stored, response.diffused)


def _highest(value: Value) -> float:
    return max(value.values) if isinstance(value, Schedule) else value_at(value, STEADY)


def _heating_rate(system: HeatSystem, source: HeatSource) -> float:
    """In K/s for each unit of the source, where it heats fastest, if no heat left."""
    interior, domain = system.interior, system.space.domain
    capacities = np.array(interior.heat_capacities)[domain.cell_regions]
    densities = np.abs(interior.integrals.unit_density(source.regions, source.shape)).max(axis=1, initial=0.0)
    unit = replace(source, density=1.0) if source.power is None else replace(source, power=1.0)
    return interior.integrals.load(unit, STEADY)[1] * largest(system.comm, densities / capacities)


def _to_flux(system: HeatSystem, surfaces: tuple[str, ...], per_unit: float) -> Response:
    """A face warms as a half-space does, and at worst as if its part were only as thick as its cells."""
    trace, interior, layout = system.trace, system.interior, system.space.domain.layout
    points = trace.points_of(surfaces)
    regions = layout.facet_regions[trace.facets[points]]
    effusivities = np.sqrt(interior.table[:, :-1].min(axis=1) * interior.heat_capacities)
    load = trace.sample.transposed(np.bincount(points, trace.areas[points], len(trace.areas)))
    capacity = interior.capacity()
    # A face's node has a half of a linear cell's capacity, and two fifteenths of a quadratic one's diagonal.
    if system.space.degree == 1:
        rates = load / np.maximum(capacity(np.ones_like(load)), 1e-300) / 2
    else:
        rates = load / capacity.matrix.getDiagonal().array / 7.5
    return Response(
        at_once=per_unit * largest(system.comm, np.append(system.exterior.coatings[points], 0.0)),
        stored=per_unit * largest(system.comm, np.append(np.abs(rates), 0.0)),
        diffused=per_unit
        * 2
        / math.sqrt(math.pi)
        * largest(system.comm, np.append(1 / effusivities[regions], 0.0)),
    )
