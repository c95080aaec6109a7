"""Cases made of blocks, with exact or published answers. Each returns our value, then the reference."""

import numpy as np
from own_files import FLAT, mm, wall

from somatherm import Case, run


def box(name, x, y, z=None, **keys):
    return {"name": name, "x": mm(*x), "y": mm(*y), **({"z": mm(*z)} if z else {}), **keys}


def blocks(*parts, **keys):
    return {"kind": "blocks", "blocks": list(parts), **keys}


def convection(on, h, ambient):
    return {"on": on, "kind": "convection", "h": f"{h} W/m²K", "ambient": f"{ambient} °C"}


def iso_10211_case_2():
    """A roof with an aluminium bridge: nine temperatures in °C, then the heat flow in W/m."""
    published = {(0, 47.5): 7.1, (500, 47.5): 0.8, (0, 41.5): 7.9, (15, 41.5): 6.3, (500, 41.5): 0.8}
    published |= {(0, 36.5): 16.4, (15, 36.5): 16.3, (0, 0): 16.8, (500, 0): 18.3}
    geometry = blocks(
        box("insulation", (0, 500), (0, 47.5)),
        box("concrete", (0, 500), (41.5, 47.5)),
        box("wood", (0, 15), (36.5, 41.5)),
        box("aluminium", (0, 500), (0, 1.5)),
        box("aluminium", (0, 1.5), (0, 36.5)),
        box("aluminium", (0, 15), (35, 36.5)),
        surfaces={"top": {"side": "y_max"}, "bottom": {"side": "y_min"}},
        **FLAT,
    )
    document = wall(geometry, {"insulation": 0.029, "concrete": 1.15, "wood": 0.12, "aluminium": 230})
    document["boundaries"] = {"out": convection("top", 1 / 0.06, 0), "in": convection("bottom", 1 / 0.11, 20)}
    result = run(Case(document | {"probes": {str(place): mm(*place) for place in published}}))
    found = [probe["temperature_degC"] for probe in result["probes"].values()]
    return np.array([*found, result["surfaces.top.heat_out_W"]]), np.array([*published.values(), 9.5])


def perfused_sphere():
    """A ball of radius a that gives off P is warmer by P / (4π k a (1 + a √(w ρc / k)))."""
    body = {"margin": "60 mm", "layers": [{"name": "deep", "thickness": "120 mm", "material": "gel"}]}
    geometry = blocks(
        {"name": "ball", "radius": "4 mm", "centre": mm(0, -60)},
        symmetry="axisymmetric",
        body=body,
    )
    document = {
        "geometry": geometry,
        "materials": {"gel": {"conductivity": "0.5 W/mK", "perfusion": "0.002 1/s"}},
        "regions": {"ball": {"conductivity": "1e4 W/mK", "power": "0.1 W"}},
    }
    exact = 0.1 / (4 * np.pi * 0.5 * 0.004 * (1 + 0.004 * np.sqrt(0.002 * 1050 * 3617 / 0.5)))
    return run(Case(document))["regions.ball.mean_degC"] - 37, exact
