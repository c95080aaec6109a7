"""Refusals that come before the solve. They read only what all ranks know, so all ranks raise."""

import math
from collections.abc import Iterable
from itertools import combinations

import numpy as np

from ..arrays import Indices
from ..domain import Domain
from ..errors import ProblemError
from ..facets import Facets, facet_numbers
from ..layout import Layout
from ..schedules import STEADY, Curve, value_at
from ..ties import Tied, refuse_on_ties
from .boundaries import Boundary, Convection, FixedTemperature, HeatFlux, Radiation, StillAir
from .problem import HeatProblem


def facets_of(layout: Layout, surfaces: Iterable[str]) -> Indices:
    return np.concatenate([layout.surfaces[name] for name in surfaces])


def check_problem(layout: Layout, problem: HeatProblem) -> None:
    """Check that the problem fits the mesh."""
    dimension = layout.cell_type.corners.shape[1]
    _known("region", problem.media, layout.region_names)
    for name in layout.region_names:
        if name not in problem.media:
            raise ProblemError(f"region {name!r} has no material")
        conductivity = problem.media[name].conductivity
        if isinstance(conductivity, tuple) and len(conductivity) != dimension:
            raise ProblemError(
                f"region {name!r}: give one conductivity, or {dimension} in this {dimension}D model"
            )
    for source in problem.sources.values():
        _known("region", source.regions, layout.region_names)
    for name, contact in problem.contacts.items():
        if frozenset(contact.between) not in layout.interfaces:
            raise ProblemError(f"contacts.{name}: pass this pair of regions to Domain as a contact")
    if len(problem.contacts) != len(layout.interfaces):
        raise ProblemError(
            "each pair of regions that the domain was opened between needs exactly one contact"
        )
    for section, parts in (("boundaries", problem.boundaries), ("coatings", problem.coatings)):
        for name, part in parts.items():
            _known("surface", part.on, layout.surfaces)
            facets = facets_of(layout, part.on)
            # The walls of a ventilated cavity may be cooled, although its air has cells.
            if layout.enclosure and section == "boundaries" and not isinstance(part, StillAir):
                facets = facets[~np.isin(facets, layout.enclosure.facets)]
            if layout.interior[facets].any() and not isinstance(part, FixedTemperature | HeatFlux):
                raise ProblemError(
                    f"{section}.{name}: some of its surface lies inside the model, where there are no "
                    "surroundings; choose an outer surface"
                    + ', or add exposed = "*" to a group to leave out what tied parts cover'
                    * bool(layout.tied)
                )
    for name, shell in problem.shells.items():
        _known("surface", shell.on, layout.surfaces)
        under = layout.facets[facets_of(layout, shell.on)]
        for pair, sides in layout.interfaces.items():
            if any(_overlap(under, side) for side in sides):
                raise ProblemError(
                    f"shells.{name} lies in the contact of {' and '.join(sorted(pair))}, where the temperature jumps; "
                    "draw the layer as a part instead"
                )
            if {
                layout.region_names[index] for index in layout.facet_regions[facets_of(layout, shell.on)]
            } >= pair:
                raise ProblemError(
                    f"shells.{name} lies on both {' and '.join(sorted(pair))}, and cannot carry heat past their contact; "
                    "if it runs from one to the other, draw it as a part, and if not, make it two shells"
                )
    if layout.tied:
        _check_ties(layout, layout.tied, problem)
    held = {name: part for name, part in problem.boundaries.items() if isinstance(part, FixedTemperature)}
    for (one, first), (other, second) in combinations(held.items(), 2):
        if np.isin(facets_of(layout, first.on), facets_of(layout, second.on)).any():
            raise ProblemError(
                f"boundaries.{one} and boundaries.{other} both fix the temperature of one surface"
            )


def _check_ties(layout: Layout, tied: Tied, problem: HeatProblem) -> None:
    lagging = [name for name, medium in problem.media.items() if medium.relaxation_time]
    refuse_on_ties(tied.regions, layout.region_names, lagging, "has a relaxation time")
    for name, boundary in problem.boundaries.items():
        if not isinstance(boundary, FixedTemperature):
            continue
        if tied.shares.keys() & boundary.on:
            raise ProblemError(
                f"boundaries.{name} lies between tied faces, where no temperature can be fixed; add "
                'exposed = "*" to a group to leave those out, or mesh the parts together'
            )
        if tied.ragged.intersection(boundary.on):
            raise ProblemError(
                f"boundaries.{name} ends within the face of a cell, at the rim of a tied part, and a temperature "
                "can be fixed only on whole faces; use convection with a large h, or give the mesh edges at that rim"
            )
    for name, shell in problem.shells.items():
        under = facets_of(layout, shell.on)
        if layout.interior[np.intersect1d(under, tied.portions)].any():
            raise ProblemError(f"shells.{name} lies between tied faces; draw the layer as a part instead")
        if (is_on_both := np.isin(tied.regions, layout.facet_regions[under]).all(axis=1)).any():
            pair = " and ".join(layout.region_names[each] for each in np.unique(tied.regions[is_on_both][0]))
            raise ProblemError(
                f"shells.{name} lies on {pair}, and cannot carry heat past the tied faces there; if it runs across "
                "them, mesh the parts together, and if not, give each part a region and a shell of its own"
            )


def check_stream(domain: Domain, problem: HeatProblem) -> None:
    """Check that the stream fits the mesh and the media."""
    if (stream := problem.stream) is None:
        return
    if stream.flow.passage.domain is not domain:
        raise ProblemError("the flow was solved on another Domain than the heat: give both solvers the same")
    for name in stream.flow.problem.regions:
        medium = problem.media[name]
        if medium.perfusion or medium.relaxation_time:
            raise ProblemError(
                f"region {name!r} holds a flow, so it can have no perfusion or relaxation time"
            )
        if medium.enthalpy:
            raise ProblemError(
                f"region {name!r} holds a flow, so it needs one specific heat, and cannot melt or freeze"
            )
        is_clear = name not in stream.flow.problem.permeability
        if is_clear and not math.isclose(
            medium.least_heat_capacity or stream.heat_capacity, stream.heat_capacity
        ):
            raise ProblemError(f"region {name!r} has another density or specific heat than the liquid in it")


def check_heat_can_leave(layout: Layout, problem: HeatProblem) -> None:
    """Check that each connected body has something that sets its steady temperature."""
    anchored = np.zeros(layout.cell_bodies.max() + 1, dtype=bool)
    for boundary in problem.boundaries.values():
        if _anchors(boundary):
            anchored[layout.cell_bodies[layout.facets.cells[facets_of(layout, boundary.on)]]] = True
    if problem.stream is not None and (flow := problem.stream.flow.at(0.0)).flow_rate:
        anchored[layout.cell_bodies[layout.facets.cells[facets_of(layout, flow.problem.inlet)]]] = True
    for index, name in enumerate(layout.region_names):
        perfusion = problem.media[name].perfusion
        if not anchored.all() and (max(perfusion.values) if isinstance(perfusion, Curve) else perfusion) > 0:
            anchored[layout.cell_bodies[layout.cell_regions == index]] = True
    if not anchored.all():
        regions = np.unique(layout.cell_regions[~anchored[layout.cell_bodies]])
        names = ", ".join(repr(layout.region_names[index]) for index in regions)
        raise ProblemError(
            f"heat has no way to leave (part of) {names}, so there is no steady state: add a boundary "
            "of kind temperature, convection, still_air or radiation there, or join it to the rest"
        )


def _overlap(one: Facets, other: Facets) -> bool:
    numbers = facet_numbers(
        np.vstack([np.column_stack([-1 - each.cells, each.corners]) for each in (one, other)])
    )
    return bool(np.isin(numbers[: len(one)], numbers[len(one) :]).any())


def _anchors(boundary: Boundary) -> bool:
    if isinstance(boundary, Convection):
        return (boundary.highest_h if isinstance(boundary.h, Curve) else value_at(boundary.h, STEADY)) > 0
    if isinstance(boundary, Radiation):
        return boundary.emissivity > 0
    return not isinstance(boundary, HeatFlux)


def _known(kind: str, names: Iterable[str], known: Iterable[str]) -> None:
    for name in names:
        if name not in known:
            raise ProblemError(f"the mesh has no {kind} {name!r}; it has: {', '.join(known) or 'none'}")
