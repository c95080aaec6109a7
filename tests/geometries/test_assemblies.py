"""CAD assemblies: choosing the route, naming, placing and adding parts, and devices on the skin."""

import re
from dataclasses import replace

import numpy as np
import pytest
from exact_blocks import box
from own_files import BODY, built, mm, volumes, write_step
from route_models import LAYERS, dome, hollow

from somatherm import Case, budget, run
from somatherm.geometries import GeometryError
from somatherm.geometries.grid.dexels import Shells
from somatherm.geometries.grid.solids import box as solid_box

ROUTES = ["conforming", "grid"]


def cad(path, **keys):
    return {"kind": "cad", "file": str(path), **keys}


def extent(mesh, region):
    points = (mesh.cut.anchors if mesh.cut else mesh.points)[
        mesh.cells[mesh.cell_regions == mesh.region_names.index(region)]
    ]
    return 1e3 * np.array([points.min(axis=(0, 1)), points.max(axis=(0, 1))])


def test_a_model_of_many_faces_takes_the_grid(tmp_path):
    def pins(occ):
        occ.addBox(0, 0, 0, 14, 14, 1)
        for x, y in np.ndindex(7, 7):
            occ.addBox(2 * x, 2 * y, 1, 0.5, 0.5, 0.5)

    mesh = built(cad(write_step(tmp_path / "a.step", pins, "base", *["pin"] * 49)), 0.5)
    assert (mesh.findings["method"], "300 faces" in mesh.findings["method_reason"]) == ("grid", True)
    assert volumes(mesh) == pytest.approx({"base": 196e-9, "pin": 49 * 0.125e-9})


def test_where_tetrahedra_fail_the_grid_serves_unless_they_are_asked_for(tmp_path):
    path = write_step(tmp_path / "a.step", lambda occ: occ.addBox(0, 0, 0, 9, 9, 20), "a")
    geometry = cad(path, body=BODY, indent="15 mm")
    assert built(geometry, 0.4).findings["method"] == "grid"
    with pytest.raises(GeometryError, match='method = "grid"'):
        built(geometry | {"method": "conforming"})


@pytest.mark.parametrize("method", ROUTES)
def test_parts_are_left_out_turned_placed_and_added(tmp_path, method):
    def parts(occ):
        occ.addBox(0, 7, 0, 10, 2, 10)
        occ.addBox(0, -30, 0, 3, 37, 1)

    path = write_step(tmp_path / "a.step", parts, "board", "strap 1")
    added = [
        box("chip", (2, 4), (-4, -2), (1.5, 3)),
        {"name": "post", "radius": "1 mm", "centre": mm(7, -7), "z": mm(2, 4)},
    ]
    mesh = built(cad(path, method=method, up="y", place="on_skin", leave_out="strap*", blocks=added), 0.6)
    assert volumes(mesh) == pytest.approx({"board": 198e-9, "chip": 6e-9, "post": 2e-9 * np.pi}, rel=3e-3)
    assert extent(mesh, "board") == pytest.approx(np.array([[0, -10, 0], [10, 0, 2]]), abs=1e-3)
    (overlap,) = mesh.findings["overlaps"]
    assert overlap == {"winner": "chip", "loser": "board", "volume_m3": pytest.approx(2e-9)}


def multi_body(path, *names):
    """One part with several bodies, as Fusion writes it."""
    write_step(
        path,
        lambda occ: [occ.addBox(10 * n, 0, 0, 10, 5, 2 + n) for n in range(len(names))],
        "x",
        *["x"] * len(names),
    )
    text, remaining = path.read_text(), iter(names)
    solids = re.findall(r"(#\d+) = MANIFOLD_SOLID_BREP", text)
    text = re.sub(r"MANIFOLD_SOLID_BREP\(''", lambda _: f"MANIFOLD_SOLID_BREP('{next(remaining)}'", text)
    text = re.sub(
        r"= SHAPE_REPRESENTATION\('',\([^)]*\)",
        f"= ADVANCED_BREP_SHAPE_REPRESENTATION('',({','.join(solids)})",
        text,
        count=1,
    )
    first = text.index("ADVANCED_BREP_SHAPE_REPRESENTATION") + 1
    gone = "(ADVANCED_BREP_SHAPE|SHAPE_DEFINITION|CONTEXT_DEPENDENT_SHAPE)_REPRESENTATION|NEXT_ASSEMBLY_USAGE_OCCURRENCE"
    path.write_text(text[:first] + re.sub(rf"#\d+ = ({gone})\([^;]*;", "", text[first:]))
    return path


def test_bodies_keep_their_names_unless_the_case_uses_their_numbers(tmp_path):
    geometry = cad(multi_body(tmp_path / "a.step", "Body4", "lid"), method="grid")
    assert volumes(built(geometry, 0.3)) == pytest.approx({"Body4": 100e-9, "lid": 150e-9})
    earlier = Case(
        {"geometry": geometry, "regions": {"part_1": {"material": "abs"}, "part_2": {"material": "abs"}}}
    )
    assert volumes(earlier.spec.geometry_to_mesh.mesh(0.3)) == pytest.approx(
        {"part_1": 100e-9, "part_2": 150e-9}
    )


def test_a_part_that_does_not_close_is_named():
    whole = solid_box("torn", [(0, 1), (0, 1), (0, 1)])
    torn = replace(whole, triangles=whole.triangles[2:], slack=whole.slack[2:])
    with pytest.raises(GeometryError, match="'torn' do not close"):
        Shells([torn], 1e-7).dexels(2, np.linspace(0.11, 0.9, 9), np.linspace(0.13, 0.9, 9))


@pytest.mark.parametrize("method", ROUTES)
def test_an_indent_keeps_every_layer_and_the_wedge_is_air(tmp_path, method):
    path = write_step(tmp_path / "a.step", dome, "watch")
    surfaces = {"contact": {"between": ["watch", "skin"]}}
    geometry = cad(
        path,
        method=method,
        place="on_skin",
        indent="0.5 mm",
        body={"margin": "10 mm", "layers": LAYERS},
        surfaces=surfaces,
    )
    mesh = built(geometry, 0.7)
    cap, found = np.pi * 0.5**2 * (60 - 0.5 / 3) * 1e-9, volumes(mesh)
    assert [found["skin"], found["fat"]] == pytest.approx([44**2 * 2e-9, 44**2 * 6e-9], abs=0.25 * cap)
    assert extent(mesh, "skin")[0, 2] == pytest.approx(-2.5, abs=0.05)
    assert found["inner_air"] > 0


def sealed_case(folder, **keys):
    def draw(occ):
        hollow(occ, occ.addBox(-10, -10, 0, 20, 20, 8), occ.addBox(-9, -9, 1, 18, 18, 6))

    surfaces = {"outside": {"exposed": "*"}, "contact": {"between": ["case", "skin"]}}
    geometry = cad(
        write_step(folder / "a.step", draw, "case"),
        body={"margin": "40 mm", "layers": LAYERS},
        surfaces=surfaces,
        **keys,
    )
    return {
        "parameters": {"power": "0.1 W"},
        "geometry": geometry,
        "mesh": {"refinement": 0.5},
        "regions": {"case": {"material": "aluminium", "power": "{power}"}},
        "limits": {"skin": {"on": "contact", "max": "41 degC"}},
    }


@pytest.mark.parametrize("method", ROUTES)
def test_a_limit_that_misses_most_of_the_contact_is_warned_of(tmp_path, method):
    result = run(Case(sealed_case(tmp_path, method=method, shift=mm(0, 0, -2.5))))
    assert any("cover only 27%" in each for each in result.warnings)  # 160 of 600 mm²
    assert result["regions.inner_air.volume_m3"] == pytest.approx(18 * 18 * 6e-9, rel=1e-3)
    assert result["provenance.mesh_method"] == method


def test_the_budget_names_the_hottest_part(tmp_path):
    found = budget(Case(sealed_case(tmp_path)), "power")
    assert found.figures["hottest_part"] == {"name": "case", "max_degC": pytest.approx(41, abs=0.2)}
