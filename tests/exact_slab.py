"""A perfused slab that is heated on one face, and its exact series."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

DEPTH, CONDUCTIVITY, CAPACITY, AREA = 0.005, 0.5, 4e6, 0.002
BOTH_WAYS = pytest.mark.parametrize("reduce", [True, False], ids=["reduced", "full steps"])


def heated_slab(power, end, reduce=True, **sections):
    """Heated on one face and cooled by its blood alone, which starts at 37 °C as the slab does."""
    tissue = {"conductivity": "0.5 W/(m*K)", "density": "1000 kg/m^3", "specific_heat": "4000 J/(kg*K)"}
    return {
        "parameters": {"power": "1 W", "duty": 0.25, "perfusion": "0.002 1/s"},
        "geometry": {
            "kind": "blocks",
            "symmetry": "planar",
            "depth": "1 m",
            "blocks": [{"name": "body", "x": ["0 mm", "5 mm"], "y": ["0 mm", "2 mm"]}],
            "surfaces": {"face": {"side": "x_min"}},
        },
        "blood": {"temperature": "37 degC", "density": "1000 kg/m^3", "specific_heat": "4000 J/(kg*K)"},
        "regions": {"body": tissue | {"perfusion": "{perfusion}"}},
        "boundaries": {"heater": {"on": "face", "kind": "flux", "power": power, "device": True}},
        "time": {"end": f"{end} s", "initial": "37 degC", "frames": 1, "tolerance": "0.002 K"},
        "limits": {"hot": {"on": "face", "max": "60 degC"}, "dose": {"on": "body", "cem43": "1e5 min"}},
        "solver": {"reduce": reduce},
        "mesh": {"estimate": False},
        **sections,
    }


def exact_face(watts, step, perfusion=0.002):
    """In °C after each step, for a power that is constant within it. Modes beyond the last settle at once."""
    orders = np.arange(150)
    rates = perfusion + CONDUCTIVITY / CAPACITY * (orders * math.pi / DEPTH) ** 2
    gains, decays = np.where(orders, 2, 1) / (CAPACITY * DEPTH * rates), np.exp(-rates * step)
    modes = sum(
        lfilter([gain * (1 - decay)], [1, -decay], watts) for gain, decay in zip(gains, decays, strict=True)
    )
    return 37 + (modes + 2 * DEPTH / (CONDUCTIVITY * math.pi**2 * (len(orders) - 0.5)) * watts) / AREA


def pulses(watts, duty, cycles, steps=40):
    return np.tile(watts * (np.arange(steps) < round(duty * steps)), cycles)
