"""A flow's figures and warnings."""

from collections.abc import Iterator
from typing import Any

from .. import fem
from ..case.geometry.vessels import CatheterGeometry
from ..inputs.units import celsius
from .model import Model
from .outcome import Outcome
from .result_types import FlowFigures, OutcomeFigures
from .setup import Setup

_BOILING = 100.0


def blood_damage(
    model: Model, setup: Setup, stream: fem.Stream | None, peak: Any
) -> fem.CarriedDamage | None:
    """For a steady flow whose liquid has a damage law. In time, each place counts at its peak."""
    if stream is None or not isinstance(stream.flow, fem.FlowSolution) or not stream.is_moving:
        return None
    law = setup.region_properties[stream.flow.problem.regions[0]].damage_law
    return fem.carried_damage(model.solver, stream.flow, peak, law) if law else None


def add_flow_figures(
    figures: OutcomeFigures, model: Model, setup: Setup, outcome: Outcome, stream: fem.Stream
) -> None:
    spec, solution = setup.case.spec, outcome.solution
    assert spec.flow
    flow = stream.flow.at(spec.time.end if spec.time else 0.0)
    entry: FlowFigures = {
        "flow_rate_m3_s": flow.flow_rate,
        "reynolds": flow.reynolds,
        "pressure_drop_Pa": flow.pressure_drop,
        "max_speed_m_s": flow.max_speed,
        "outlet_degC": None if solution.outlet_temperature is None else celsius(solution.outlet_temperature),
        "carried_out_W": sum(solution.flows.carried.values()),
    }
    figures["flow"] = entry
    line: Any = spec.flow.wake and model.places(spec.flow.wake, "flow.wake")
    if line is None and isinstance(spec.geometry, CatheterGeometry):
        catheter = spec.geometry.shape()
        line = catheter.past_tip(0.0), catheter.past_tip(catheter.downstream)
    if line is not None:
        try:
            entry["wake_length_m"] = flow.wake_length(*line) if flow.flow_rate > 0 else 0.0
        except fem.ProblemError as error:
            entry["wake_length_m"], entry["wake_note"] = None, str(error)
    for name in flow.walls:
        shear = flow.wall_shear(name)
        figures["surfaces"][name] |= {"mean_shear_Pa": shear.mean, "max_shear_Pa": shear.max}
    if isinstance(stream.flow, fem.PulsatileFlow):
        snapshots = stream.flow.snapshots
        entry["peak_reynolds"] = stream.flow.peak.reynolds
        entry["peak_pressure_drop_Pa"] = max(each.pressure_drop for each in snapshots)
        for name in flow.walls:
            figures["surfaces"][name]["peak_shear_Pa"] = max(each.wall_shear(name).max for each in snapshots)
    if damage := outcome.carried_damage:
        law = setup.region_properties[flow.problem.regions[0]].properties.damage
        entry["damaged_fraction"], entry["damaged_flow_m3_s"] = (
            damage.outlet_fraction,
            damage.damaged_flow_rate,
        )
        entry["damage_source"] = law.source if law else ""


def flow_warnings(setup: Setup, figures: OutcomeFigures, stream: fem.Stream) -> Iterator[str]:
    problem = stream.flow.problem
    if not stream.is_moving:
        yield "the liquid is at rest, and buoyancy is left out: it would stir the liquid and change these temperatures"
    hottest = max(
        entry.get("peak_degC", entry["max_degC"])
        for name, entry in figures["regions"].items()
        if name in problem.regions
    )
    if hottest > _BOILING:
        yield f"the liquid reaches {hottest:.1f} degC and would boil at the wall; boiling is left out"
    if setup.case.spec.time and isinstance(problem.viscosity, fem.Curve):
        yield "in time, the viscosity stays at its value for the inlet's first temperature"
    if setup.region_properties[problem.regions[0]].damage_law and "damaged_fraction" not in figures["flow"]:
        yield "damage to the liquid is computed only for a steady flow that moves"
    if note := figures["flow"].pop("wake_note", None):
        yield f"flow.wake: {note}"
