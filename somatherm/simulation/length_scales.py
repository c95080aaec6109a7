"""The lengths over which a case's temperatures change, and where. Its mesh must resolve them."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .. import fem
from ..case import boundaries as given
from ..case.controls import Thermostat
from ..case.schema import Spec
from ..case.varying import Measured, Rows
from ..geometries import Faces, Need, area_of, present_at, thickness_of, volume_of
from .contact_thickness import joints
from .model import Model
from .problem import device_sources, timed
from .region_properties import RegionProperties

# The thickest cell: under a face and beside its edge, over the depth √(αt) that heat reaches; at a patch, over its width.
_OF_DEPTH, _AT_OUTLINE, _OF_PATCH = 0.8, 3.0, 1 / 4
# At a joint's rim: over its thickness; and by dimension, the least share of its width.
_OF_JOINT, _OF_WIDTH = 2.0, {2: 1 / 400, 3: 1 / 12}
# A pulse needs no cells of its own if it makes fewer kelvin than this, or this share of what the strongest makes.
_FELT, _FELT_SHARE, _STRONGEST = 0.01, 0.01, 20.0
# Below this heat capacity, in J/(m³·K), a region is a gas.
_GAS = 1e4
# In W/(m²·K): about the most that still or moving air and radiation take.
_AIR = 50.0
_FEW_SWITCHES = 1000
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


@dataclass(frozen=True)
class Length:
    """A need, with its reason.

    Attributes:
        kelvin: The rise that cells which are far too thick would not show at all.
    """

    need: Need
    reason: str
    kelvin: float = 0.0


def unmet_lengths(
    spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]
) -> list[tuple[Length, float]]:
    """Those that the model's mesh is too coarse for, each with the factor by which it is."""
    unmet = []
    for length in (
        *_pulses(spec, model, region_properties),
        *_first_moments(spec, model, region_properties),
        *_perfusion(spec, model, region_properties),
        *_fronts(spec, model, region_properties),
        *_patches(spec, model),
        *_rims(spec, model),
    ):
        depths, sizes = (
            np.array(model.measure(present_at, length.need.faces).depths),
            np.array(length.need.sizes),
        )
        # In steps, so that similar cases can share a mesh.
        rounded = tuple((2 ** (np.floor(2 * np.log2(sizes) + 1e-6) / 2)).tolist())
        # Of a need that reaches deeper, the cells at the faces tell too little.
        if (factor := float((depths / sizes).max())) * spec.mesh.refinement > 1 + 1e-6 or (
            length.need.even and factor
        ):
            unmet.append((replace(length, need=replace(length.need, sizes=rounded)), factor))
    return unmet


def _perfusion(
    spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]
) -> Iterator[Length]:
    lengths = {
        name: math.sqrt(_least(each.medium.conductivity) / perfusion)
        for name, each in region_properties.items()
        if (perfusion := max(_values(each.medium.perfusion)))
    }
    if not lengths:
        return
    surfaces = model.names.surfaces(
        [name for each in spec.boundaries.values() for name in each.on], "boundaries"
    )
    heated = [each.regions for each in device_sources(spec, model.names, region_properties).values()]
    sizes = tuple(lengths.get(name, math.inf) for name in model.names.all_regions)
    yield Length(
        Need(Faces(surfaces, (tuple(lengths), *heated)), sizes),
        "the depth in which perfusion takes up the heat",
    )


def _fronts(spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]) -> Iterator[Length]:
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
            for value in _values(level)
        ]
        driving = max([_DRIVING, *(max(low - each, each - high) for each in levels)])
        heat = float(np.ptp(enthalpy(np.array([low - driving / 2, high + driving / 2]))))
        way = math.sqrt(2 * max(_values(assigned.medium.conductivity)) * driving * spec.time.end / heat)
        # In steps, so that similar cases can share a mesh.
        way = 2 ** (round(2 * math.log2(min(way, model.size))) / 2)
        surfaces = model.names.surfaces(
            [on for each in spec.boundaries.values() for on in each.on], "boundaries"
        )
        sizes = [
            _OF_FRONT[model.dimension] * way if each == name else math.inf for each in model.names.all_regions
        ]
        yield Length(Need(Faces(surfaces, ((name,),)), tuple(sizes), way), f"the front in regions.{name}")


def _patches(spec: Spec, model: Model) -> Iterator[Length]:
    for name, boundary in spec.boundaries.items():
        if isinstance(boundary, given.FluxBoundary | given.TemperatureBoundary):
            faces = Faces(model.names.surfaces(boundary.on, f"boundaries.{name}.on"))
            if (width := model.measure(present_at, faces).width) < model.size / 8:
                sizes = (_OF_PATCH * width,) * len(model.names.all_regions)
                yield Length(Need(faces, sizes), f"the small patch of boundaries.{name}")


def _rims(spec: Spec, model: Model) -> Iterator[Length]:
    for name, contact in joints(spec, model).items():
        faces = Faces(rim_of=contact.between)
        if math.isfinite(width := model.measure(present_at, faces).width):
            size = max(_OF_JOINT * (contact.thickness or 0.0), _OF_WIDTH[model.dimension] * width)
            yield Length(Need(faces, (size,) * len(model.names.all_regions)), f"the rim of contacts.{name}")


def _pulses(spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]) -> Iterator[Length]:
    if not spec.time:
        return
    conductivities = np.array([_least(each.medium.conductivity) for each in region_properties.values()])
    capacities = np.array([each.medium.least_heat_capacity for each in region_properties.values()])
    effusivity = float(
        np.sqrt(conductivities * np.maximum(capacities, _GAS))[
            capacities >= min(_GAS, capacities.max())
        ].min()
    )
    for key, faces, value, kelvin in _drivers(spec, model, region_properties, effusivity):
        if spec.time.is_periodic and not isinstance(value, fem.Schedule):  # It has always been on.
            continue
        times, heights = _pulse_heights(value, spec.time.end)
        rises = kelvin(heights, times)
        if len(felt := np.flatnonzero(rises >= max(_FELT, _FELT_SHARE * min(rises.max(), _STRONGEST)))):
            time = times[felt[-1]]
            depths = np.sqrt(conductivities / capacities * time)
            reach = 2.0 ** math.ceil(math.log2(2 * depths[capacities >= min(_GAS, capacities.max())].max()))
            if faces.surfaces:  # At the edge of a heated patch, the temperature steps within that depth.
                outline = Need(replace(faces, is_outline=True), tuple((_AT_OUTLINE * depths).tolist()))
                yield Length(outline, f"the edge of {key}")
            yield Length(
                Need(replace(faces, reach=reach), tuple((_OF_DEPTH * depths).tolist())),
                f"the depth that the heat of {key} reaches in {time:.2g} s",
                # The rise within a heated volume shows on any mesh, and so does a fixed temperature.
                float(rises[times <= 4 * time].max()) if faces.surfaces else 0.0,
            )


def _first_moments(
    spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties]
) -> Iterator[Length]:
    """Two regions meet at once at their effusivity-weighted temperature, which drifts as a thin one runs out of heat."""
    starts = np.array([each.section.initial or np.nan for each in region_properties.values()])
    if not spec.time or np.isnan(starts).all():
        return
    names, given = np.array(list(region_properties)), spec.time.start_temperature
    conductivities = np.array([_least(each.medium.conductivity) for each in region_properties.values()])
    capacities = np.array([each.medium.least_heat_capacity for each in region_properties.values()])
    diffusivities, is_dense = conductivities / capacities, capacities >= min(_GAS, capacities.max())
    for start in np.unique(starts[~np.isnan(starts)]):
        faces = Faces(borders=(tuple(names[starts == start].tolist()),))
        touches = (np.array(model.measure(present_at, faces).depths) > 0) & is_dense
        inside, outside = touches & (starts == start), touches & (starts != start)
        unknown = abs(start - given) if given else abs(start - spec.blood.temperature) + _FROM_BLOOD
        step = float(np.nan_to_num(np.abs(starts - start), nan=unknown)[outside].max(initial=0.0))
        if step < _FELT or not inside.any():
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


type _Driver = tuple[str, Faces, float | fem.Schedule, Callable[[np.ndarray, np.ndarray], np.ndarray]]


def _drivers(
    spec: Spec, model: Model, region_properties: Mapping[str, RegionProperties], effusivity: float
) -> Iterator[_Driver]:
    """What changes from the start on, with the rise that a pulse of it with some height and length makes."""
    assert spec.time
    for name, source in device_sources(spec, model.names, region_properties).items():
        capacity = min(region_properties[region].medium.least_heat_capacity for region in source.regions)
        capacity *= model.measure(volume_of, source.regions) if source.density is None else 1.0
        value = source.power if source.density is None else source.density
        assert isinstance(value, float | fem.Schedule)
        yield repr(name), Faces(borders=(source.regions,)), value, _in_volume(capacity)
    for name, boundary in spec.boundaries.items():
        key = f"boundaries.{name}"
        faces, is_switched = (
            Faces(model.names.surfaces(boundary.on, f"{key}.on")),
            spec.time.start_temperature or spec.is_device(name),
        )
        if isinstance(boundary, given.FluxBoundary) and boundary.flux is None:
            boundary = boundary.over(model.measure(area_of, faces.surfaces) or math.inf)
        if flux := getattr(boundary, "flux", None) or getattr(boundary, "irradiance", None):
            yield key, faces, _from(flux, 0.0 if is_switched else None), _on_face(effusivity, 1.0, math.inf)
            for pulse in _quickest_cycles(spec, name, max(_values(flux)), effusivity):
                yield key, faces, pulse, _on_face(effusivity, 1.0, math.inf)
        if isinstance(
            level := getattr(boundary, "ambient", None) or getattr(boundary, "temperature", None),
            float | Rows,
        ):
            h = (
                math.inf
                if isinstance(boundary, given.TemperatureBoundary)
                else max(_values(getattr(boundary, "h", _AIR)))
            )
            start = (
                (spec.time.start_temperature or spec.blood.temperature)
                if is_switched or isinstance(getattr(boundary, "h", 0), Rows)
                else None
            )
            yield key, faces, _from(level, start), _on_face(effusivity, h, 1.0)


def _quickest_cycles(spec: Spec, boundary: str, flux: float, effusivity: float) -> Iterator[fem.Schedule]:
    """Of each thermostat on a heated face: it stays on until that face has warmed by its band, at least."""
    for control in spec.controls_on(boundary):
        if isinstance(control, Thermostat) and flux > 0:
            warming = math.pi * (control.band * effusivity / (2 * flux)) ** 2
            # Behind a long lag, the reading grows as the face's rise times the share of the lag that has passed.
            seconds = max(
                warming, control.sampling_period or 0.0, (warming * control.sensor_lag**2) ** (1 / 3)
            )
            yield fem.Schedule.duty_cycle(flux, 2 * seconds, 0.5)


def _in_volume(capacity: float) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    return lambda heights, times: heights * times / capacity


def _on_face(
    effusivity: float, to_flux: float, most: float
) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A flux q warms a half-space by 2 q √(t/π) / effusivity."""
    return lambda heights, times: (
        heights * np.minimum(2 * to_flux * np.sqrt(times / np.pi) / effusivity, most)
    )


def _from(value: float | Rows, start: float | None) -> float | fem.Schedule:
    """The change from `start`, which by default is the value before time zero."""
    if not isinstance(schedule := timed(value), fem.Schedule):
        return 0.0 if start is None or isinstance(value, Rows) else value - start
    first = schedule.before if start is None else start
    return replace(schedule, values=tuple((schedule.rows[1] - first).tolist()))


def _pulse_heights(value: float | fem.Schedule, end: float) -> tuple[np.ndarray, np.ndarray]:
    """Ever shorter times, and for each how far the mean over such a time can stand out from those before and after."""
    if not isinstance(value, fem.Schedule):
        return np.array([end]), np.array([abs(value)])
    first, stop = (value.start, value.stop) if isinstance(value, fem.Burst) else (0.0, end)
    span = min(first + 3 * (value.period or end), stop, end)
    cycles = first + np.arange(3)[:, None] * value.period if value.period else 0.0
    switches = np.ravel(cycles + np.append(0.0, value.rows[0]))
    anchors, magnitude = (
        np.unique(np.append(switches[(switches > 0) & (switches < span)], [0.0, min(stop, end), end])),
        value.magnitude(),
    )
    times = end / 2.0 ** np.arange(min(45, math.ceil(math.log2(end / np.diff(anchors).min())) + 1))
    heights = np.zeros(len(times))
    for index, time in enumerate(times):
        # Of switches that lie far closer than this time, one stands for all.
        places = np.floor(anchors / (time / 8))
        some = anchors[np.diff(places, prepend=-1.0) > 0] if len(anchors) > _FEW_SWITCHES else anchors
        for part in np.array_split(some, 1 + len(some) // 200_000):
            ends = np.clip(part + time * np.arange(-2, 3)[:, None], 0.0, end)
            means = np.diff(magnitude.integrals(ends.ravel()).reshape(ends.shape), axis=0) / time
            heights[index] = max(heights[index], (means[1:3] - np.maximum(means[:2], means[2:])).max())
    return times, heights


def _values(value: float | tuple[float, ...] | fem.Curve | Rows | Measured) -> tuple[float, ...]:
    value = value.value if isinstance(value, Measured) else value
    return (
        value.values
        if isinstance(value, fem.Curve | Rows)
        else value
        if isinstance(value, tuple)
        else (value,)
    )


def _least(value: float | tuple[float, ...] | fem.Curve) -> float:
    return min(_values(value))
