"""The cells that steps in temperature need: where regions start apart, and at fronts of melting."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...case.schema import Spec
from ...case.varying import Rows
from ...geometries import Faces, Need, present_at, thickness_of
from ..model import Model
from ..region_properties import RegionProperties
from .length import FELT, GAS, Length, least, values_in

# Where a region starts from its own temperature, the cells resolve the time in which it moves by so many kelvin, and this
# share of the run. For a verdict, they must show the larger share; what the drift hides is measured in the run.
_FIRST_DRIFT, _OF_RUN, _OF_RUN_AT_LEAST = 0.15, 1 / 400, 1 / 20
# A step is steeper than a pulse. Cells must be thinner there and grow more slowly, or its front overshoots in them.
_AT_STEP, _GROWTH_AT_STEP, _AT_STEPS_EDGE = 0.4, 0.4, 3.0
# In kelvin: how far a steady state is taken to lie from the blood.
_FROM_BLOOD = 5.0
# By dimension: the thickest cell on the way of a front of melting, over the length of that way.
_OF_FRONT = {2: 1 / 10, 3: 1 / 3}
# In kelvin: what a device's own heat is taken to drive a front with.
_DRIVING = 10.0


def at_first_moments(
    spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]
) -> Iterator[Length]:
    """Two regions meet at once at their effusivity-weighted temperature, which drifts as a thin one runs out of heat."""
    starts = np.array([each.section.initial or np.nan for each in region_properties.values()])
    if not spec.time or np.isnan(starts).all():
        return
    names, given = np.array(list(region_properties)), spec.time.start_temperature
    conductivities = np.array([least(each.medium.conductivity) for each in region_properties.values()])
    capacities = np.array([each.medium.least_heat_capacity for each in region_properties.values()])
    diffusivities, is_dense = conductivities / capacities, capacities >= min(GAS, capacities.max())
    for start in np.unique(starts[~np.isnan(starts)]):
        faces = Faces(borders=(tuple(names[starts == start].tolist()),))
        touches = (np.array(model.measure(present_at, faces).depths) > 0) & is_dense
        inside, outside = touches & (starts == start), touches & (starts != start)
        unknown = abs(start - given) if given else abs(start - spec.blood.temperature) + _FROM_BLOOD
        step = float(np.nan_to_num(np.abs(starts - start), nan=unknown)[outside].max(initial=0.0))
        if step < FELT or not inside.any():
            continue
        thicknesses = np.array([model.measure(thickness_of, name) for name in names[inside].tolist()])
        effusivity = np.sqrt(conductivities * capacities)[outside].max()
        drifting = (_FIRST_DRIFT / step * capacities[inside] * thicknesses / effusivity) ** 2
        # Until heat has crossed an eighth of it, a region acts as a half-space.
        first = float(np.maximum(drifting, (thicknesses / 8) ** 2 / diffusivities[inside]).min())
        reason = f"the first moments after the start of {', '.join(names[inside])}"
        fine, coarse = (
            _AT_STEP * np.sqrt(diffusivities * time)
            for time in (min(first, _OF_RUN * spec.time.end), _OF_RUN_AT_LEAST * spec.time.end)
        )
        yield Length(Need(faces, tuple(coarse.tolist())), reason, step)
        # In 3D, slow growth and a fine edge would use up the cells before those at the face are thin.
        yield Length(
            Need(faces, tuple(fine.tolist()), growth=_GROWTH_AT_STEP if model.dimension == 2 else 1.0), reason
        )
        yield Length(Need(replace(faces, is_outline=True), tuple((_AT_STEPS_EDGE * fine).tolist())), reason)


def at_fronts(
    spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]
) -> Iterator[Length]:
    """By Stefan's estimate, a front that is driven by ΔT goes as far as √(2 k ΔT t / ρL)."""
    for name, assigned in region_properties.items():
        if not (spec.time and (enthalpy := assigned.medium.enthalpy) and enthalpy.front):
            continue
        low, high = enthalpy.front
        levels = [
            value
            for each in spec.boundaries.values()
            if isinstance(
                level := getattr(each, "ambient", None) or getattr(each, "temperature", None), float | Rows
            )
            for value in values_in(level)
        ]
        driving = max([_DRIVING, *(max(low - each, each - high) for each in levels)])
        heat = float(np.ptp(enthalpy(np.array([low - driving / 2, high + driving / 2]))))
        way = math.sqrt(2 * max(values_in(assigned.medium.conductivity)) * driving * spec.time.end / heat)
        # In steps, so that similar cases can share a mesh.
        way = 2 ** (round(2 * math.log2(min(way, model.size))) / 2)
        surfaces = model.names.surfaces(
            [on for each in spec.boundaries.values() for on in each.on], "boundaries"
        )
        sizes = [
            _OF_FRONT[model.dimension] * way if each == name else math.inf for each in model.names.all_regions
        ]
        yield Length(Need(Faces(surfaces, ((name,),)), tuple(sizes), way), f"the front in regions.{name}")
