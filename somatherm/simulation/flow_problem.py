"""A case's `[flow]` in the solver's terms."""

from collections.abc import Mapping
from dataclasses import replace

from .. import fem
from ..case.flow import CarreauLaw, Flow
from ..case.geometry.vessels import CatheterGeometry
from ..case.schema import Spec
from ..case.varying import Rows
from ..errors import InputError
from .model import Model
from .problem import timed
from .region_properties import RegionProperties


def liquid_regions(
    flow: Flow, model: Model, region_properties: Mapping[str, RegionProperties]
) -> tuple[str, ...]:
    """The clear ones first, then the porous ones. A group's solid members are left out."""
    named = model.names.regions(flow.on, "flow.on")
    clear = [
        name
        for name in named
        if region_properties[name].properties.viscosity
        and not region_properties[name].properties.permeability
    ]
    porous = [name for name in named if region_properties[name].properties.permeability]
    solid = [name for name in named if name not in clear + porous]
    if not clear or any(name.casefold() in map(str.casefold, flow.on) for name in solid):
        raise InputError(
            f"flow.on: regions.{(solid or named)[0]} is no liquid; give its material a viscosity, or, if it is "
            "porous and not the only region, a permeability"
        )
    return (*clear, *porous)


def solve_stream(
    spec: Spec, flow: Flow, model: Model, region_properties: Mapping[str, RegionProperties]
) -> fem.Stream:
    """The flow at the inlet's temperature. It is solved again only if something that it depends on changed."""
    regions = liquid_regions(flow, model, region_properties)
    liquid = region_properties[regions[0]].properties
    if not (liquid.viscosity and liquid.density and liquid.specific_heat):
        raise InputError(f"regions.{regions[0]} flows, so its material needs a density and a specific_heat")
    if isinstance(liquid.specific_heat, Rows):
        raise InputError(f"regions.{regions[0]} flows, so its specific_heat must be one value, and no table")
    permeability = {
        name: value for name in regions if (value := region_properties[name].properties.permeability)
    }
    for name in regions:
        if name not in permeability and region_properties[name].properties.viscosity != liquid.viscosity:
            raise InputError(
                f"flow.on: {name} and {regions[0]} have different viscosities, but a flow has one liquid"
            )
    inlet_temperature = timed(flow.inlet_temperature)
    temperature = (
        flow.inlet_temperature.values[0]
        if isinstance(flow.inlet_temperature, Rows)
        else flow.inlet_temperature
    )
    rate = timed(flow.flow_rate or 0.0)
    assert isinstance(rate, float | fem.Schedule)
    problem = fem.FlowProblem(
        regions=regions,
        density=liquid.density,
        viscosity=_viscosity(liquid.viscosity),
        flow_rate=rate,
        inlet=model.names.surfaces(flow.inlet, "flow.inlet"),
        outlet=model.names.surfaces(flow.outlet, "flow.outlet"),
        permeability=permeability,
    )
    if flow.match:
        if not isinstance(spec.geometry, CatheterGeometry):
            raise InputError('flow.match needs the vessel of kind = "catheter"; give flow_rate instead')
        kinematic = float(problem.base_viscosity(temperature)) / liquid.density
        problem = replace(
            problem, flow_rate=flow.match.matching_flow_rate(spec.geometry.shape().vessel_diameter, kinematic)
        )
    try:
        if isinstance(rate, fem.Schedule):
            assert spec.time
            return fem.Stream(
                model.flow_solver.pulsate(problem, flow.steps, spec.time.end, temperature),
                liquid.specific_heat,
                inlet_temperature,
            )
        return fem.Stream(
            model.flow_solver.solve(problem, temperature), liquid.specific_heat, inlet_temperature
        )
    except fem.ProblemError as error:
        raise InputError(f"flow: {error}") from None


def _viscosity(given: float | Rows | CarreauLaw) -> float | fem.Curve | fem.Carreau:
    if isinstance(given, CarreauLaw):
        return fem.Carreau(given.at_rest, given.at_high_shear, given.time, given.index)
    return fem.Curve(given.over, given.values) if isinstance(given, Rows) else given
