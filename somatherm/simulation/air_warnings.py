"""Warnings about the air in and around a device, and about what touches the body."""

from collections.abc import Iterator
from itertools import permutations

import numpy as np

from .. import fem, geometries
from ..case.geometry.mesh import MeshGeometry
from ..case.geometry.own import Solids
from ..convection_laws import GRAVITY
from ..fem import facets_of
from ..geometries import CAVITY_WALLS
from .model import Model
from .outcome import Outcome
from .region_properties import assumed_emissivity
from .setup import ALL_DOWN, Setup, looks_down

# Air between two plates starts to circulate at this Rayleigh number.
_ONSET = 1708.0
_LEAST_OF_CONTACT, _MUCH_DOWN = 0.8, 0.3
# In m²·K/W: the resistance of 5 µm of air.
_NEGLIGIBLE_RESISTANCE = 2e-4


def air_warnings(model: Model, setup: Setup, outcome: Outcome) -> Iterator[str]:
    yield from _empty_cavities(model, setup)
    yield from _assumed_emissivities(model, setup)
    yield from _circulation(model, outcome)
    yield from _contact_under_limits(model, setup)
    yield from _cooled_twice(model, setup)
    yield from _shells(model, setup)
    yield from _undersides(model, setup)
    for name, film in outcome.solution.films.items():
        law = setup.problem.boundaries[name]
        flow = law.correlation if isinstance(law, fem.NaturalConvection) else None
        if (
            isinstance(flow, fem.ForcedFlow)
            and (film.rayleigh or 0) > flow.reynolds(film.mean, film.ambient) ** 2
        ):
            yield (
                f"boundaries.{name}: at this speed buoyancy moves the air more than the flow does, so h = "
                f'{film.h:.3g} W/(m^2*K) is too low; use kind = "still_air"'
            )


def _undersides(model: Model, setup: Setup) -> Iterator[str]:
    spec = setup.case.spec
    for name, boundary in spec.boundaries.items():
        if (share := looks_down(spec, model, boundary, setup.problem.boundaries[name].on)) > ALL_DOWN:
            yield (
                f"boundaries.{name}: its faces look down, so they get the law of a warm underside, Nu = 0.27 Ra^0.25, "
                'with `length` as area over perimeter; if they stand upright, set correlation = "churchill_chu"'
            )
        elif share > _MUCH_DOWN:
            yield (
                f"boundaries.{name}: {share:.0%} of its faces look down, where the law of a vertical plate cools about "
                'twice too well; kind = "still_air" gives each face its own law'
            )


def _empty_cavities(model: Model, setup: Setup) -> Iterator[str]:
    layout, geometry = model.domain.layout, setup.case.spec.geometry
    if CAVITY_WALLS not in layout.surfaces or CAVITY_WALLS in getattr(geometry, "surfaces", ()):
        return
    walls = layout.surfaces[CAVITY_WALLS]
    under_laws = [facets_of(layout, each.on) for each in setup.problem.boundaries.values()]
    bare = walls[~layout.interior[walls] & ~np.isin(walls, np.concatenate([[], *under_laws]))]
    if len(bare):
        names = ", ".join(
            repr(layout.region_names[index]) for index in np.unique(layout.facet_regions[bare])[:5]
        )
        fill = "mesh its air too" if isinstance(geometry, MeshGeometry) else 'set geometry.fill = "air"'
        yield (
            f"a cavity or narrow gap at {names} is left empty: no heat crosses it, and `exposed` leaves its walls "
            f'out. To fill it, {fill}; to cool its walls, put a boundary on "{CAVITY_WALLS}"'
        )


def _assumed_emissivities(model: Model, setup: Setup) -> Iterator[str]:
    layout, problem = model.domain.layout, setup.problem
    radiating = [layout.enclosure.facets] if layout.enclosure else []
    for each in problem.boundaries.values():
        if isinstance(each, fem.StillAir) and each.emissivity is None:
            radiating.append(facets_of(layout, each.on))
    if not radiating:
        return
    regions = [
        layout.region_names[index] for index in np.unique(layout.facet_regions[np.concatenate(radiating)])
    ]
    region_properties = {
        name: setup.region_properties[name]
        for name in regions
        if setup.region_properties[name].properties.emissivity is None
    }
    taken = [
        f"{assumed_emissivity(each.medium.conductivity):g} for {name!r}"
        for name, each in region_properties.items()
    ]
    if taken:
        more = f" and {len(taken) - 5} more" if len(taken) > 5 else ""
        yield f"some faces radiate, but have no `emissivity`; assumed are {', '.join(taken[:5])}{more}"


def _cooled_twice(model: Model, setup: Setup) -> Iterator[str]:
    layout = model.domain.layout
    for (one, first), (other, second) in permutations(setup.problem.boundaries.items(), 2):
        if not isinstance(first, fem.StillAir) or (isinstance(second, fem.StillAir) and other < one):
            continue
        both_radiate = isinstance(second, fem.Radiation) and second.emissivity > 0 and first.emissivity != 0
        is_twice = both_radiate or isinstance(second, fem.StillAir | fem.Convection | fem.NaturalConvection)
        if is_twice and np.isin(facets_of(layout, first.on), facets_of(layout, second.on)).any():
            yield (
                f"boundaries.{one} and boundaries.{other} both cool the same faces, and their heat adds; still air "
                "has its convection and its radiation already"
            )


def _circulation(model: Model, outcome: Outcome) -> Iterator[str]:
    if not (walls := model.domain.layout.enclosure):
        return
    extents = [outcome.solution.regions[name] for name in model.transparent]
    low, high = min(each.min for each in extents), max(each.max for each in extents)
    high = max([high, *(outcome.region_peak(name) for name in model.transparent)])
    air = fem.Air.at(film := (low + high) / 2)
    rayleigh = (
        GRAVITY * (high - low) / film * walls.widest_gap**3 / (air.kinematic_viscosity * air.diffusivity)
    )
    if rayleigh > _ONSET:
        yield (
            f"the enclosed air is taken as still, but may circulate: its widest gap of {walls.widest_gap * 1e3:.3g} mm "
            f"has a Rayleigh number of up to {rayleigh:.2g}. Inner parts would then be cooler, and the walls above them "
            "warmer. To see how much this matters, double the air's conductivity"
        )


def _contact_under_limits(model: Model, setup: Setup) -> Iterator[str]:
    if not isinstance(geometry := setup.case.spec.geometry, Solids) or not geometry.body:
        return

    tissue = tuple(geometry.body.materials())
    regions = tuple(name for each in setup.targets.values() for name in each.regions if name in tissue)
    surfaces = tuple(name for each in setup.targets.values() for name in each.surfaces)
    if (
        share := model.measure(geometries.share_of_contact, tissue, regions, surfaces)
    ) is not None and share < _LEAST_OF_CONTACT:
        yield (
            f"the limits cover only {share:.0%} of the area where the device touches the body, and the rest may be "
            'hotter; limit a surface with between = ["*", "tissue"]. To press a device into the skin, use `indent`'
        )


def _shells(model: Model, setup: Setup) -> Iterator[str]:
    layout = model.domain.layout
    for name, shell in setup.problem.shells.items():
        resistance = shell.thickness / (
            setup.case.spec.shell_properties(name).conductivity_across or shell.conductivity
        )
        if resistance > _NEGLIGIBLE_RESISTANCE:
            yield (
                f"shells.{name}: its resistance across, {resistance:.2g} m^2*K/W, is left out; if that matters, use a "
                "coating or a contact, or draw it as a part"
            )
        if layout.cut:
            yield from _shell_on_grid(model, name, facets_of(layout, shell.on))


def _shell_on_grid(model: Model, name: str, faces: np.ndarray) -> Iterator[str]:
    layout = model.domain.layout
    assert layout.cut
    if len(hosts := np.unique(layout.cell_regions[layout.cut.faces.cells[faces, 0]])) > 1:
        parts = " and ".join(repr(layout.region_names[index]) for index in hosts[:2])
        yield f"shells.{name}: on the grid it is interrupted where {parts} meet; to avoid that, add it to geometry.blocks"
