"""The grid route: what is thin, slanted or curved keeps its exact values."""

import numpy as np
import pytest
import route_models
from exact_air import held, shell_strip_case
from exact_blocks import box, convection
from exact_grid import (
    across_a_glue_line,
    across_an_air_gap,
    along_a_foil,
    around_a_slit,
    between_two_ends,
    conductance,
    cooled_ball,
    on_grid,
    sandwich,
)
from own_files import mm

from somatherm import Case, InputError, Simulator, refine, run


@pytest.mark.parametrize(
    ("problem", "square", "slanted"),
    [
        (across_a_glue_line, 1e-3, 0.03),
        (across_an_air_gap, 1e-3, 0.03),
        (along_a_foil, 1e-3, 0.03),
        (around_a_slit, 0.05, 0.05),
    ],
)
def test_what_is_thinner_than_a_cell_keeps_its_conductance(tmp_path, problem, square, slanted):
    for degrees, tolerance in ((0, square), (30, slanted)):
        ours, exact = problem(tmp_path, degrees)
        assert ours == pytest.approx(exact, rel=tolerance)


def test_a_ball_keeps_its_area_and_its_temperatures(tmp_path):
    ours, exact = cooled_ball(tmp_path)
    assert ours == pytest.approx(exact, rel=3e-3)


def pair(occ):
    occ.addBox(0, 0, 0, 12, 12, 2)
    occ.addBox(0, 0, 2, 12, 12, 2)


@pytest.mark.parametrize("degrees", [0, 30])
def test_a_contact_has_its_true_area_and_a_limit_on_it_reads_both_sides(tmp_path, degrees):
    geometry = on_grid(
        tmp_path, pair, ["cold", "hot"], degrees, surfaces={"joint": {"between": ["hot", "cold"]}}
    )
    contacts = {"pad": {"between": ["hot", "cold"], "resistance": "1e-3 m²K/W"}}
    result = run(
        Case(
            between_two_ends(
                geometry, {}, contacts=contacts, limits={"joint": {"on": "joint", "max": "25 degC"}}
            )
        )
    )
    assert result["boundaries.cold.heat_out_W"] == pytest.approx(10 * 144e-6 / 1e-3, rel=0.015)
    assert result["limits.joint.value"] == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("poor", ["a", "b"])
def test_a_temperature_or_a_flux_on_a_joint_acts_on_both_its_sides(tmp_path, poor):
    surfaces = {"joint": {"between": ["a", "b"]}, "under": {"side": "z_min"}, "over": {"side": "z_max"}}
    document = {
        "geometry": on_grid(tmp_path, pair, ["a", "b"], 0, surfaces=surfaces),
        "regions": {"*": {"conductivity": "200 W/mK"}, poor: {"conductivity": "0.02 W/mK"}},
    }
    ends = {"ends": convection(["under", "over"], 100, 20)}
    resistances = np.array([0.01 + 0.002 / 200, 0.01 + 0.002 / 0.02])
    flux = {"on": "joint", "kind": "flux", "flux": f"{30 * (1 / resistances).sum()} W/m^2"}
    simulator = Simulator()
    for law in (held("joint", 50), flux):
        case = Case(document | {"boundaries": ends | {"joint": law}})
        simulator.learn(case.with_values({f"regions.{poor}.conductivity": "0.03 W/mK"}))
        result = simulator.run(case, basis="learn")
        assert [result[f"regions.{name}.max_degC"] for name in "ab"] == pytest.approx([50, 50], abs=0.005)
        assert result["boundaries.ends.heat_out_W"] == pytest.approx(
            30 * 144e-6 * (1 / resistances).sum(), rel=1e-3
        )


def test_a_ball_in_perfused_tissue(tmp_path):
    def ball(occ):
        occ.addSphere(0, 0, -30, 4)

    body = {"margin": "30 mm", "layers": [{"name": "tissue", "thickness": "60 mm", "material": "tissue"}]}
    document = {
        "geometry": on_grid(tmp_path, ball, ["ball"], 0, body=body, cell_size="0.6 mm"),
        "materials": {"tissue": {"conductivity": "0.5 W/mK", "perfusion": "0.005 1/s"}},
        "regions": {"ball": {"material": "copper", "power": "0.1 W"}},
    }
    exact = 0.1 / (4 * np.pi * 0.5 * 0.004 * (1 + 0.004 * np.sqrt(0.005 * 1050 * 3617 / 0.5)))
    assert run(Case(document))["regions.tissue.max_degC"] - 37 == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("method", "degrees", "tolerance"),
    [("conforming", 4, 1e-3), ("conforming", 30, 1e-3), ("grid", 30, 0.05)],
)
def test_a_tilted_board_has_its_layers_tilted_too(tmp_path, method, degrees, tolerance):
    def board(occ):
        for bottom, height in ((0, 1), (2.6, 1), (1, 1.6)):
            occ.addBox(0, 0, bottom, 12, 12, height)

    geometry = on_grid(tmp_path, board, ["hot", "cold", "board"], degrees, method=method)
    del geometry["cell_size"]
    document = between_two_ends(geometry, {"board": 30})
    document["regions"]["board"]["conductivity_across"] = "0.3 W/mK"
    assert conductance(document) == pytest.approx(0.3 * 144e-6 / 1.6e-3, rel=tolerance)


def test_a_thin_layer_follows_its_conductivity_table(tmp_path):
    document = between_two_ends(on_grid(tmp_path, sandwich, ["hot", "cold", "glue"], 0), {})
    document["regions"]["glue"] = {
        "conductivity": {"table": [["20 degC", "0.1 W/mK"], ["30 degC", "0.3 W/mK"]]}
    }
    assert conductance(document) == pytest.approx(0.2 * 144e-6 / 5e-5, rel=1e-3)


def test_each_part_keeps_its_capacity_and_its_power(tmp_path):
    stuff = {"conductivity": "1000 W/mK", "specific_heat": "1000 J/(kg*K)", "density": "1000 kg/m^3"}
    regions = {"*": stuff, "glue": {"density": "40000 kg/m^3", "power": "0.864 W"}}
    geometry = on_grid(tmp_path, sandwich, ["a", "b", "glue"], 30)
    result = run(
        Case({"geometry": geometry, "regions": regions, "time": {"end": "10 s", "initial": "20 degC"}})
    )
    assert result["regions.glue.volume_m3"] == pytest.approx(7.2e-9)
    assert result["peak_degC"] == pytest.approx(30, abs=0.02)
    assert result["regions.a.min_degC"] == pytest.approx(30, abs=0.02)


def test_probes_and_coatings_are_read_in_the_right_part(tmp_path):
    surfaces = {"under": {"side": "z_min"}, "over": {"side": "z_max"}}
    document = {
        "geometry": on_grid(tmp_path, sandwich, ["a", "b", "glue"], 0, surfaces=surfaces),
        "regions": {"*": {"conductivity": "2 W/mK"}, "glue": {"conductivity": "0.05 W/mK"}},
        "coatings": {"paint": {"on": "over", "resistance": "1e-3 m²K/W"}},
        "boundaries": {
            "under": {"on": "under", "kind": "flux", "flux": "1000 W/m^2"},
            "over": held("over", 0),
        },
        "probes": {
            name: mm(5, 7, z)
            for name, z in (("a", 1.0), ("glue", 2.025), ("b", 3.05), ("face", 0), ("near", 1.95))
        },
    }
    result = run(Case(document))
    assert [each["temperature_degC"] for each in result.figures["probes"].values()] == pytest.approx(
        [3.5, 2.5, 1.5, 4, 3.025], abs=0.005
    )
    extents = [[each["min_degC"], each["max_degC"]] for each in result.figures["regions"].values()]
    assert np.ravel(extents) == pytest.approx([3, 4, 1, 2, 2, 3], abs=0.005)
    assert result["surfaces.over.max_degC"] == pytest.approx(0, abs=1e-6)
    with pytest.raises(InputError, match="lies in no part"):
        run(Case(document | {"probes": {"off": mm(5, 7, 4.1)}}))


def test_a_shell_on_the_grid_is_a_fin(tmp_path):
    def carrier(occ):
        occ.addBox(0, 0, 0, 50, 4, 0.2)

    document = shell_strip_case({"blocks": [box("carrier", (0, 1), (0, 1), (0, 1))]})
    surfaces = {"top": {"side": "z_max"}, "base": {"side": "z_max", "box": {"x": mm(0, 0.05)}}}
    document["geometry"] = on_grid(tmp_path, carrier, ["carrier"], 0, surfaces=surfaces)
    result = run(Case(document))
    assert result["surfaces.top.min_degC"] - 20 == pytest.approx(2.954519, rel=0.01)


def test_the_error_estimate_holds_the_true_error(tmp_path):
    def ball(occ):
        occ.addSphere(0, 0, 0, 10)

    document = {
        "geometry": on_grid(
            tmp_path, ball, ["ball"], 0, surfaces={"skin": {"exposed": "*"}}, cell_size="3 mm"
        ),
        "regions": {"ball": {"conductivity": "0.2 W/mK", "power_density": "6e4 W/m^3"}},
        "boundaries": {"bath": held("skin", 0)},
    }
    peak = refine(Case(document))["numerical_error"]["quantities"]["max_degC"]
    assert abs(peak["value"] - 5) < peak["error"] < 0.5


@pytest.mark.parametrize("name", ["25 µm foil, in air", "round can, in air"])
def test_the_routes_agree_on_a_turned_model(tmp_path, name):
    """The validation page has all the models, on their default meshes."""
    tetrahedra, grid = route_models.budgets(name, tmp_path, 30, mesh={"refinement": 0.6})
    assert grid == pytest.approx(tetrahedra, rel=0.05)
