"""Which air is enclosed, and the heat that crosses it."""

import numpy as np
import pytest
from cases import write_case
from exact_air import (
    AIR,
    METAL,
    SIGMA,
    concentric_spheres,
    cube_view_factors,
    cube_with_named_walls,
    disc_view_factor,
    drawn_spheres,
    held,
    spheres_case,
    turned_spheres,
    view_factors,
)
from exact_blocks import blocks, box, convection
from own_files import FLAT, built, mm, volumes, write_step

from somatherm import Case, InputError, Simulator, run
from somatherm.geometries.faces import face_table
from somatherm.geometries.importing.quality import body_weight, facet_sizes
from somatherm.geometries.topology import facet_rows

OUTSIDE = {"outside": {"exposed": "*"}}


def areas(mesh):
    """In mm²."""
    table = face_table(mesh)
    return {
        name: 1e6 * facet_sizes(mesh, table, facet_rows(table, corners), body_weight(mesh)).sum()
        for name, corners in mesh.surfaces.items()
    }


def test_view_factors():
    for ours, exact in (cube_view_factors(), disc_view_factor()):
        assert ours == pytest.approx(exact, rel=3e-3)


def test_a_screen_casts_a_shadow():
    found = view_factors(cube_with_named_walls(box("screen", (0, 10), (0, 10), (5, 5.1))), "floor", 1e-4)
    assert found["lid"] == 0
    assert found["screen"] == pytest.approx(0.41525, rel=3e-3)  # Squares whose distance is half their side.


@pytest.mark.parametrize("inner", [0.9, 0.1])
def test_concentric_spheres(inner):
    ours, exact = concentric_spheres(turned_spheres(), inner)
    assert ours == pytest.approx(exact, rel=2e-3)


@pytest.mark.parametrize(("method", "refinement"), [("conforming", 1), ("grid", 0.6)])
def test_concentric_spheres_from_cad(tmp_path, method, refinement):
    ours, exact = concentric_spheres(drawn_spheres(tmp_path, method), refinement=refinement)
    assert ours == pytest.approx(exact, rel=0.01)


def test_a_cavity_at_one_temperature_exchanges_nothing():
    regions = {name: METAL | {"emissivity": e} for name, e in (("*", 0.9), ("floor", 0.05), ("lid", 0.5))}
    geometry = cube_with_named_walls() | {"fill": "air", "surfaces": OUTSIDE, "cell_size": "5 mm"}
    result = run(
        Case(
            {"geometry": geometry, "regions": regions, "boundaries": {"oven": convection("outside", 1, 300)}}
        )
    )
    for region in result.figures["regions"].values():
        assert (region["min_degC"], region["max_degC"], region["radiated_W"]) == pytest.approx(
            (300, 300, 0), abs=1e-7
        )


def plates(**regions):
    """Two plates with 2 mm of air between them, which is a part of its own."""
    parts = box("warm", (0, 400), (0, 1)), box("gap", (0, 400), (1, 3)), box("cool", (0, 400), (3, 4))
    return {
        "geometry": blocks(*parts, surfaces={"under": {"side": "y_min"}, "over": {"side": "y_max"}}, **FLAT),
        "regions": {"*": METAL | {"emissivity": 0.9}, "gap": {"material": "air", "transparent": True}}
        | regions,
        "boundaries": {"under": held("under", 45), "over": held("over", 35)},
    }


def test_a_drawn_gap_radiates_only_if_it_is_transparent():
    flux = run(Case(plates()))["boundaries.over.heat_out_W"] / 0.4 / 10
    assert flux == pytest.approx(AIR / 2e-3 + 5.700192, rel=3e-3)
    opaque = run(Case(plates(gap={"material": "air"})))["boundaries.over.heat_out_W"] / 0.4 / 10
    assert opaque == pytest.approx(AIR / 2e-3, rel=1e-3)


def test_a_contact_that_radiation_would_pass_is_refused():
    with pytest.raises(InputError, match="draw the layer as a part"):
        run(Case(plates() | {"contacts": {"tape": {"between": ["warm", "gap"], "resistance": "0.01 m²K/W"}}}))


def test_a_foil_on_a_wall_gives_it_its_emissivity():
    document = plates()
    document["geometry"]["surfaces"]["wall"] = {"between": ["warm", "gap"]}
    document["shells"] = {
        "foil": {"on": "wall", "thickness": "1 um", "material": "copper", "emissivity": 0.05}
    }
    exact = SIGMA * (318.15**4 - 308.15**4) / (1 / 0.05 + 1 / 0.9 - 1)
    assert run(Case(document))["regions.warm.radiated_W"] / 0.4 == pytest.approx(exact, rel=3e-3)


def test_a_ball_that_only_radiates_cools_by_the_exact_curve():
    document, _ = spheres_case(turned_spheres())
    capacity = {"density": "1000 kg/m^3", "specific_heat": "1000 J/(kg*K)"}
    document["regions"] = {
        "*": METAL | capacity | {"emissivity": 1},
        "inner_air": {"conductivity": "1e-7 W/mK", "density": "1e-6 kg/m^3"},
    }
    document |= {
        "time": {"end": "600 s", "initial": "60 degC", "tolerance": "0.01 K"},
        "mesh": {"refinement": 0.5},
    }
    document["boundaries"] = {"room": convection("outside", 1e5, 30)}
    result = run(Case(document))

    def age(kelvin):
        ratio = kelvin / 303.15
        return (
            1e6
            * 0.01
            / 3
            / (4 * SIGMA * 303.15**3)
            * (np.log((ratio + 1) / (ratio - 1)) + 2 * np.arctan(ratio))
        )

    assert age(result["regions.ball.mean_degC"] + 273.15) - age(333.15) == pytest.approx(600, rel=5e-3)
    assert result["energy_balance_error"] < 1e-6


def test_the_reduced_basis_has_the_radiation():
    case, simulator = Case(spheres_case(turned_spheres())[0]), Simulator()
    points = [
        {"regions.ball.power": f"{p} W", "regions.ball.emissivity": e}
        for p, e in ((0.1, 0.1), (2, 0.9), (1, 0.2), (0.2, 1))
    ]
    for point in points:
        simulator.learn(case.with_values(point))
    between = case.with_values({"regions.ball.power": "0.7 W", "regions.ball.emissivity": 0.5})
    fast = simulator.run(between, fields=False, basis="use")
    assert fast["provenance.method"] == "reduced"
    assert fast["max_degC"] == pytest.approx(run(between)["max_degC"], abs=0.01)


@pytest.mark.usefixtures("mesh_cache")
@pytest.mark.parametrize("method", ["conforming", "grid"])
def test_two_ranks_agree_with_one(spawn, tmp_path, method):
    document, _ = spheres_case(drawn_spheres(tmp_path, method))
    document["mesh"] = {"refinement": 0.4, "estimate": False}
    document["boundaries"] = {"room": {"on": "outside", "kind": "still_air", "ambient": "20 degC"}}
    document["shells"] = {"foil": {"on": "outside", "thickness": "35 um", "material": "copper"}}
    document["probes"] = {"air": mm(3, 4, 14), "wall": mm(0, 21, 0)}
    document["limits"] = {"rise": {"on": "cavity_walls", "rise": "10 K"}}
    path = write_case(tmp_path, document)
    one, two = run(path), spawn("run", path, "--json", "--no-picture", ranks=2).json
    for part, key in (
        ("regions", "max_degC"),
        ("regions", "radiated_W"),
        ("probes", "temperature_degC"),
        ("limits", "value"),
    ):
        assert [each[key] for each in two[part].values()] == pytest.approx(
            [each[key] for each in one[part].values()], abs=1e-6
        )


def hollow_ball(**keys):
    parts = [
        {"name": "can", "radius": "10 mm", "material": "titanium"},
        {"name": "void", "radius": "9.5 mm", "hole": True},
    ]
    geometry = blocks(*parts, symmetry="axisymmetric", surfaces=OUTSIDE, **keys)
    return {
        "geometry": geometry,
        "regions": {"can": {"power": "0.3 W"}},
        "boundaries": {"air": convection("outside", 10, 25)},
    }


def test_the_room_cools_a_cavity_only_where_the_case_says_so():
    result = run(Case(hollow_ball()))
    assert result["surfaces.outside.mean_degC"] == pytest.approx(25 + 0.3 / (10 * 4 * np.pi * 1e-4), abs=1e-3)
    assert ["left empty" in each for each in result.warnings] == [True]
    for fill in ("none", "air"):
        document = hollow_ball(fill=fill)
        document["boundaries"]["air"]["on"] = ["outside", "cavity_walls"]
        result = run(Case(document))
        assert result["max_degC"] == pytest.approx(25 + 0.3 / (10 * 4 * np.pi * (1e-4 + 0.0095**2)), abs=0.01)
        assert result.warnings == []


def test_a_mesh_file_cannot_be_filled_and_says_what_to_do(tmp_path):
    (tmp_path / "a.msh").write_text("x")
    with pytest.raises(InputError, match="transparent = true"):
        Case({"geometry": {"kind": "mesh", "file": "a.msh", "unit": "m", "fill": "air"}}, tmp_path)


def test_a_clearance_between_blocks_is_no_outside():
    parts = box("a", (0, 20), (0, 20), (0, 1)), box("b", (0, 20), (0, 20), (1.05, 2.05))
    assert areas(built(blocks(*parts, surfaces=OUTSIDE))) == pytest.approx(
        {"outside": 960, "cavity_walls": 800}, rel=0.02
    )
    assert volumes(built(blocks(*parts, fill="air")))["inner_air"] == pytest.approx(20e-9, rel=0.02)


def test_a_selection_with_only_inner_faces_takes_those_and_warns():
    parts = box("can", (0, 9), (0, 9)), box("void", (1, 8), (1, 8), hole=True), box("chip", (4, 5), (1, 2))
    mesh = built(blocks(*parts, surfaces={"chip": {"exposed": "chip"}}, **FLAT))
    assert areas(mesh)["chip"] == pytest.approx(3000)
    assert "takes walls of cavities" in mesh.warnings[0]
    assert (
        built(
            blocks(*parts, surfaces={"chip": {"exposed": "chip", "group": "cavity_walls"}}, **FLAT)
        ).warnings
        == ()
    )


def heat_sink(gap, degrees=0):
    def draw(occ):
        fins = [(3, occ.addBox(n * (1 + gap), 0, 2, 1, 30, 15)) for n in range(3)]
        occ.rotate(
            occ.fuse([(3, occ.addBox(0, 0, 0, 3 + 2 * gap, 30, 2))], fins)[0],
            0,
            0,
            0,
            1,
            1,
            1,
            np.radians(degrees),
        )

    whole = 2 * (30 * (3 + 2 * gap) + 2 * (3 + 2 * gap) + 45 + 30 * 2) + 6 * 30 * 15
    return draw, whole


@pytest.mark.parametrize(("method", "degrees"), [("conforming", 0), ("grid", 0), ("grid", 30)])
def test_the_channels_of_a_heat_sink_are_outside(tmp_path, method, degrees):
    draw, whole = heat_sink(1.5, degrees)
    geometry = {
        "kind": "cad",
        "file": str(write_step(tmp_path / "a.step", draw, "sink")),
        "method": method,
        "surfaces": OUTSIDE,
    }
    assert areas(built(geometry, 0.6))["outside"] == pytest.approx(whole, rel=0.01)


def test_the_case_can_move_the_line_for_channels(tmp_path):
    draw, whole = heat_sink(0.6)
    geometry = {
        "kind": "cad",
        "file": str(write_step(tmp_path / "a.step", draw, "sink")),
        "method": "grid",
        "surfaces": OUTSIDE,
    }
    assert areas(built(geometry, 0.6))["cavity_walls"] > 0.8 * 4 * 30 * 15
    assert areas(built(geometry | {"outside_air": {"channel": "0.5 mm"}}, 0.6)) == pytest.approx(
        {"outside": whole}
    )


def test_fins_in_2d_are_outside():
    fins = [box("a", (0, 30), (3 * n, 3 * n + 1)) for n in range(4)]
    for symmetry in (FLAT, {"symmetry": "axisymmetric"}):
        assert list(
            built(blocks(box("a", (0, 5), (0, 10)), *fins, surfaces=OUTSIDE, **symmetry)).surfaces
        ) == ["outside"]


@pytest.mark.parametrize("method", ["conforming", "grid"])
def test_a_cavity_behind_ports_in_line_is_enclosed(tmp_path, method):
    def vented(occ):
        cuts = [(3, occ.addBox(1, 1, 1, 18, 18, 8)), (3, occ.addBox(-1, 9, 4, 22, 2, 2))]
        occ.cut([(3, occ.addBox(0, 0, 0, 20, 20, 10))], cuts)

    geometry = {
        "kind": "cad",
        "file": str(write_step(tmp_path / "a.step", vented, "case")),
        "method": method,
        "surfaces": OUTSIDE,
    }
    mesh = built(geometry, 0.6)
    assert volumes(mesh)["inner_air"] == pytest.approx(18 * 18 * 8e-9, rel=0.02)
    assert areas(mesh)["outside"] == pytest.approx(1600, abs=20)


def test_enclosed_air_does_not_short_a_contact():
    parts = box("case", (0, 12), (0, 8)), box("void", (1, 11), (1, 7), hole=True), box("chip", (4, 8), (1, 2))
    document = {
        "geometry": blocks(*parts, fill="air", surfaces=OUTSIDE, **FLAT),
        "regions": {
            "*": METAL,
            "chip": {"power": "8 W"},
            "inner_air": {"conductivity": "1e-6 W/mK", "transparent": False},
        },
        "contacts": {"pad": {"between": ["chip", "case"], "resistance": "0.01 m²K/W"}},
        "boundaries": {"room": held("outside", 0)},
    }
    assert run(Case(document))["max_degC"] == pytest.approx(8 * 0.01 / 0.004, rel=2e-3)


def test_warnings_of_circulation_and_of_a_missing_emissivity():
    document, _ = spheres_case(turned_spheres())
    del document["regions"]["shell"]["emissivity"]
    assumed, circulation = run(Case(document)).warnings
    assert "0.1 for 'shell'" in assumed
    assert "widest gap of 10 mm" in circulation or "widest gap of 9.9" in circulation
    assert len(run(Case(document), {"regions.ball.power": "0.02 W"}).warnings) == 1


@pytest.mark.parametrize("cell_size", ["1 mm", "10 mm"])
def test_the_line_between_a_recess_and_the_room_does_not_depend_on_the_mesh(cell_size):
    def walls(**keys):
        blocks = [
            {"name": "cup", "x": ["0 mm", "5 mm"], "y": ["0 mm", "1 mm"]},
            {"name": "cup", "x": ["3 mm", "5 mm"], "y": ["1 mm", "8 mm"]},
        ]
        geometry = {
            "kind": "blocks",
            "symmetry": "axisymmetric",
            "blocks": blocks,
            "surfaces": {"out": {"exposed": "*"}},
        }
        room = {"on": "out", "kind": "convection", "h": "10 W/(m^2*K)", "ambient": "20 degC"}
        document = {
            "geometry": geometry | keys,
            "regions": {"cup": {"material": "copper", "power": "0.05 W"}},
            "boundaries": {"room": room},
        }
        return run(Case(document))["surfaces.cavity_walls.area_m2"]

    fine = walls(cell_size="0.05 mm")
    assert fine - 1e-6 < walls(cell_size=cell_size) < fine + 4e-6
