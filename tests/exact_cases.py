"""Cases with exact answers, to hold the reported error bars against the true errors.

The meshes are coarse on purpose, so that the errors stand well above rounding.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from somatherm import Case, refine

SOLID = {"conductivity": "0.5 W/(m*K)", "density": "1000 kg/m^3", "specific_heat": "4000 J/(kg*K)"}
K, CAPACITY = 0.5, 4e6
BLOOD = {"temperature": "37 degC", "density": "1000 kg/m^3", "specific_heat": "4000 J/(kg*K)"}
SIDES = {"left": "x_min", "right": "x_max", "bottom": "y_min", "top": "y_max"}


@dataclass(frozen=True)
class Problem:
    """A case, the key of one of its figures, and that figure's exact value."""

    document: dict
    key: str
    exact: float


def mm(*numbers):
    return [f"{number} mm" for number in numbers]


def held(on, celsius):
    return {"on": on, "kind": "temperature", "temperature": f"{celsius} degC"}


def flat(blocks, boundaries, probe=None, symmetry="planar", refinement=0.25, surfaces=None, **sections):
    """A 2D case of blocks, given as name: (x0, x1, y0, y1) in mm, and all of `SOLID`."""
    used = str(boundaries)
    geometry = {
        "kind": "blocks",
        "symmetry": symmetry,
        **({"depth": "10 mm"} if symmetry == "planar" else {}),
        "blocks": [
            {"name": name, "x": mm(*ends[:2]), "y": mm(*ends[2:]), "material": "solid"}
            for name, ends in blocks.items()
        ],
        "surfaces": {name: {"side": side} for name, side in SIDES.items() if name in used} | (surfaces or {}),
    }
    return {
        "geometry": geometry,
        "mesh": {"refinement": refinement},
        "materials": {"solid": SOLID},
        "blood": BLOOD,
        "boundaries": boundaries,
        "probes": {"p": mm(*probe)} if probe else {},
        **sections,
    }


PROBE = "probes.p.temperature_degC"
SLAB = {"slab": (0, 20, 0, 20)}
ODD = np.arange(1, 400, 2)


def heated_square():
    """Smooth: an even source in a square with cold edges; Fourier's series at the centre."""
    document = flat(SLAB, {"edge": held(list(SIDES), 20)}, regions={"slab": {"power_density": "2e5 W/m^3"}})
    series = np.sum((-1) ** (ODD // 2) / (ODD**3 * np.cosh(np.minimum(ODD * np.pi / 2, 300))))
    return Problem(document, "max_degC", 20 + 2e5 * 0.02**2 / K * (1 / 8 - 4 / np.pi**3 * series))


def tube_wall():
    """Smooth: the logarithmic profile in a thick tube."""
    ends = {"inner": held("left", 80), "outer": held("right", 20)}
    document = flat({"tube": (1, 20, 0, 10)}, ends, (3.3, 4), "axisymmetric")
    return Problem(document, PROBE, 80 - 60 * np.log(3.3) / np.log(20))


def peak_between_nodes():
    """Smooth: a heated slab between unequal temperatures. Every node is exact, but none is at the peak."""
    ends = {"cold": held("left", 20), "warm": held("right", 27)}
    document = flat(SLAB, ends, regions={"slab": {"power_density": "2e5 W/m^3"}})
    rise = 2e5 * 0.02**2 / (2 * K)
    return Problem(document, "max_degC", 20 + (rise + 7) ** 2 / (4 * rise))


def heated_strip():
    """Singular: a flux into part of one edge, read at the rim of that strip; a cosine series."""
    strip = {"strip": {"side": "y_max", "box": {"x": mm(0, 5)}}}
    boundaries = {"in": {"on": "strip", "kind": "flux", "flux": "2000 W/m^2"}, "sink": held("bottom", 20)}
    waves = np.arange(1, 400_000) * np.pi / 0.02
    series = np.sum(np.sin(2 * waves * 0.005) * np.tanh(waves * 0.02) / waves**2) / 0.02
    return Problem(flat(SLAB, boundaries, (5, 20), surfaces=strip), PROBE, 20 + 2000 / K * (0.005 + series))


def insulated_wire():
    """Layered: a heated core, a contact resistance, a sleeve and convection in series."""
    document = flat(
        {"core": (0, 1, 0, 10), "sleeve": (1, 12, 0, 10)},
        {"air": {"on": "right", "kind": "convection", "h": "50 W/(m^2*K)", "ambient": "20 degC"}},
        symmetry="axisymmetric",
        regions={"core": {"power": "0.3 W", "conductivity": "15 W/(m*K)"}},
        contacts={"gap": {"between": ["core", "sleeve"], "resistance": "2e-4 m^2*K/W"}},
    )
    resistances = 1 / (2 * 15) + 2e-4 / 1e-3 + np.log(12) / K + 1 / (50 * 12e-3)
    return Problem(document, "max_degC", 20 + 0.3 / (2 * np.pi * 0.01) * resistances)


def fat_over_muscle():
    """Layered and perfused: a flux through a plain layer into a perfused one."""
    document = flat(
        {"fat": (0, 4, 0, 20), "muscle": (4, 60, 0, 20)},
        {"in": {"on": "left", "kind": "flux", "flux": "300 W/m^2"}},
        regions={"fat": {"conductivity": "0.2 W/(m*K)"}, "muscle": {"perfusion": "0.01 1/s"}},
        limits={"skin": {"on": "left", "max": "43 degC"}},
    )
    decay = np.sqrt(0.01 * CAPACITY / K)
    exact = 37 + 300 * (0.004 / 0.2 + 1 / (K * decay * np.tanh(decay * 0.056)))
    return Problem(document, "limits.skin.value", exact)


def needle_in_tissue():
    """Perfused: a hot needle in a cylinder of tissue; Bessel functions."""
    ends = {"needle": held("left", 50), "far": held("right", 37)}
    tissue = {"tissue": {"perfusion": "0.005 1/s"}}
    document = flat({"tissue": (1, 30, 0, 10)}, ends, (4, 5), "axisymmetric", regions=tissue)
    decay = np.sqrt(0.005 * CAPACITY / K)

    def shape(r):
        return special.k0(decay * r) - special.i0(decay * r) * special.k0(decay * 0.03) / special.i0(
            decay * 0.03
        )

    return Problem(document, PROBE, 37 + 13 * shape(0.004) / shape(0.001))


def perfused_cube():
    """Perfused, in 3D: an even source in a cube with cooled faces; a triple sine series."""
    document = flat({}, {"faces": held("outside", 37)}, refinement=0.25)
    document["geometry"] = {
        "kind": "blocks",
        "blocks": [{"name": "cube", "material": "solid", **dict.fromkeys("xyz", mm(0, 20))}],
        "surfaces": {"outside": {"exposed": "*"}},
    }
    document["regions"] = {"cube": {"perfusion": "0.002 1/s", "power_density": "2e5 W/m^3"}}
    # The sum along the third axis is in closed form.
    one, other = np.meshgrid(ODD, ODD)
    decay = np.sqrt((one**2 + other**2) * (np.pi / 0.02) ** 2 + 0.002 * CAPACITY / K)
    weights = 16 / np.pi**2 * (-1) ** (one // 2 + other // 2) / (one * other)
    profile = (1 - 1 / np.cosh(np.minimum(decay * 0.01, 300))) / decay**2
    return Problem(document, "max_degC", 37 + 2e5 / K * np.sum(weights * profile))


def flux_into_a_half_space():
    """In time: the surface of a deep solid under a constant flux."""
    boundaries = {"in": {"on": "left", "kind": "flux", "flux": "3000 W/m^2"}}
    time = {"end": "30 s", "initial": "20 degC", "tolerance": "0.02 K"}
    exact = 20 + 2 * 3000 * np.sqrt(30 / (np.pi * K * CAPACITY))
    return Problem(flat(SLAB, boundaries, time=time), "peak_degC", exact)


def quenched_slab():
    """In time: a slab cooled by convection; the series of its eigenfunctions."""
    boundaries = {"bath": {"on": "right", "kind": "convection", "h": "100 W/(m^2*K)", "ambient": "20 degC"}}
    time = {"end": "600 s", "initial": "80 degC", "tolerance": "0.02 K"}
    biot, fourier = 100 * 0.02 / K, K / CAPACITY * 600 / 0.02**2
    roots = np.array(
        [
            optimize.brentq(lambda z: z * np.tan(z) - biot, n * np.pi, (n + 0.5 - 1e-9) * np.pi)
            for n in range(20)
        ]
    )
    terms = 4 * np.sin(roots) / (2 * roots + np.sin(2 * roots)) * np.exp(-(roots**2) * fourier)
    return Problem(
        flat(SLAB, boundaries, (7, 10), time=time), PROBE, 20 + 60 * terms @ np.cos(roots * 7 / 20)
    )


def pulsed_tissue():
    """In time and perfused: even heating in three pulses, where only the steps make an error."""
    pulses = {"on": "2e5 W/m^3", "duty_cycle": 0.5, "period": "200 s"}
    regions = {"slab": {"perfusion": "0.01 1/s", "power_density": pulses}}
    time = {"end": "600 s", "initial": "37 degC", "tolerance": "0.01 K"}
    exact = 37 + 2e5 / (0.01 * CAPACITY) * (1 - np.exp(-1)) * (1 + np.exp(-2) + np.exp(-4))
    return Problem(flat(SLAB, {}, time=time, regions=regions), "peak_degC", exact)


def _duct(symmetry, length, flow_rate, boundaries, probe):
    ports = {"inlet": {"side": "y_min"}, "outlet": {"side": "y_max"}}
    flow = {"on": "water", "flow_rate": f"{flow_rate} m^3/s", "inlet_temperature": "20 degC"}
    document = flat({"water": (0, 1, 0, length)}, boundaries, probe, symmetry, surfaces=ports, flow=flow)
    return document | {"materials": {"solid": SOLID | {"viscosity": "1 mPa*s"}}}


def heated_pipe():
    """With flow: the wall of a pipe under an even flux, where the profile is developed and Nu = 48/11.

    Conduction along the pipe shifts the mixed temperature by a length of k / (rho c u).
    """
    speed, flux = 0.005, 1000
    wall = {"wall": {"on": "right", "kind": "flux", "flux": f"{flux} W/m^2"}}
    slope = 2 * flux / (CAPACITY * speed * 1e-3)
    exact = 20 + slope * (0.07 + K / (CAPACITY * speed)) + 11 / 48 * flux * 2e-3 / K
    return Problem(_duct("axisymmetric", 100, speed * np.pi * 1e-6, wall, (1, 70)), PROBE, exact)


def heated_slot():
    """With flow: heat made evenly in a liquid between walls at fixed temperatures, far from the inlet.

    There the profile is that of conduction, a parabola, and its peak lies off the middle.
    """
    walls = {"cold": held("left", 20), "warm": held("right", 23)}
    document = _duct("planar", 40, 2e-8, walls, None) | {"regions": {"water": {"power_density": "1e7 W/m^3"}}}
    rise = 1e7 * 1e-6 / (2 * K)
    return Problem(document, "max_degC", 20 + (rise + 3) ** 2 / (4 * rise))


PROBLEMS = [
    heated_square,
    tube_wall,
    peak_between_nodes,
    heated_strip,
    insulated_wire,
    fat_over_muscle,
    needle_in_tissue,
    perfused_cube,
    flux_into_a_half_space,
    quenched_slab,
    pulsed_tissue,
    heated_pipe,
    heated_slot,
]


def errors_and_bars():
    """Yields each problem's name, the true error of the reported value, and the reported bar, in kelvin."""
    for build in PROBLEMS:
        problem = build()
        entry = refine(Case(problem.document)).figures["numerical_error"]["quantities"][problem.key]
        yield build.__name__.replace("_", " "), abs(entry["value"] - float(problem.exact)), entry["error"]


def cooled_plate(**sections):
    """A plate of 2 cm² that is heated on one face: `heated` is at ambient + power (1/h + 20 mm/k) / 2 cm²."""
    boundaries = {
        "heater": {"on": "left", "kind": "flux", "power": "{power}", "device": True},
        "air": {"on": "right", "kind": "convection", "h": "{h}", "ambient": "{ambient}"},
    }
    return flat(SLAB, boundaries) | {
        "parameters": {"power": "0.05 W", "h": "25 W/(m^2*K)", "ambient": "20 degC"},
        "probes": {"heated": mm(0, 10), "cooled": mm(20, 10)},
        "limits": {"touch": {"on": "left", "max": "43 degC"}},
        **sections,
    }
