"""Small devices that both routes can mesh, square to the grid or turned. The routes' budgets must agree."""

import math

from own_files import write_step

from somatherm import Case, budget

LAYERS = [
    {"name": name, "thickness": f"{thickness} mm", "material": name}
    for name, thickness in (("skin", 2), ("fat", 6), ("muscle", 30))
]


def hollow(occ, outer, inner):
    return occ.cut([(3, outer)], [(3, inner)])[0][0][1]


def board_in_a_case(occ):
    hollow(occ, occ.addBox(-15, -10, 0, 30, 20, 8), occ.addBox(-14, -9, 1, 28, 18, 6))
    occ.addBox(-14, -7, 3, 28, 14, 1)
    occ.addBox(-2, -2, 4, 4, 4, 1)


def module_over_a_gap(occ):
    """The gap of 0.05 mm is the only good way from the module to the back."""
    occ.addBox(-12, -12, 0, 24, 24, 1)
    occ.addBox(-10, -10, 1.05, 20, 20, 2.95)
    hollow(occ, occ.addBox(-12, -12, 1, 24, 24, 3), occ.addBox(-10, -10, 1, 20, 20, 3))


def foil_on_plastic(occ):
    """The foil of 25 µm spreads the chip's heat fifty times as well as the plate does."""
    occ.addBox(-15, -10, 0, 30, 20, 1)
    occ.addBox(-14, -9, 1, 28, 18, 0.025)
    occ.addBox(-12, -2, 1.025, 4, 4, 1)


def glued_blocks(occ):
    occ.addBox(-10, -10, 0, 20, 20, 3)
    occ.addBox(-4, -4, 3, 8, 8, 0.1)
    occ.addBox(-4, -4, 3.1, 8, 8, 2)


def round_can(occ):
    hollow(occ, occ.addCylinder(0, 0, 0, 0, 0, 8, 10), occ.addCylinder(0, 0, 0.5, 0, 0, 7, 9.5))
    occ.addCylinder(0, 0, 0.5, 0, 0, 2, 2)
    occ.addCylinder(0, 0, 2.5, 0, 0, 2, 7)


def dome(occ):
    occ.intersect([(3, occ.addSphere(0, 0, 60, 60))], [(3, occ.addBox(-12, -12, -1, 24, 24, 6))])


# How it is drawn, its parts with their materials, the heated one, and whether it is worn.
MODELS = {
    "board in a case, on the skin": (
        board_in_a_case,
        {"case": "abs", "board": "silicon", "chip": "glass"},
        "chip",
        True,
    ),
    "0.05 mm gap, on the skin": (
        module_over_a_gap,
        {"back": "titanium", "module": "aluminium", "frame": "abs"},
        "module",
        True,
    ),
    "0.05 mm gap, held at its back": (
        module_over_a_gap,
        {"back": "titanium", "module": "aluminium", "frame": "abs"},
        "module",
        False,
    ),
    "25 µm foil, on the skin": (
        foil_on_plastic,
        {"plate": "abs", "foil": "copper", "chip": "silicon"},
        "chip",
        True,
    ),
    "25 µm foil, in air": (
        foil_on_plastic,
        {"plate": "abs", "foil": "copper", "chip": "silicon"},
        "chip",
        False,
    ),
    "0.1 mm glue line, held at its back": (
        glued_blocks,
        {"back": "aluminium", "glue": "epoxy", "chip": "silicon"},
        "chip",
        False,
    ),
    "round can, in air": (
        round_can,
        {"can": "titanium", "post": "nylon", "cell": "aluminium"},
        "cell",
        False,
    ),
    "curved back, pressed in": (dome, {"watch": "stainless_steel"}, "watch", True),
}


def model_case(name, folder, degrees, method, **more):
    """A worn model is turned on the skin, and any other is tilted as well."""
    draw, materials, heated, is_worn = MODELS[name]

    def turned(occ):
        draw(occ)
        for axis in [(0, 0, 1)] if is_worn else [(1, 0, 0), (0, 0, 1)]:
            occ.rotate(occ.getEntities(3), 0, 0, 0, *axis, math.radians(degrees))

    path = write_step(folder / f"{draw.__name__}-{is_worn}-{degrees}.step", turned, *materials)
    geometry = {"kind": "cad", "file": str(path), "method": method, "surfaces": {"outside": {"exposed": "*"}}}
    regions = {part: {"material": material} for part, material in materials.items()}
    regions[heated]["power"] = "{power}"
    air = {"on": ["outside"], "kind": "convection", "h": "10 W/m²K", "ambient": "25 degC"}
    limit = {"on": heated, "max": "60 degC"}
    if is_worn:
        geometry |= {
            "body": {"margin": "40 mm", "layers": LAYERS},
            "indent": "0.3 mm" if draw is dome else "0 mm",
        }
        geometry["surfaces"]["contact"] = {"between": ["*", "tissue"]}
        air["on"], limit = ["outside", "skin_surface"], {"on": "contact", "max": "41 degC"}
    elif "back" in materials:
        geometry["surfaces"]["back"] = {"exposed": "back"}
        air = {"on": "back", "kind": "temperature", "temperature": "25 degC"}
    document = {"parameters": {"power": "0.1 W"}, "geometry": geometry, "regions": regions}
    return Case(document | {"boundaries": {"air": air}, "limits": {"hot": limit}} | more)


def budgets(name, folder, degrees, **more):
    """On tetrahedra, and on the grid."""
    return [
        budget(model_case(name, folder, degrees, method, **more), "power").value
        for method in ("conforming", "grid")
    ]
