"""A case may call a region by any of the names and numbers that its file has for it."""

import pytest
from decks import FILES
from own_files import mesh_keys, wall

from somatherm.studies import Case, run

ENDS = {"left": {"side": "z_min"}, "right": {"side": "z_max"}}
ONE_SECTION = "*ELSET, ELSET=all\nlower, upper\n*SOLID SECTION, ELSET=all, MATERIAL=m\n"


@pytest.mark.parametrize(
    ("sample", "start", "end", "names"),
    [
        ("abaqus/freesurf.inp", "", ONE_SECTION, ("lower", "upper")),
        ("abaqus/gmsh.inp", "", "", ("Volume1", "upper")),
        ("nastran/gmsh_long.bdf", '$HMNAME PROP 1"lid"\n$HMNAME PROP 2"can"\n', "", ("1", "can")),
    ],
)
def test_heat_through_two_cubes(tmp_path, sample, start, end, names):
    (path := tmp_path / sample.partition("/")[2]).write_text(start + (FILES / sample).read_text() + end)
    geometry = mesh_keys(path, unit="mm", surfaces=ENDS)
    result = run(Case(wall(geometry, dict(zip(names, (1, 3), strict=True)))))
    assert result["surfaces.right.heat_out_W"] == pytest.approx(0.01 * 100 / (1 / 1 + 1 / 3))


def test_a_case_knows_when_an_included_file_changes(tmp_path):
    for name in ("include.inp", "mesh_part.inp"):
        (tmp_path / name).write_text((FILES / "abaqus" / name).read_text())
    document = {"geometry": mesh_keys(tmp_path / "include.inp", unit="mm")}
    before = Case(document).spec.geometry
    with (tmp_path / "mesh_part.inp").open("a") as stream:
        stream.write("*NSET, NSET=corner\n1\n")
    assert Case(document).spec.geometry != before
