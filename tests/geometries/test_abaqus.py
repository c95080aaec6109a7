"""Abaqus and CalculiX decks give the volumes and areas that their manuals' rules give."""

import numpy as np
import pytest
from decks import (
    ABAQUS_EDGES,
    FILES,
    abaqus_deck,
    corner_sets,
    garbled,
    group_points,
    is_straight,
    measured,
    read,
    read_or_refuse,
    stack,
)
from hypothesis import given, settings, strategies as st

from somatherm.geometries import GeometryError, Reading, assemble
from somatherm.geometries.importing import includes
from somatherm.geometries.importing.raw import Group, Rank, Tie
from somatherm.geometries.importing.regions import OverlapError, assign_regions
from somatherm.inputs.text import decode

SAMPLES = FILES / "abaqus"
# Two cubes of 10 on top of each other: the elements 1 and 2, with the nodes 1 to 4, 5 to 8 and 9 to 12 in levels.
CUBES = (SAMPLES / "faces.inp").read_text().partition("*Elset")[0]
SETS = "*ELSET, ELSET=lower\n1\n*ELSET, ELSET=upper\n2\n*ELSET, ELSET=both\nlower, upper\n"
ENDS = "*SURFACE, NAME=a\n1, S2\n*SURFACE, NAME=b\n2, S1\n"
PAIR = "*CONTACT PAIR, INTERACTION=glue\na, b\n*SURFACE INTERACTION, NAME=Glue\n1.\n"
SQUARE = "*NODE\n1,0,0\n2,3,0\n3,3,2\n4,0,2\n*ELEMENT, TYPE={}, ELSET=p\n1,1,2,3,4\n"


@pytest.fixture
def deck(tmp_path):
    return lambda text: read(tmp_path / "deck.inp", text)


@pytest.mark.parametrize(
    ("name", "volumes", "areas"),
    [
        ("samesets", {"Section-1": 1000}, {}),
        (
            "gmsh",
            {"lower": 1000, "upper": 1000},
            dict.fromkeys(["cold", "hot", "Surface1", "Surface48"], 100),
        ),
        ("picked", {"Steel": 1000, "Epoxy": 1000}, {}),
        ("faces", {"wall": 2000}, {"top": 100}),
        ("freesurf", {"lower": 1000, "upper": 1000}, {"heated": 600, "free": 500}),
        ("a_combine", {"BAR": 80}, {"T": 40, "B": 40, "BOTH": 80}),
        ("nset", {"plate": 400}, {"flats": 200}),
        ("axi", {"disc": 20}, {}),
        ("include", {"b": 1000}, {}),
        ("loadinc", {"b": 1000}, {}),
        ("mass", {"b": 1000}, {}),
        ("a_t_DCC3D8", {"BAR": 80}, {}),
        ("g_tet2_all", {"Volume1": 24}, {f"Surface{n}": a for n, a in enumerate([12, 8, 6, 8, 6, 12], 1)}),
    ],
)
def test_samples(name, volumes, areas):
    raw = read(SAMPLES / f"{name}.inp")
    assert measured(raw) == (pytest.approx(volumes), pytest.approx(areas))
    assert raw.symmetry == ("axisymmetric" if name == "axi" else None)


def test_a_tie_names_the_faces_of_both_instances():
    raw = read(SAMPLES / "tie.inp")
    assert raw.ties == [Tie("T", "s", "m")]
    assert [len(group_points(raw, name)) for name in ("s", "m", "lower", "upper")] == [4, 1, 1, 4]
    assert {z for name in "sm" for face in group_points(raw, name) for _, _, z in face} == {10}


@pytest.mark.parametrize(
    ("text", "ties", "warning"),
    [
        ("*TIE, NAME=t, POSITION TOLERANCE=0.5\na, b\n", [Tie("t", "a", "b", 0.5)], None),
        (PAIR.replace("glue", "glue, TIED"), [Tie("glue", "a", "b")], None),
        (PAIR + "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=TIED\n1e7\n", [Tie("glue", "a", "b")], None),
        (PAIR + "*GAP CONDUCTANCE\n5., 0.\n5., 1.\n", [Tie("glue", "a", "b", None, 5)], None),
        (PAIR + "*GAP CONDUCTANCE\n5., 0.\n0., 1.\n", [Tie("glue", "a", "b", None, 5)], None),
        (
            PAIR + "*GAP CONDUCTANCE\n5.,,20\n9.,,90\n",
            [Tie("glue", "a", "b", None, pytest.approx(np.nan, nan_ok=True))],
            None,
        ),
        (PAIR, [], "makes no joint"),
        ("*TIE, NAME=t, NO TEMPERATURE\na, b\n", [], "makes no joint"),
        ("*TIE, NAME=t, CYCLIC SYMMETRY\na, b\n", [], "makes no joint"),
    ],
)
def test_joints(deck, text, ties, warning):
    raw = deck(CUBES + ENDS + text)
    assert raw.ties == ties
    assert [warning in each for each in raw.warnings] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("text", "volumes"),
    [
        (SETS + "*SOLID SECTION, ELSET=both, MATERIAL=m\n", {"both": 2000}),
        (SETS + "*SOLID SECTION, ELSET=lower, MATERIAL=m\n", {"lower": 1000, "upper": 1000}),
        (SETS + "*SOLID SECTION, ELSET=both\n*SOLID SECTION, ELSET=upper\n", {"both": 1000, "upper": 1000}),
        (
            SETS
            + "*ELSET, ELSET=Internal_Selection-1_S-1\nboth\n*SOLID SECTION, ELSET=Internal_Selection-1_S-1\n",
            {"both": 2000},
        ),
        (
            "*ELSET,ELSET=steel\n1,2\n*ELSET,ELSET=_a,INTERNAL\n1\n*SOLID SECTION,ELSET=_a,MATERIAL=Steel\n",
            {"Steel_": 1000, "steel": 1000},
        ),
        ("*ELSET,ELSET=wall\n1,2\n*ELSET,ELSET=end\n2\n*SURFACE,NAME=s\nend,S2\n", {"wall": 2000}),
        ("*ELSET,ELSET=wall\n1,2\n*ELSET,ELSET=end\n2\n*NSET,NSET=end,GENERATE\n9,12\n", {"wall": 2000}),
        ("*ELSET,ELSET=Volume1\n1\n*ELSET,ELSET=Volume2\n2\n*ELSET,ELSET=pair\n1,2\n", {"pair": 2000}),
        (
            '*ELSET,ELSET="a, b"\nlater\n*ELSET,ELSET=_x,INTERNAL\n1\n*ELSET,ELSET=LATER,GEN\n1,9\n'
            '*SOLID SECTION,ELSET="A, b"',
            {"a, b": 2000},
        ),
    ],
)
def test_regions(deck, text, volumes):
    assert measured(deck(CUBES + text))[0] == pytest.approx(volumes)


def test_a_set_that_is_no_region_can_be_made_one():
    assert measured(read(SAMPLES / "faces.inp"), cap="topF2")[0] == pytest.approx({"cap": 1000, "wall": 1000})
    assert measured(read(SAMPLES / "picked.inp"), all="Probe-1")[0] == pytest.approx({"all": 2000})
    assert measured(read(SAMPLES / "gmsh.inp"), a="Volume1")[0] == pytest.approx({"a": 1000, "upper": 1000})


def test_instances_are_named_by_material_only_where_they_have_several(deck):
    part = (SAMPLES / "picked.inp").read_text().partition("*Assembly")[0]
    plain = part.replace("Probe", "Plain").replace("Epoxy", "STEEL")
    places = [("A", "Probe", 0), ("B", "Probe", 20), ("C", "Plain", 40)]
    raw = deck(
        part + plain + "".join(f"*Instance,name={n},part={p}\n{x}\n*End Instance\n" for n, p, x in places)
    )
    halves = dict.fromkeys(["A.Steel", "A.Epoxy", "B.Steel", "B.Epoxy"], 1000)
    assert measured(raw)[0] == pytest.approx(halves | {"C": 2000})


@pytest.mark.parametrize(
    ("called", "names"),
    [
        ([], ["wall", "lid"]),
        (["WALL", "*", "unknown"], ["wall", "lid"]),
        (["7"], ["7", "wall"]),
        (["Volume3", "wall"], ["Volume3", "wall"]),
        (["a"], ["a", "b", "lid"]),
        (["_hidden"], ["_hidden"]),
    ],
)
def test_a_case_may_call_a_region_by_any_group(called, names):
    groups = [
        Group("wall", np.array([0, 1]), rank=Rank.SECTION),
        Group("a", np.array([0]), rank=Rank.SPARE),
        Group("b", np.array([1])),
        Group("Volume3", np.array([2]), (7,)),
        Group("lid", np.array([2])),
        Group("_hidden", np.arange(3), rank=Rank.INTERNAL),
    ]
    assert list(assign_regions(groups, np.ones(3), {}, called)[1]) == names
    with pytest.raises(OverlapError, match="'a' is also in 'wall'"):
        assign_regions(groups, np.ones(3), {}, ["a", "wall"])


@pytest.mark.parametrize(
    ("text", "area"),
    [
        ("*SURFACE, NAME=s\nboth\n", 1000),
        ("*SURFACE, NAME=s\nboth, INTERIOR\n", 100),
        ("*SURFACE, NAME=s\n1, S3\nlower, s3\n2, S4\n", 200),
        ("*SURFACE, NAME=s, COMBINE=DIFFERENCE\nx, y\n*SURFACE, NAME=x\nboth\n*SURFACE, NAME=y\n2\n", 500),
        (
            "*SURFACE, NAME=x\nboth, S1\n*SURFACE, NAME=y\n1\n*SURFACE, NAME=s, COMBINE=INTERSECTION\nx, y\n",
            100,
        ),
        ("*SURFACE, NAME=x\nboth\n*SURFACE, NAME=s, CROP\nx\n-1, -1, 15, 1, 1, 25\n", 300),
        ("*NSET, NSET=n\n9, 10, 11\n*SURFACE, NAME=s, TYPE=NODE\nn, 1.\n12\n", 100),
        ("*NSET, NSET=n, GENERATE\n1, 11, 2\n*NSET, NSET=s\nn\n", 200),
        ("*NSET, NSET=s, ELSET=upper\n", 500),
        ("*ELEMENT, TYPE=DS4, ELSET=e\n7, 9, 10, 12, 11\n*SURFACE, NAME=s\ne, SPOS\ne, SNEG\n", 100),
    ],
)
def test_surfaces(deck, text, area):
    assert measured(deck(CUBES + SETS + text))[1]["s"] == pytest.approx(area)


@pytest.mark.parametrize(
    ("kind", "label", "length"), [("DC2D4", "S2", 2), ("CPE4R", "", 10), ("DS4", "E1", 3), ("S4", "S4", 2)]
)
def test_edges(deck, kind, label, length):
    assert measured(deck(SQUARE.format(kind) + f"*SURFACE, NAME=s\np, {label}\n"))[1] == pytest.approx(
        {"s": length}
    )


def test_a_node_set_on_two_faces_leaves_the_triangle_in_their_corner(deck):
    cube = CUBES.partition("9, 0, 0, 20")[0]
    tetrahedra = "1,1,2,3,5\n2,2,4,3,8\n3,2,5,6,8\n4,3,5,8,7\n5,2,3,5,8\n"
    raw = deck(f"{cube}*ELEMENT, TYPE=C3D4\n{tetrahedra}*NSET, NSET=s\n1, 2, 3, 4, 5, 7\n")
    assert measured(raw)[1] == pytest.approx({"s": 200})
    assert not any("node set" in each for each in assemble(raw, 1e-3, Reading()).warnings)


def test_a_node_set_that_could_mean_the_sides_too_is_warned_of(deck):
    raw = deck((SAMPLES / "mesh_part.inp").read_text() + "*NSET, NSET=flats, GENERATE\n1, 8\n")
    assert "'flats' take faces that are only one cell wide" in assemble(raw, 1e-3, Reading()).warnings[0]


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("*SYSTEM\n1, 2, 3\n*NODE\n99, 1, 1.D0, 10.-1", (2, 3, 4)),
        ("*SYSTEM\n1, 0, 0, 1, 5, 7\n*NODE\n99, 2, 3, 4", (-2, 2, 4)),
        ("*SYSTEM\n0, 0, 0, 0, 0, 2\n5, 0, 1\n*NODE, SYSTEM=C\n99, 2, 90, 3", (2, 3, 0)),
        ("*SYSTEM\n1, 2, 3\n*SYSTEM\n*NODE\n99, , 1", (0, 1, 0)),
    ],
)
def test_local_systems(deck, text, point):
    assert deck(CUBES + text).points[-1] == pytest.approx(point)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("*ELEMENT, TYPE=DGAP\n8, 1, 9\n*ELEMENT, TYPE=DC1D2\n9, 1, 9\n", "1 DGAP, 1 DC1D2"),
        (
            "*ELEMENT, TYPE=DS3, ELSET=e\n8, 1, 4, 9\n*SHELL SECTION, ELSET=e\n*SURFACE, NAME=s\ne, SPOS",
            "1 DS3",
        ),
        ("*ELEMENT, TYPE=DS4, ELSET=e\n8, 1, 2, 4, 3\n*SHELL SECTION, ELSET=e\n", "conduct no heat: 1 DS4"),
        ("*EQUATION\n2\n1, 11, 1., 9, 11, -1.\n", "line 17: *EQUATION is not applied"),
        ("*MPC\nTIE, 1, 9\n", "*MPC is not applied"),
        ("*STEP\n*MODEL CHANGE, REMOVE\n1\n*END STEP\n", "*MODEL CHANGE is not applied"),
        ("*MATERIAL, NAME=m\n*CONDUCTIVITY\n1.\n", "materials, loads and steps are not used"),
        ("*NOVELTY\n1, 2\n", "not read: *NOVELTY"),
        ("*SURFACE, NAME=s, TYPE=SEGMENTS\nSTART, 0, 0\n", "TYPE=SEGMENTS"),
    ],
)
def test_what_is_not_used_is_named(deck, text, warning):
    raw = deck(CUBES + text)
    assert warning in raw.warnings[0]
    assert sum(measured(raw)[0].values()) == pytest.approx(2000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*NGEN\n1, 5\n", r"deck.inp, line 17: \*NGEN is not read"),
        ("*ELGEN\n1, 5\n", r"\*ELGEN is not read"),
        ("*ELEMENT, TYPE=U1\n3, 1, 2\n", "type 'U1'"),
        ("*ELEMENT, TYPE=C3D4\n3, 1, 2, 3\n4, 1, 2, 3\n", "needs 4 nodes"),
        ("*ELEMENT, TYPE=C3D4\n3, 1, 2, 3, 77\n", "node 77 is used but not defined"),
        ("*NODE\n20, <width>\n", r"\*PARAMETER"),
        ("*ELSET, ELSET=a\n3\n", "element 3, which is not defined"),
        ("*ELSET, ELSET=a, GENERATE\n1, 900000000000\n", "over the limit"),
        ("*SURFACE, NAME=a\nb, S1\n", "set 'b', which is not defined"),
        ("*SURFACE, NAME=a\n1, SPOS\n", "face SPOS of DC3D8"),
        ("*TIE, NAME=t\na, b\n", "surface 'a', which is not defined"),
        ("*PART, NAME=p\n", "cut short"),
    ],
)
def test_refusals(deck, text, message):
    with pytest.raises(GeometryError, match=message):
        deck(CUBES + text)


def test_includes_may_nest_and_hold_only_data(tmp_path, deck):
    (folder := tmp_path / "my mesh").mkdir()
    _, nodes, elements = (part.partition("\n")[2] for part in CUBES.split("*"))
    (folder / "nodes").write_text(nodes.strip())
    (folder / "cells").write_text(elements)
    (folder / "all.inp").write_text("*NODE\n*INCLUDE,INPUT=nodes\n*ELEMENT, TYPE=C3D8,\n INPUT=my mesh/cells")
    assert measured(deck('*Include, input="my mesh\\all.inp"\n'))[0] == pytest.approx({"solid": 2000})
    found = includes.included_files(tmp_path / "deck.inp", decode)
    assert found == [folder.resolve() / name for name in ("all.inp", "nodes", "cells")]


@pytest.mark.parametrize(("ending", "line"), [("inp", "*INCLUDE, INPUT={}\n"), ("bdf", "INCLUDE '{}'\n")])
def test_includes_stay_within_their_folder_and_their_limits(tmp_path, monkeypatch, ending, line):
    (folder := tmp_path / "deck").mkdir()
    (outside := tmp_path / "outside").write_text(CUBES)
    (folder / "link").symlink_to(outside)
    for level in range(30):
        (folder / f"deep{level}").write_text(line.format(f"deep{level + 1}"))
        (folder / f"wide{level}").write_text(line.format(f"wide{level + 1}") * 50 * (level < 9))
    (folder / "large").write_text("\n" * 30_000)
    monkeypatch.setattr(includes, "MAX_FILES", 200)
    monkeypatch.setattr(includes, "MAX_BYTES", 20_000)
    for names, message in [
        (["../outside", outside, "link", "C:\\mesh"], "line 1: .* lies outside"),
        ([f"a.{ending}"], "in a loop"),
        (["deep0", "wide0", "large"], "over the limit"),
        (["absent", "."], "is missing"),
    ]:
        for name in names:
            with pytest.raises(GeometryError, match=message):
                read(folder / f"a.{ending}", line.format(name))


RANDOM = st.randoms(use_true_random=True)


@settings(max_examples=80)
@given(RANDOM)
def test_every_spelling_gives_the_same_model(tmp_path_factory, random):
    nodes, elements = stack(random, ABAQUS_EDGES)
    raw = read(tmp_path_factory.getbasetemp() / "spelled.inp", abaqus_deck(random, nodes, elements))
    first, *rest = elements.values()
    assert {group.name for group in raw.groups if group.rank == Rank.SECTION} == {"Base", "Top part"}
    assert group_points(raw, "Base") == corner_sets(nodes, [first])
    assert group_points(raw, "Top part") == corner_sets(nodes, rest)
    assert group_points(raw, "Lid") == corner_sets(nodes, [rest[-1][4:8]])
    assert (is_straight(raw), raw.blocks[0].nodes.shape[1], raw.warnings) == (True, len(first), ())


WRITTEN = RANDOM.map(lambda random: abaqus_deck(random, *stack(random, ABAQUS_EDGES)))
SMALL = [path.read_text() for path in sorted(SAMPLES.glob("*.inp")) if path.stat().st_size < 1000]


@settings(max_examples=200)
@given(
    garbled(WRITTEN | st.sampled_from([*SMALL, CUBES + SETS + ENDS + PAIR + "*GAP CONDUCTANCE\n5., 0.\n"]))
)
def test_a_garbled_deck_is_read_or_refused(tmp_path_factory, text):
    read_or_refuse(tmp_path_factory.getbasetemp() / "garbled.inp", text)
