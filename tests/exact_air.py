"""Enclosed air, radiation, shells and convection, with exact or published answers. Each returns ours, then theirs."""

import numpy as np
from exact_blocks import blocks, box, convection
from own_files import FLAT, built, mm, write_step

from somatherm import Case, run
from somatherm.fem import Air
from somatherm.geometries.sight import find_enclosure

SIGMA, AIR = 5.670374419e-8, 0.0263
METAL = {"conductivity": "400 W/mK"}


def held(on, celsius):
    return {"on": on, "kind": "temperature", "temperature": f"{celsius} degC"}


def spheres_case(geometry, inner=0.9):
    """A ball of 10 mm radius in a shell of 20 mm at 30 °C, with the power that makes the ball 30 K warmer."""
    radiated = SIGMA * (333.15**4 - 303.15**4) * 4 * np.pi * 0.01**2 / (1 / inner + (1 / 0.9 - 1) / 4)
    conducted = 4 * np.pi * AIR * 30 / (1 / 0.01 - 1 / 0.02)
    document = {
        "geometry": geometry | {"fill": "air", "surfaces": {"outside": {"exposed": "*"}}},
        "regions": {
            "ball": METAL | {"emissivity": inner, "power": f"{radiated + conducted} W"},
            "shell": METAL | {"emissivity": 0.9},
        },
        "boundaries": {"room": held("outside", 30)},
    }
    return document, radiated


def drawn_spheres(folder, method):
    def draw(occ):
        occ.addSphere(0, 0, 0, 10)
        occ.cut([(3, occ.addSphere(0, 0, 0, 22))], [(3, occ.addSphere(0, 0, 0, 20))])

    return {
        "kind": "cad",
        "file": str(write_step(folder / "spheres.step", draw, "ball", "shell")),
        "method": method,
    }


def turned_spheres():
    balls = [{"name": "shell", "radius": "22 mm"}, {"name": "gap", "radius": "20 mm", "hole": True}]
    return blocks(*balls, {"name": "ball", "radius": "10 mm"}, symmetry="axisymmetric")


def concentric_spheres(geometry, inner=0.9, refinement=1):
    """The ball's rise, and the watts that it radiates."""
    document, radiated = spheres_case(geometry, inner)
    ball = run(Case(document | {"mesh": {"refinement": refinement}})).figures["regions"]["ball"]
    return [ball["mean_degC"] - 30, ball["radiated_W"]], [30, radiated]


def view_factors(geometry, sender, area):
    """From one region to each other one, across the enclosed air."""
    mesh = built(geometry | {"fill": "air"})
    walls = find_enclosure(mesh, ["inner_air"])
    members = np.zeros((len(mesh.region_names), len(walls.exchange_areas)))
    members[walls.regions, walls.patches] = 1
    exchange = members @ walls.exchange_areas @ members.T
    return dict(zip(mesh.region_names, exchange[mesh.region_names.index(sender)] / area, strict=True))


def cube_with_named_walls(*more):
    return blocks(
        box("rest", (-1, 11), (-1, 11), (-1, 11)),
        box("floor", (0, 10), (0, 10), (-1, 0)),
        box("lid", (0, 10), (0, 10), (10, 11)),
        box("side", (-1, 0), (0, 10), (0, 10)),
        box("inside", (0, 10), (0, 10), (0, 10), hole=True),
        *more,
    )


def cube_view_factors():
    """Between opposite faces, and between adjacent ones."""
    found = view_factors(cube_with_named_walls(), "floor", 1e-4)
    return [found["lid"], found["side"]], [0.1998249, 0.2000438]


def disc_view_factor():
    """Coaxial discs whose radius is their distance."""
    parts = [box("rest", (0, 11), (-1, 11)), box("floor", (0, 10), (-1, 0)), box("lid", (0, 10), (10, 11))]
    geometry = blocks(*parts, box("inside", (0, 10), (0, 10), hole=True), symmetry="axisymmetric")
    return view_factors(geometry, "floor", np.pi * 1e-4)["lid"], (3 - np.sqrt(5)) / 2


def shell_strip_case(geometry):
    """35 µm of copper, 50 mm long, on a carrier that hardly conducts. Its base is 10 K up, and h is 20 in all."""
    surfaces = {
        "top": {"side": "z_max" if "z" in geometry["blocks"][0] else "y_max"},
        "base": {"side": "x_min"},
    }
    return {
        "geometry": geometry | {"surfaces": surfaces},
        "regions": {"carrier": {"conductivity": "1e-4 W/mK"}},
        "shells": {"foil": {"on": "top", "thickness": "35 um", "material": "copper"}},
        "boundaries": {"base": held("base", 30), "air": convection("top", 20, 20)},
    }


def shell_strip(dimension=2):
    """The tip's rise, and the watts for each metre of width."""
    carrier = box("carrier", (0, 50), *([(0, 0.2)] if dimension == 2 else [(0, 10), (0, 0.2)]))
    result = run(Case(shell_strip_case(blocks(carrier, **(FLAT if dimension == 2 else {})))))
    m, width = np.sqrt(20 / (400 * 35e-6)), 1 if dimension == 2 else 0.01
    ours = [result["surfaces.top.min_degC"] - 20, result["boundaries.air.heat_out_W"] / width]
    return ours, [10 / np.cosh(m * 0.05), 10 * 400 * 35e-6 * m * np.tanh(m * 0.05)]


def length_for(rayleigh):
    """At which a face at 30 °C in air at 20 °C has this Rayleigh number."""
    air = Air.at(298.15)
    return (rayleigh * 298.15 * air.kinematic_viscosity * air.diffusivity / (9.81 * 10)) ** (1 / 3)


def mean_h(geometry, face, surface=30, **law):
    """Of a face that is held 10 K from the air, without radiation."""
    air = {"on": "face", "kind": "still_air", "ambient": "20 degC", "emissivity": 0} | law
    air = {key: value for key, value in air.items() if value is not None}
    document = {
        "geometry": geometry | {"surfaces": {"face": face}},
        "regions": {"*": METAL},
        "mesh": {"refinement": 0.5},
    }
    result = run(Case(document | {"boundaries": {"held": held("face", surface), "air": air}}))
    return result["boundaries.air.heat_out_W"] / result["surfaces.face.area_m2"] / (surface - 20)


# Nu at Ra = 1e4, 1e6 and 1e8 for Pr = 0.71, by Churchill and Chu, McAdams, and Churchill.
NUSSELT = {
    "upright plate": (5.432745, 16.55840, 61.06517),
    "warm face up": (5.4, 17.07630, 69.62383),
    "warm face down": (2.7, 8.538150, 27),
    "lying cylinder": (4.373272, 14.53724, 56.57610),
    "sphere": (6.545009, 16.40348, 52.61276),
}


def still_air_nusselt(shape):
    found = []
    for length in (1e3 * length_for(rayleigh) for rayleigh in (1e4, 1e6, 1e8)):
        ball = {"name": "a", "radius": f"{length / 2} mm"}
        plate = blocks(box("a", (0, 4 * length), (0, 4 * length), (0, length)))
        geometry, face = {
            "upright plate": (plate, {"side": "x_max"}),
            "warm face up": (plate, {"side": "z_max"}),
            "warm face down": (plate, {"side": "z_min"}),
            "lying cylinder": (blocks(ball, symmetry="planar", depth=mm(30 * length)[0]), {"exposed": "*"}),
            "sphere": (blocks(ball, symmetry="axisymmetric"), {"exposed": "*"}),
        }[shape]
        found.append(mean_h(geometry, face) * length * 1e-3 / Air.at(298.15).conductivity)
    return found, NUSSELT[shape]


def small_cubes():
    """Nu on the root of the area, for sides of 2 and 10 mm, against Yovanovich's law for a whole cube."""
    ours, theirs = [], []
    for side in (2, 10):
        root = np.sqrt(6) * side * 1e-3
        h = mean_h(blocks(box("a", (0, side), (0, side), (0, side))), {"exposed": "*"})
        ours.append(h * root / Air.at(298.15).conductivity)
        theirs.append(3.388 + 0.515 * 0.985 * (root / length_for(1)) ** 0.75)
    return ours, theirs


def forced_plate():
    """h at 2 m/s along 40 mm, against Pohlhausen's law with tabled air at 25 °C."""
    law = {"kind": "forced_convection", "speed": "2 m/s", "length": "40 mm", "emissivity": None}
    ours = mean_h(blocks(box("a", (0, 40), (0, 2)), **FLAT), {"side": "y_max"}, **law)
    return ours, 0.664 * np.sqrt(2 * 0.04 / 15.6e-6) * 0.707 ** (1 / 3) * 0.0261 / 0.04
