"""Thin, slanted and curved things on the grid, with exact answers. Each returns ours, then the reference."""

import math

import numpy as np
from exact_air import AIR, held
from own_files import write_step

from somatherm import Case, run


def on_grid(folder, draw, names, degrees, **keys):
    """Tilted about x, and then turned about z."""

    def turned(occ):
        draw(occ)
        for axis in ((1, 0, 0), (0, 0, 1)):
            occ.rotate(occ.getEntities(3), 0, 0, 0, *axis, math.radians(degrees))

    path = write_step(folder / f"{draw.__name__}{degrees}.step", turned, *names)
    return {"kind": "cad", "file": str(path), "method": "grid", "cell_size": "1 mm", **keys}


def between_two_ends(geometry, conductivities, **tables):
    """A case whose parts `hot` and `cold` conduct perfectly, and are held 10 K apart."""
    regions = {
        name: {"conductivity": f"{k} W/mK", "emissivity": 0}
        for name, k in ({"hot": 1e6, "cold": 1e6} | conductivities).items()
    }
    surfaces = {f"{name}_end": {"exposed": name} for name in ("hot", "cold")} | geometry.get("surfaces", {})
    boundaries = {"hot": held("hot_end", 30), "cold": held("cold_end", 20)}
    return {
        "geometry": geometry | {"surfaces": surfaces},
        "regions": regions,
        "boundaries": boundaries,
        **tables,
    }


def conductance(document):
    return run(Case(document))["boundaries.cold.heat_out_W"] / 10


def sandwich(occ, filled=True):
    occ.addBox(0, 0, 0, 12, 12, 2)
    occ.addBox(0, 0, 2.05, 12, 12, 2)
    if filled:
        occ.addBox(0, 0, 2, 12, 12, 0.05)


def across_a_glue_line(folder, degrees):
    geometry = on_grid(folder, sandwich, ["hot", "cold", "glue"], degrees)
    return conductance(between_two_ends(geometry, {"glue": 0.2})), 0.2 * 144e-6 / 5e-5


def across_an_air_gap(folder, degrees):
    def gap(occ):
        sandwich(occ, filled=False)

    return conductance(
        between_two_ends(on_grid(folder, gap, ["hot", "cold"], degrees), {})
    ), AIR * 144e-6 / 5e-5


def along_a_foil(folder, degrees):
    def strip(occ):
        occ.addBox(-2, 0, -1, 2, 10, 2)
        occ.addBox(20, 0, -1, 2, 10, 2)
        occ.addBox(0, 0, 0.13, 20, 10, 0.025)

    geometry = on_grid(folder, strip, ["hot", "cold", "foil"], degrees, cell_size="0.5 mm")
    return conductance(between_two_ends(geometry, {"foil": 400})), 400 * 25e-6 * 10 / 20


def around_a_slit(folder, degrees):
    """A hairpin of one solid, whose legs lie 0.05 mm apart. The heat must go down one leg and up the other."""

    def hairpin(occ):
        occ.addBox(-2, 0, -1.5, 2, 4, 2)
        occ.addBox(-2, 0, 0.55, 2, 4, 2)
        occ.cut([(3, occ.addBox(0, 0, 0, 30, 4, 1.05))], [(3, occ.addBox(0, 0, 0.5, 29.5, 4, 0.05))])

    geometry = on_grid(folder, hairpin, ["hot", "cold", "pin"], degrees, fill="none")
    # Each of the two square bends counts as 0.559 squares.
    squares = 2 * 29.5 / 0.5 + 2 * 0.559 + 0.1
    return conductance(between_two_ends(geometry, {"pin": 100})), 100 * 4e-3 / squares


def cooled_ball(folder):
    """Its area, and its centre's rise q R²/(6k) + q R/(3h)."""

    def ball(occ):
        occ.addSphere(0, 0, 0, 10)

    document = {
        "geometry": on_grid(folder, ball, ["ball"], 0, surfaces={"skin": {"exposed": "*"}}),
        "regions": {"ball": {"conductivity": "0.2 W/mK", "power_density": "6e4 W/m^3"}},
        "boundaries": {"air": {"on": "skin", "kind": "convection", "h": "20 W/m²K", "ambient": "0 degC"}},
    }
    result = run(Case(document))
    ours = [result["surfaces.skin.area_m2"], result["max_degC"], result["surfaces.skin.mean_degC"]]
    return ours, [4 * np.pi * 1e-4, 15, 10]
