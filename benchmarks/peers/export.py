"""A case's mesh and values as one plain file, for the peers."""

import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from somatherm import Case, Simulator, fem
from somatherm.geometries import TaggedMesh

# In the wearable's converters, and in the sensor's chip.
PROBES = {"wearable": (0.011, 0.001, 0.005), "sensor": (0.0, 0.0, 0.003)}


def pulse_of(power: fem.Schedule, volume: float) -> dict[str, float]:
    """A duty cycle, as the density that is on for the first seconds of each period."""
    assert power.period and power.times == (power.times[0],) * 2 and power.values[1] == 0, power
    return {"density": power.values[0] / volume, "seconds": power.times[0], "period": power.period}


def values_of(simulator: Simulator, case: Case) -> dict:
    """Temperatures are rises above the blood's, and each h is a power of its surface's own rise."""
    model, setup = simulator.set_up(case)
    problem = setup.problem
    volumes = dict(zip(model.names.all_regions, model.solver.system.interior.integrals.volumes, strict=True))
    regions = {
        name: {
            "conductivity": np.broadcast_to(medium.conductivity, 3).tolist(),
            "perfusion": medium.perfusion,
            "heat_capacity": medium.heat_capacity,
            "source": 0.0,
        }
        for name, medium in problem.media.items()
    }
    pulses = []
    for source in problem.sources.values():
        (name,) = source.regions
        if isinstance(source.power, fem.Schedule):
            pulses.append({"region": name, **pulse_of(source.power, volumes[name])})
        else:
            regions[name]["source"] += (
                source.density if source.power is None else source.power / volumes[name]
            )
    laws = {
        law.on[0]: {
            "h_at_one_kelvin": law.correlation.h(law.ambient + 1, law.ambient),
            "exponent": law.correlation.exponent,
            "ambient": law.ambient - problem.blood_temperature,
        }
        for law in problem.boundaries.values()
        if isinstance(law, fem.NaturalConvection)
    }
    films = {
        surface: {"h": law.h, "ambient": law.ambient - problem.blood_temperature}
        for law in problem.boundaries.values()
        if isinstance(law, fem.Convection)
        for surface in law.on
    }
    skin_loss, time = problem.boundaries.get("skin_loss"), case.spec.time
    dosed = [place for limit in case.spec.limits.values() if limit.rule == "dose" for place in limit.on]
    return {
        "regions": regions,
        "laws": laws,
        "films": films,
        "skin_flux": skin_loss.flux if skin_loss else 0.0,
        "blood_temperature": problem.blood_temperature,
        "probe": PROBES.get(case.name),
        "time": time and {"end": time.end, "pulses": pulses, "dosed": dosed, "dose_cutoff": time.dose_cutoff},
    }


def export(cases: Sequence[Case], refinement: float | None, path: Path) -> TaggedMesh:
    """The cases share their geometry. Returns its mesh.

    Without a refinement, that is the mesh which a run of the first case starts on, split where its lengths ask for it.
    """
    simulator, first = Simulator(), cases[0]
    mesh = first.spec.geometry.mesh(refinement) if refinement else simulator.set_up(first)[0].mesh
    arrays = {"points": mesh.points, "cells": mesh.cells, "cell_regions": mesh.cell_regions, **mesh.surfaces}
    np.savez(path, models=json.dumps([values_of(simulator, case) for case in cases]), **arrays)
    return mesh
