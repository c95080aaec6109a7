"""Blocks against published values and exact solutions."""

import subprocess
import sys

import numpy as np
import pytest
import tomli_w
from exact_blocks import blocks, box, iso_10211_case_2, perfused_sphere
from own_files import BODY, ENDS, FLAT, built, mm, volumes, wall

from somatherm import Case, InputError, run
from somatherm.geometries import GeometryError

PRINT_FIGURES = """
import json
from somatherm import run
from mpi4py import MPI
figures = run("wall.toml").figures
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(figures))
"""


def test_iso_10211_case_2():
    ours, published = iso_10211_case_2()
    assert ours == pytest.approx(published, abs=0.1)


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_contact_gives_the_exact_jump(spawn, tmp_path, ranks):
    """Resistances of 10, 5 and 5 m²·mK/W in series: the temperature falls from 50 to 25 °C at the joint."""
    geometry = blocks(box("a", (0, 10), (0, 5), (0, 5)), box("b", (10, 20), (0, 5), (0, 5)), surfaces=ENDS)
    contacts = {"glue": {"between": ["a", "b"], "resistance": "5e-3 m²K/W"}}
    (tmp_path / "wall.toml").write_text(
        tomli_w.dumps(wall(geometry, {"a": 1, "b": 2}, contacts=contacts, mesh={"refinement": 0.5}))
    )
    figures = spawn(ranks=ranks, program=[sys.executable, "-c", PRINT_FIGURES]).json
    assert figures["provenance"]["ranks"] == ranks
    assert figures["regions"]["a"]["min_degC"] == pytest.approx(50, abs=1e-6)
    assert figures["regions"]["b"]["max_degC"] == pytest.approx(25, abs=1e-6)


@pytest.mark.parametrize("is_flat", [True, False])
def test_a_heated_wire_in_a_sleeve(is_flat):
    """The rise on the axis is P / (4π k₁ L) + P ln(b / a) / (2π k₂ L)."""
    along = {} if is_flat else {"z": mm(0, 4)}
    geometry = blocks(
        {"name": "sleeve", "radius": "5 mm", **along},
        {"name": "wire", "radius": "1 mm", **along},
        surfaces={"rim": {"exposed": "sleeve", **({} if is_flat else {"box": {"z": mm(0.001, 3.999)}})}},
        **({"symmetry": "planar", "depth": "4 mm"} if is_flat else {}),
    )
    document = wall(geometry, {"sleeve": 0.5, "wire": 2}, cold="rim")
    del document["boundaries"]["hot"]
    document["regions"]["wire"]["power"] = "0.1 W"
    result = run(Case(document))
    exact = 0.1 / (2 * np.pi * 0.004) * (1 / (2 * 2) + np.log(5) / 0.5)
    assert result["max_degC"] == pytest.approx(exact, rel=2e-3)
    assert result.warnings == []


def test_a_heated_ball_in_perfused_tissue():
    ours, exact = perfused_sphere()
    assert ours == pytest.approx(exact, rel=1e-3)


@pytest.mark.parametrize("part", [box("a", (0, 9), (0, 3)), {"name": "a", "radius": "2 mm"}])
def test_refinement_halves_every_cell(part):
    geometry = blocks(part, box("film", (0, 1), (0, 0.01)), **FLAT)
    coarse, fine = (np.bincount(built(geometry, refinement).cell_regions) for refinement in (1, 4))
    assert list(fine) == list(16 * coarse)


def test_a_closed_can_in_the_body_stays_empty():
    can, inside = box("can", (0, 8), (0, 8), (-12, -4)), box("inside", (1, 7), (1, 7), (-11, -5), hole=True)
    mesh = built(blocks(can, inside, body=BODY, surfaces={"wet": {"between": ["*", "tissue"]}}))
    assert volumes(mesh) == pytest.approx(
        {"can": (8**3 - 6**3) * 1e-9, "muscle": (68 * 68 * 20 - 8**3) * 1e-9}
    )
    assert set(mesh.surfaces) == {"skin_surface", "cut", "wet", "cavity_walls"}


def test_a_box_of_a_surface_is_met_exactly():
    patch = {"side": "z_max", "box": {"x": mm(1.3, 4.1), "y": mm(2, 9)}}
    mesh = built(blocks(box("a", (0, 7), (0, 7), (0, 2)), surfaces={"patch": patch}))
    corners = mesh.points[mesh.surfaces["patch"]]
    assert np.ptp(corners, axis=1)[:, :2].prod(axis=1).sum() == pytest.approx(2.8e-3 * 5e-3)
    assert mesh.warnings == ()


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (blocks(box("a", (-1, 1), (0, 1)), symmetry="axisymmetric"), "negative radius"),
        (blocks({"name": "a", "radius": "-1 mm", "z": mm(0, 1)}), "radius: '-1 mm' must be above zero"),
        (blocks(box("a", (1, 0), (0, 1)), **FLAT), "lower end first"),
        (blocks(box("a", (0, 1), (0, 1))), "for 2D, set `symmetry`"),
        (blocks(box("a", (0, 1), (0, 1)), box("b", (0, 2), (0, 2)), **FLAT), "nothing is left of 'a'"),
        (blocks(box("a", (0, 1), (1, 2)), body=BODY, **FLAT), "shares no face with the body"),
        (blocks(box("a", (0, 1), (-30, 2)), body=BODY, **FLAT), "only 20 mm deep"),
        (blocks(box("a", (0, 1), (0, 1), (0, 1)), cell_size="1 um"), "over the limit"),
        (blocks(box("a", (0, 1), (0, 1)), surfaces={"s": {"exposed": "b"}}, **FLAT), "no region 'b'"),
        (blocks({"name": "a", "radius": "1 mm"}, surfaces=ENDS, **FLAT), "no flat face at x_min"),
    ],
)
def test_refusals(geometry, message):
    with pytest.raises((InputError, GeometryError), match=message):
        built(geometry)


def test_checking_a_case_loads_neither_gmsh_nor_dolfinx():
    program = (
        "import sys; from somatherm import Case; from somatherm.cli import build_app; build_app();"
        f"Case({{'geometry': {blocks(box('a', (0, 1), (0, 1)), surfaces=ENDS, body=BODY, **FLAT)}}});"
        "print({'gmsh', 'dolfinx'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "set()\n"
