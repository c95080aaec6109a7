"""A solved field and the figures that describe it."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np
from mpi4py import MPI

from ..arrays import Floats, Indices
from ..parallel import largest, smallest, total
from ..schedules import Curve, value_at
from .boundaries import Convection, NaturalConvection
from .flows import HeatFlows
from .system import HeatSystem, State


@dataclass(frozen=True)
class Extent:
    """Temperatures over a region or a surface. The extremes are those at the nodes."""

    min: float
    mean: float
    max: float


@dataclass(frozen=True)
class Film:
    """What a law of convection came to. Still air and a table have a mean h, and no single Rayleigh number."""

    h: float
    rayleigh: float | None
    mean: float
    ambient: float


@dataclass(frozen=True)
class HeatSolution:
    """The field at one time. All but the arrays is the same on every rank.

    Attributes:
        temperature: In kelvin, at this rank's nodes.
        surfaces: Of a coated surface, its outer face.
        films: For each natural-convection boundary.
        hottest: The coordinates of the hottest node.
        outlet_temperature: That of the liquid that leaves by the outlet, mixed; None if none does.
        nodal: `temperature` where it is read, at the space's `points`. The two differ only in cut cells.
        radiated: The net watts that each region radiates across transparent ones.
        outer: What the surroundings see at this rank's points of the surfaces: a coating's outer face, else the body.
        melted: The molten share of each region that has a melting range.
    """

    temperature: Floats
    regions: dict[str, Extent]
    surfaces: dict[str, Extent]
    films: dict[str, Film]
    flows: HeatFlows
    hottest: tuple[float, ...]
    volumes: dict[str, float]
    areas: dict[str, float]
    newton_steps: int
    outlet_temperature: float | None = None
    nodal: Floats = field(default_factory=lambda: np.zeros(0))
    radiated: dict[str, float] = field(default_factory=dict)
    outer: Floats = field(default_factory=lambda: np.zeros(0))
    melted: dict[str, float] = field(default_factory=dict)


def describe(system: HeatSystem, state: State, flows: HeatFlows, newton_steps: int) -> HeatSolution:
    solved, state = state.temperature, system.as_read(state)
    space, comm, trace, temperature = system.space, system.comm, system.trace, state.temperature
    names = space.domain.layout.region_names
    regions = {}
    for name, mean in zip(names, system.interior.means(solved).tolist(), strict=True):
        values = temperature[space.region_nodes[name]]
        regions[name] = Extent(smallest(comm, values), mean, largest(comm, values))
    surfaces, areas = {}, {}
    for name, points in trace.points.items():
        values, areas[name] = surface_values(system, state, name), total(comm, trace.areas[points])
        # The axis of an axisymmetric model has no area.
        weights = trace.areas[points] if areas[name] else np.ones(len(points))
        mean = total(comm, weights * state.exchange.outer[points]) / total(comm, weights)
        surfaces[name] = Extent(smallest(comm, values), mean, largest(comm, values))
    films = {}
    for name, mean in state.exchange.means.items():
        law = system.problem.boundaries[name]
        assert isinstance(law, NaturalConvection)
        ambient = value_at(law.ambient, state.moment)
        films[name] = Film(law.h(mean, state.moment), law.correlation.rayleigh(mean, ambient), mean, ambient)
    by_point = {
        name: (partial(air.h, moment=state.moment), air.ambient) for name, air in system.still_air.items()
    }
    by_point |= {
        name: (partial(law.h), law.ambient)
        for name, law in system.problem.boundaries.items()
        if isinstance(law, Convection) and isinstance(law.h, Curve)
    }
    for name, (h_at, surroundings) in by_point.items():
        under = system.exterior.points[name]
        weights, outer = trace.areas[under] / total(comm, trace.areas[under]), state.exchange.outer[under]
        h, ambient = total(comm, weights * h_at(outer)), value_at(surroundings, state.moment)
        films[name] = Film(h, None, total(comm, weights * outer), ambient)
    radiated = {}
    if system.enclosure and state.radiation:
        walls = space.domain.layout.facet_regions[trace.facets]
        radiated = dict(
            zip(names, system.enclosure.by_region(state.radiation, walls, len(names)).tolist(), strict=True)
        )
    volumes = dict(zip(names, system.interior.integrals.volumes.tolist(), strict=True))
    hottest = where_largest(space.comm, space.points, temperature)
    outlet = _mixed_outlet(system, state)
    return HeatSolution(
        solved,
        regions,
        surfaces,
        films,
        flows,
        hottest,
        volumes,
        areas,
        newton_steps,
        outlet,
        temperature,
        radiated,
        state.exchange.outer,
        system.interior.storage.melted(solved) if system.interior.storage else {},
    )


def _mixed_outlet(system: HeatSystem, state: State) -> float | None:
    crossing, stream = state.crossing, system.problem.stream
    if crossing is None or stream is None:
        return None
    points = system.trace.points_of(stream.flow.problem.outlet)
    leaving = total(system.comm, crossing.leaving[points])
    heat = total(system.comm, (crossing.leaving * crossing.excess)[points])
    return value_at(stream.inlet_temperature, state.moment) + heat / leaving if leaving else None


def surface_values(system: HeatSystem, state: State, surface: str) -> Floats:
    """This rank's temperatures on a surface: at the nodes, or at quadrature points if it is coated.

    The state must be `as_read`.
    """
    points: Indices = system.trace.points[surface]
    if system.problem.coatings and largest(system.comm, system.exterior.coatings[points]) > 0:
        return state.exchange.outer[points]
    nodal = state.temperature[system.space.surface_nodes[surface]]
    return np.append(nodal, state.exchange.outer[points]) if system.space.domain.layout.cut else nodal


def where_largest(comm: MPI.Comm, points: Floats, values: Floats) -> tuple[float, ...]:
    """The coordinates of the point with the largest value on any rank."""
    offer = (-np.inf, ()) if len(values) == 0 else (values.max(), tuple(points[values.argmax()].tolist()))
    place: tuple[float, ...] = max(comm.allgather(offer))[1]
    return place
