"""A case may call a region by any of the names and numbers that its file has for it."""

import pytest
from decks import FILES, read
from own_files import mesh_keys, wall

from somatherm import Case, InputError, run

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


def test_a_set_cuts_a_section_only_if_the_case_lists_it(tmp_path):
    sets = "*ELSET, ELSET=all\n1, 2\n*ELSET, ELSET=upper\n2\n*SOLID SECTION, ELSET=all, MATERIAL=m\n"
    (path := tmp_path / "a.inp").write_text(
        (FILES / "abaqus/faces.inp").read_text().partition("*Elset")[0] + sets
    )
    document = wall(mesh_keys(path, unit="mm", surfaces=ENDS), {"*": 1, "upper": 3})
    with pytest.raises(InputError, match="100% of 'upper' is also in 'all'"):
        run(Case(document))
    document["geometry"]["regions"] = {"upper": "upper"}
    assert run(Case(document))["surfaces.right.heat_out_W"] == pytest.approx(0.75)


def test_two_regions_cannot_have_joints_that_differ(tmp_path):
    pairs = "".join(
        f"*SURFACE, NAME={name}\nupper, S1\n*CONTACT PAIR, INTERACTION={name}\n{name}, under\n"
        f"*SURFACE INTERACTION, NAME={name}\n*GAP CONDUCTANCE\n{value}, 0.\n"
        for name, value in (("paste", 1), ("air", 0.01))
    )
    text = (FILES / "abaqus/freesurf.inp").read_text() + "*SURFACE, NAME=under\nlower, S2\n" + pairs
    (path := tmp_path / "a.inp").write_text(text)
    with pytest.raises(InputError, match=r"'paste': 1, 'air': 0\.01"):
        run(Case(wall(mesh_keys(path, unit="mm", surfaces=ENDS), {"lower": 1, "upper": 1})))


PLANE = {
    "a.inp": "*NODE\n1,0,0\n2,1,0\n3,1,1\n4,0,1\n*ELEMENT,TYPE=CPS3,ELSET=a\n1,1,2,3\n"
    "*ELEMENT,TYPE=CPS3,ELSET=b\n2,1,3,4\n"
    "*SOLID SECTION,ELSET=a,MATERIAL=m\n,\n*SOLID SECTION,ELSET=b,MATERIAL=m\n{}\n",
    "a.bdf": "GRID,1,,0.,0.\nGRID,2,,1.,0.\nGRID,3,,1.,1.\nGRID,4,,0.,1.\nCTRIA3,1,1,1,2,3\nCTRIA3,2,2,1,3,4\n"
    "PSHELL,1,1,1.\nPSHELL,2,1,{}\nENDDATA\n",
}


@pytest.mark.parametrize("name", PLANE)
@pytest.mark.parametrize("thickness", ["1.", "10."])
def test_plane_sections_of_unequal_thickness_are_warned_of(tmp_path, name, thickness):
    warnings = read(tmp_path / name, PLANE[name].format(thickness)).warnings
    assert any("from 1 to 10 thick" in each for each in warnings) == (thickness == "10.")
