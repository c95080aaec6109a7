"""`somatherm inspect`: its figures against exact sizes, and the starter case."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest
import tomli_w
from cases import slab, write_case
from matplotlib.image import imread
from own_files import FLAT, built, mesh_keys, mm, write_msh, write_step

from somatherm.geometries import GeometryError
from somatherm.geometries.importing import mesh_files
from somatherm.geometries.importing.raw import Elements, RawMesh

POINTS = [(0, 0), (10, 0), (30, 0), (0, 10), (10, 10), (30, 10)]
ELEMENTS = [(3, 1, 1, 2, 5, 4), (3, 2, 2, 3, 6, 5), (1, 3, 2, 5)]
ODD = "=a.b $x_ [red]"


def test_a_mesh_with_odd_names_and_its_starter(cli, tmp_path):
    write_msh(tmp_path / "ma pièce.msh", POINTS, ELEMENTS, [(2, 1, ODD), (2, 2, "../b"), (1, 3, "outside")])
    figures = cli("inspect", "ma pièce.msh", "--json", "--out", "seen").json
    assert figures["bounding_box"] == [[0, 30], [0, 10]]
    assert figures["regions"][ODD]["touches"] == pytest.approx({"../b": 10})
    assert figures["surfaces"]["outside"]["interior"]
    assert (figures["quality"]["min"], figures["warnings"]) == (1, [])
    assert imread(tmp_path / "seen/geometry.png").std() > 0.1

    starter = tmp_path / "seen/ma_pièce.toml"
    assert "geometry.depth" in cli("run", starter).err
    text = (
        starter.read_text()
        .replace('unit = "CHOOSE"', 'unit = "mm"')
        .replace('depth = "CHOOSE"', 'depth = "1 m"')
    )
    starter.write_text(edited := text.replace("CHOOSE", "copper"))
    outside = cli("run", starter, "--json").json["surfaces"]["outside_all"]
    assert (outside["area_m2"], outside["heat_out_W"]) == pytest.approx((0.08, 0.1))

    again = cli("inspect", "ma pièce.msh", "--unit", "mm", "--out", "seen")
    assert ODD in again.out
    assert "left as it is" in again.out
    assert starter.read_text() == edited


def test_an_assembly_has_its_overlaps_gaps_and_cavities_listed(cli, tmp_path):
    def draw(occ):
        occ.cut([(3, occ.addBox(0, 0, 0, 20, 20, 10))], [(3, occ.addBox(1, 1, 1, 18, 18, 8))])
        occ.addBox(5, 5, 0.5, 4, 4, 2)
        occ.addBox(10, 10, 1.1, 5, 5, 2)

    write_step(tmp_path / "a.step", draw, "case", "chip", "cell")
    figures = cli("inspect", "a.step", "--json", "--out", ".").json
    assert figures["overlaps"] == [{"winner": "chip", "loser": "case", "volume_m3": pytest.approx(8e-9)}]
    assert figures["gaps"] == [
        {"between": ["case", "cell"], "area_m2": pytest.approx(25e-6), "mean_m": pytest.approx(1e-4)}
    ]
    assert [each["volume_m3"] for each in figures["cavities"]] == pytest.approx(
        [(18 * 18 * 8 - 24 - 50) * 1e-9]
    )
    assert figures["regions"]["case"]["volume_m3"] == pytest.approx((4000 - 2592 - 8) * 1e-9)

    starter = (tmp_path / "a.toml").read_text().replace("CHOOSE", "abs")
    cli("inspect", "a.step", "--on-skin", "--out", "worn")
    worn = tomllib.loads((tmp_path / "worn/a.toml").read_text().replace("CHOOSE", "abs").replace("../", ""))
    assert tomllib.loads(starter.replace("#> ", "")) == worn
    assert worn["geometry"]["surfaces"][worn["limits"]["skin"]["on"]] == {"between": ["*", "tissue"]}
    (tmp_path / "a.toml").write_text(starter)
    solved = cli("run", "a.toml", "--json", "--set", "mesh.refinement=0.5").json
    assert solved["surfaces"]["outside"]["area_m2"] == pytest.approx(1600e-6)
    assert solved["surfaces"]["outside"]["heat_out_W"] == pytest.approx(0.1)
    assert solved["geometry"]["overlaps"] == figures["overlaps"]


def test_the_picture_shows_what_is_cooled_held_or_insulated(cli, tmp_path):
    document = slab()
    document["geometry"]["surfaces"]["back"] = {"side": "x_min"}
    colours = {"cooled": (0.2, 0.45, 0.85), "held": (0.55, 0.25, 0.65)}
    seen = []
    for boundaries in ({}, {"back": {"on": "back", "kind": "temperature", "temperature": "20 degC"}}):
        cli(
            "inspect",
            write_case(tmp_path, document | {"boundaries": document["boundaries"] | boundaries}),
            "--out",
            ".",
        )
        pixels = imread(tmp_path / "geometry.png")[..., :3]
        seen.append(
            {name: (np.abs(pixels - colour).max(axis=2) < 0.01).sum() for name, colour in colours.items()}
        )
    assert seen[0]["cooled"] == pytest.approx(seen[1]["held"], rel=0.3)
    assert seen[0]["held"] < seen[1]["held"] / 3  # Only the legend.


def test_a_case_is_measured_as_the_whole_body(cli, tmp_path):
    geometry = {
        "kind": "blocks",
        "symmetry": "axisymmetric",
        "blocks": [{"name": "ring", "radius": "1 mm", "centre": mm(5, 0)}],
        "surfaces": {"all": {"exposed": "*"}},
    }
    (tmp_path / "ring.toml").write_text(tomli_w.dumps({"geometry": geometry}))
    figures = cli("inspect", "ring.toml", "--json").json
    assert figures["regions"]["ring"]["volume_m3"] == pytest.approx(2 * np.pi**2 * 5e-9, rel=1e-5)
    assert figures["surfaces"]["all"]["area_m2"] == pytest.approx(4 * np.pi**2 * 5e-6, rel=1e-5)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["none.msh"], "no file"), (["a.msh"], "no Gmsh mesh"), (["a.msh", "--unit", "kg"], "--unit: 'kg'")],
)
def test_bad_input(cli, tmp_path, arguments, message):
    (tmp_path / "a.msh").write_text("Point(1) = {0, 0, 0};")
    done = cli("inspect", *arguments)
    assert (done.status, message in done.err) == (2, True)


def test_the_files_elements_decide_the_symmetry(cli, tmp_path, monkeypatch):
    (tmp_path / "ring.inp").write_text("read below")
    ring = RawMesh(
        np.array([(1, 0, 0), (2, 0, 0), (2, 1, 0), (1, 1, 0)], float),
        [Elements("quad", np.arange(4)[None])],
        [],
    )
    monkeypatch.setattr(mesh_files, "isolated", lambda *_: replace(ring, symmetry="axisymmetric"))
    figures = cli("inspect", "ring.inp", "--unit", "m", "--json", "--out", "seen").json
    assert figures["regions"]["solid"]["volume_m3"] == pytest.approx(3 * np.pi)
    geometry = tomllib.loads((tmp_path / "seen/ring.toml").read_text())["geometry"]
    assert (geometry["symmetry"], "depth" in geometry) == ("axisymmetric", False)
    with pytest.raises(GeometryError, match="elements are axisymmetric"):
        built(mesh_keys(tmp_path / "ring.inp", **FLAT))
