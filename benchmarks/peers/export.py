"""The wearable's mesh and values as one plain file, for the peers. Usage: export.py REFINEMENT FILE"""

import json
import sys
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from somatherm import Case, Simulator, fem, load_case

PROBE = (0.011, 0.001, 0.005)


def values_of(simulator: Simulator, case: Case) -> dict:
    """Temperatures are rises above the blood's, and each h is a power of its surface's own rise."""
    model, setup = simulator.set_up(case)
    problem = setup.problem
    volumes = dict(zip(model.names.all_regions, model.solver.system.interior.integrals.volumes, strict=True))
    regions = {
        name: {
            "conductivity": np.broadcast_to(medium.conductivity, 3).tolist(),
            "perfusion": medium.perfusion,
            "source": 0.0,
        }
        for name, medium in problem.media.items()
    }
    for source in problem.sources.values():
        (name,) = source.regions
        regions[name]["source"] += source.density if source.power is None else source.power / volumes[name]
    laws = {
        law.on[0]: {
            "h_at_one_kelvin": law.correlation.h(law.ambient + 1, law.ambient),
            "exponent": law.correlation.exponent,
            "ambient": law.ambient - problem.blood_temperature,
        }
        for law in problem.boundaries.values()
        if isinstance(law, fem.NaturalConvection)
    }
    return {
        "regions": regions,
        "laws": laws,
        "skin_flux": problem.boundaries["skin_loss"].flux,
        "blood_temperature": problem.blood_temperature,
        "probe": PROBE,
    }


def export(cases: Sequence[Case], refinement: float, path: Path) -> None:
    """The cases share their geometry."""
    simulator, mesh = Simulator(), cases[0].spec.geometry.mesh(refinement)
    arrays = {"points": mesh.points, "cells": mesh.cells, "cell_regions": mesh.cell_regions, **mesh.surfaces}
    np.savez(path, models=json.dumps([values_of(simulator, case) for case in cases]), **arrays)


if __name__ == "__main__":
    export([load_case("wearable")], float(sys.argv[1]), Path(sys.argv[2]))
