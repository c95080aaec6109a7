"""The cooling screen, against Strijk's paper and against boxes and powers worked out by hand."""

import math
import sys

import numpy as np
import pytest
from PIL import Image
from scipy.spatial.transform import Rotation
from screen_references import comparisons

from somatherm.tools.screening import rule
from somatherm.tools.screening.enclosing import enclosing_box

BOX = ("--box", "100x60x20mm")
AREA = 2 * (0.1 * 0.06 + 0.06 * 0.02 + 0.02 * 0.1)
BLOCK = """
[geometry]
kind = "blocks"
cell_size = "40 mm"
blocks = [{ name = "pack", material = "copper", x = ["0 mm", "100 mm"], y = ["0 mm", "60 mm"], z = ["0 mm", "20 mm"] }]
surfaces.top = { side = "z_max" }
"""


def test_table_1_agrees_within_one_percent():
    rows = comparisons()
    assert len(rows) == 9
    for row in rows:
        assert row["ours"] == pytest.approx(row["reference"], rel=0.01), row["quantity"]


@pytest.mark.parametrize(("rise", "h"), [(5, 9.75), (15, 11.19), (25, 12.13)])
def test_the_rise_is_that_of_table_1(rise, h):
    assert rule.surface_rise(h * rise) == pytest.approx(rise, rel=0.01)


@pytest.mark.parametrize(
    ("flux", "zone"), [(0.1, 4), (49.99, 4), (50, 3), (150, 3), (150.01, 2), (300, 2), (300.01, 1), (1e6, 1)]
)
def test_zone_edges(cli, flux, zone):
    answer = cli("screen", "--power", f"{flux * AREA:.10g}W", *BOX, "--json").json
    assert (answer["zone"], answer["flux_W_m2"]) == (zone, pytest.approx(flux))


@pytest.mark.parametrize("box", ["100x60x20mm", "10 X 6 X 2 cm", "0.1m×60mm×2cm", "0,1*0,06*0,02m"])
def test_a_box_on_an_edge_keeps_its_zone_however_it_is_typed(cli, box):
    answer = cli("screen", "--power", "920mW", "--box", box, "--json").json
    assert (answer["zone"], answer["area_m2"]) == (3, pytest.approx(AREA))


def test_a_duty_cycle_is_averaged_with_a_warning(cli):
    answer = cli("screen", "--power", "5W", *BOX, "--duty-cycle", "20%", "--json").json
    assert answer["flux_W_m2"] == pytest.approx(1 / AREA)
    assert "in zone 2" in answer["warnings"][0]


@pytest.mark.parametrize(
    ("power", "colour"), [(0.3, "bfe3c0"), (1.6, "f7eeb0"), (3.9, "f9cd9c"), (20, "f0b0ac")]
)
def test_the_chart_marks_the_design_in_its_zone(cli, tmp_path, power, colour):
    done = cli("screen", "--power", f"{power}W", *BOX, "--out", "here")
    assert "cannot see hot spots" in done.out
    plot = np.array(Image.open(tmp_path / "here/zones.png"))[55:490, 100:645]
    row, column = np.argwhere(plot.sum(axis=2) == 0).mean(axis=0).astype(int)
    around = plot[row - 11 : row + 12, column - 11 : column + 12].reshape(-1, 3)
    seen = [bytes(pixel).hex() for pixel in around if pixel.any()]
    assert max(seen, key=seen.count) == colour


def test_a_box_needs_no_heavy_library(spawn):
    script = "import sys; from somatherm.cli import main\ntry: main()\nfinally: print(*sys.modules)"
    done = spawn("screen", "--power", "5W", *BOX, program=[sys.executable, "-c", script])
    assert "Zone 2" in done.out
    assert not {"dolfinx", "matplotlib", "gmsh", "scipy.optimize", "dask", "mpi4py"} & set(done.out.split())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--power 5W --box 100x60mm", "three sides"),
        ("--power 5W --box 100x60x20", "no unit"),
        ("--power 5W --box 10cmx60x20mm", "no unit"),
        ("--power 5W --box 100x0x20mm", "above zero"),
        ("--power 5W --box 1e200x1x1m", "check the sides"),
        ("--power 5V --box 1x2x3cm", "not a power"),
        ("--power -5W --box 1x2x3cm", "above zero"),
        ("--power 5W --box 1x2x3cm --duty-cycle 20", "above 1"),
        ("--power 5W --box 1x2x3cm --set power=1W", "none is given"),
        ("--power 5W", "--box"),
        ("torso", "no device"),
        ("implant --set duty_cycle=0.3 --duty-cycle 0.5", "duty cycle already"),
        ("missing.step --power 1W", "no file"),
        ("part.brep --power 1W", "unit"),
    ],
)
def test_bad_input_names_its_cause(cli, tmp_path, arguments, cause):
    done = cli("screen", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert cause in done.err
    assert not list(tmp_path.iterdir())


def test_a_mirrored_case_gives_the_whole_box(cli):
    answer = cli("screen", "transducer", "--set", "power=2W", "--set", "casing_height=30mm", "--json").json
    assert answer["box_m"] == pytest.approx([0.16, 0.052, 0.03])
    assert answer["power_W"] == pytest.approx(2)


def test_the_body_is_left_out_and_a_duty_cycle_averaged(cli):
    answer = cli("screen", "implant", "--set", "power=2W", "--set", "duty_cycle=0.3", "--json").json
    assert answer["box_m"][:2] == pytest.approx([0.05, 0.04])
    assert answer["box_m"][2] < 0.01
    assert answer["power_W"] == pytest.approx(0.6)
    assert any("in the body" in warning for warning in answer["warnings"])


def test_every_kind_of_source_is_added(cli, tmp_path):
    sources = """
        [time]
        end = "1 h"
        [regions.pack]
        power_density = "1e4 W/m^3"
        [sources.ramp]
        on = "pack"
        power = { table = [["0 s", "0 W"], ["10 s", "4 W"]], period = "20 s" }
        [sources.once]
        on = "pack"
        power = { table = [["0 s", "0.5 W"], ["60 s", "0 W"]] }
        [boundaries]
        heater = { on = "top", kind = "flux", flux = "100 W/m^2", device = true }
        sun = { on = "top", kind = "flux", flux = "900 W/m^2" }
    """
    (tmp_path / "pack.toml").write_text(BLOCK + sources)
    answer = cli("screen", "pack.toml", "--json").json
    assert answer["flux_W_m2"] == pytest.approx((1.2 + 3 + 0.5 + 0.6) / AREA)
    assert any("boundaries.sun is left out" in warning for warning in answer["warnings"])


def test_a_case_without_heat_asks_for_the_power(cli, tmp_path):
    (tmp_path / "pack.toml").write_text(BLOCK)
    assert "--power" in cli("screen", "pack.toml").err
    assert cli("screen", "pack.toml", "--power", "1W", "--json").json["flux_W_m2"] == pytest.approx(1 / AREA)


def test_an_axisymmetric_device_on_tissue_is_a_whole_cylinder(cli, tmp_path):
    (tmp_path / "puck.toml").write_text("""
        [geometry]
        kind = "blocks"
        symmetry = "axisymmetric"
        blocks = [
            { name = "puck", material = "copper", x = ["0 mm", "20 mm"], y = ["0 mm", "10 mm"] },
            { name = "arm", material = "muscle", x = ["0 mm", "50 mm"], y = ["-30 mm", "0 mm"] },
        ]
        [sources.all]
        on = ["puck", "arm"]
        power_density = "1e5 W/m^3"
    """)
    answer = cli("screen", "puck.toml", "--json").json
    assert answer["box_m"] == pytest.approx([0.04, 0.04, 0.01])
    assert answer["power_W"] == pytest.approx(1e5 * math.pi * 0.02**2 * 0.01)


def test_a_step_file_drawn_askew_gives_its_own_box(cli, tmp_path):
    import gmsh

    from somatherm.geometries.session import gmsh_session

    with gmsh_session():
        solid = gmsh.model.occ.addBox(5, 5, 5, 100, 60, 20)
        gmsh.model.occ.rotate([(3, solid)], 0, 0, 0, 1, 2, 3, 0.7)
        gmsh.model.occ.synchronize()
        gmsh.write(str(tmp_path / "housing.step"))
    assert "--power" in cli("screen", "housing.step").err
    answer = cli("screen", "housing.step", "--power", "5W", "--json").json
    assert answer["box_m"] == pytest.approx([0.1, 0.06, 0.02])


def test_a_tilted_rounded_body_gets_a_tight_box():
    directions = np.random.default_rng(1).normal(size=(4000, 3))
    ellipsoid = directions / np.linalg.norm(directions, axis=1, keepdims=True) * [5, 3, 1]
    assert enclosing_box(Rotation.from_rotvec([0.4, 0.9, -0.3]).apply(ellipsoid)) == pytest.approx(
        (10, 6, 2), rel=0.01
    )
