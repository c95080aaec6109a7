"""The models beside reference values, as rows for tests and for the validation page."""

import math
from typing import Any

import numpy as np
from scipy import optimize

from somatherm.folders import folder_of
from somatherm.inputs import units
from somatherm.inputs.tables.table import Table, read_table
from somatherm.tools.three_omega.measurement import FREQUENCY
from somatherm.tools.three_omega.models import MODELS, Heater, Sample

_PUBLISHED = folder_of("studies") / "published"


def comparisons() -> list[dict[str, Any]]:
    """Rows of `quantity`, `unit`, `ours`, `reference`, relative `tolerance` and `source`. None is fitted."""
    return [*_integrals(), *_cutoffs()]


def _integrals() -> list[dict[str, Any]]:
    table = read_table(_PUBLISHED / "shenoy_three_omega_computed.csv")
    parts = {name: table.column(name).values(units.FRACTION) for name in ("in_phase", "out_of_phase")}
    rows = []
    for index, (frequency, heater, sample) in enumerate(_setups(table)):
        name = table.column("model").cells[index]
        swing = MODELS[name].swing(np.array([frequency]), heater, sample)[0]
        rows += [
            {
                "quantity": f"ΔT·πkl/P, {part.replace('_', ' ')}, {name} model at {frequency:g} Hz",
                "unit": "",
                "ours": float(ours),
                "reference": parts[part][index],
                "tolerance": 1e-5,
                "source": "Shenoy (2012), equations 3.9, 3.30, 4.14 and 4.22, integrated by a separate program",
            }
            for part, ours in zip(parts, (swing.real, swing.imag), strict=True)
        ]
    return rows


def _cutoffs() -> list[dict[str, Any]]:
    table = read_table(_PUBLISHED / "shenoy_three_omega_cutoffs.csv")
    return [
        {
            "quantity": f"drive frequency at which |qb| = 1, case {case}",
            "unit": "Hz",
            "ours": _cutoff(heater, sample),
            "reference": frequency,
            "tolerance": 0.01,
            "source": "Shenoy (2012), section 3.5",
        }
        for case, (frequency, heater, sample) in zip(table.column("case").cells, _setups(table), strict=True)
    ]


def _cutoff(heater: Heater, sample: Sample) -> float:
    def excess(frequency: float) -> float:
        return float(
            abs(MODELS["hyperbolic"].wavenumber(np.array(frequency), sample)) * heater.half_width - 1
        )

    return float(optimize.brentq(excess, 0, 1e12))


def _setups(table: Table) -> list[tuple[float, Heater, Sample]]:
    """Each row's frequency, with a heater and sample for which P/(πkl) is 1 K."""
    columns = {
        "frequency": FREQUENCY,
        "half_width": units.LENGTH,
        "diffusivity": units.DIFFUSIVITY,
        "relaxation_time": units.TIME,
    }
    return [
        (frequency, Heater(math.pi, 1.0, half_width), Sample(1.0, diffusivity, time))
        for frequency, half_width, diffusivity, time in zip(
            *(table.column(name).values(kind) for name, kind in columns.items()), strict=True
        )
    ]
