"""Nastran bulk data gives the volumes and areas that its manual's rules give."""

import gmsh
import numpy as np
import pytest
from decks import (
    CORNERS,
    FILES,
    NASTRAN_EDGES,
    corner_sets,
    garbled,
    group_points,
    is_straight,
    measured,
    nastran_deck,
    read,
    read_or_refuse,
    stack,
)
from hypothesis import given, settings, strategies as st
from own_files import drawing

from somatherm.geometries import GeometryError
from somatherm.geometries.importing.includes import included_files
from somatherm.inputs.text import decode

SAMPLES = FILES / "nastran"


def grids(points, first=1):
    return "".join(f"GRID,{n},,{x:f},{y:f},{z:f}\n" for n, (x, y, z) in enumerate(points, first))


CUBE = grids(CORNERS) + "CHEXA,1,1,1,2,3,4,5,6\n,7,8\n"
SECOND = grids([(x, y, 3) for x, y, _ in CORNERS[:4]], 9) + "CHEXA,2,2,5,6,7,8,9,10\n,11,12\n"
# A straight-sided triangle, and on its long side the parabola through the middle of the arc.
QUARTER = 10 * (50 + 2 / 3 * 200**0.5 * (7.0711 - 5) * 2**0.5)


@pytest.fixture
def deck(tmp_path):
    return lambda text: read(tmp_path / "deck.bdf", text + "\nENDDATA\n")


@pytest.mark.parametrize(
    ("name", "volumes", "areas"),
    [
        ("n_blank", {"1": 1000}, {}),
        ("n_large", {"1": 1000}, {}),
        ("n_endbulk", {"1": 1000}, {}),
        ("n_theta", {"1": 1000}, {"7": 100}),
        ("gmsh_long", {"1": 1000, "2": 1000}, {"11": 100, "12": 100}),
        ("quarter", {"1": QUARTER}, {}),
        ("wedge15", {"1": QUARTER}, {}),
    ],
)
def test_samples(name, volumes, areas):
    raw = read(SAMPLES / f"{name}.bdf")
    assert (*measured(raw), raw.warnings) == (pytest.approx(volumes), pytest.approx(areas), ())


@pytest.mark.parametrize(
    ("ending", "kind"),
    [
        (e, k)
        for e in ("bdf", "inp")
        for k in (9, 10, 16, 11, 12, 17, 13, 18, 7, 14, 19)
        if (e, k) != ("inp", 14)
    ],
)
def test_each_of_gmshs_types_comes_in_vtk_order(tmp_path, ending, kind):
    with drawing():
        _, dimension, _, size, local, _ = gmsh.model.mesh.getElementProperties(kind)
        entity, tags = gmsh.model.addDiscreteEntity(dimension), 1 + np.arange(size)
        points = np.pad(local.reshape(size, -1), ((0, 0), (0, 3 - dimension)))
        gmsh.model.mesh.addNodes(dimension, entity, tags, points.ravel())
        gmsh.model.mesh.addElementsByType(entity, kind, [1], tags)
        gmsh.write(str(path := tmp_path / f"one.{ending}"))
    raw = read(path)
    assert (raw.blocks[0].nodes.shape, is_straight(raw)) == ((1, size), True)


@pytest.mark.parametrize(
    ("name", "corners", "edges"),
    [
        ("CTETRA", [0, 1, 3, 4], "12 23 31 14 24 34"),
        ("CPYRAM", [0, 1, 2, 3, 4], "12 23 34 41 15 25 35 45"),
        ("CPENTA", [0, 1, 3, 4, 5, 7], "12 23 31 14 25 36 45 56 64"),
        ("CHEXA", range(8), NASTRAN_EDGES),
        ("CQUAD8", range(4), "12 23 34 41"),
    ],
)
@pytest.mark.parametrize("blank", [None, "", "0"])
def test_mid_side_nodes_may_be_left_out(deck, name, corners, edges, blank):
    points = [np.array(CORNERS[corner]) for corner in corners]
    points += [(points[int(a) - 1] + points[int(b) - 1]) / 2 for a, b in edges.split()]
    words = [str(n + 1) if blank is None or n < len(corners) or n % 2 else blank for n in range(len(points))]
    raw = deck(grids(points) + ",".join([name, "1", "1", *words]))
    assert (raw.blocks[0].nodes.shape, is_straight(raw)) == ((1, len(points)), True)


def test_an_edge_keeps_the_middle_node_that_a_neighbour_gives_it(deck):
    points = grids([*CORNERS[:4], (0.6, 0.4, 0), (0.5, 0, 0), (0, 0.5, 0)])
    one, other = deck(points + "CTRIA6,1,1,1,2,3,6,,5\nCTRIA6,2,1,1,3,4,,,7").blocks[0].nodes
    assert one[5] == other[3] == 4


@pytest.mark.parametrize(
    ("text", "point"),
    [
        ("GRID,99,,1.5-3,-.2+2,1.D1", (0.0015, -20, 10)),
        ("CORD2R,5,,1.,2.,3.,2.,2.,3.\n,1.,9.,3.\nGRID,99,5,1.,2.,4.", (5, 3, 5)),
        ("CORD2C,5,,0.,0.,1.,0.,0.,2.\n,1.,0.,1.\nGRID,99,5,2.,90.,4.", (0, 2, 5)),
        ("CORD2S,5,,0.,0.,0.,0.,0.,1.\n,1.,0.,0.\nGRID,99,5,2.,60.,90.", (0, 3**0.5, 1)),
        ("CORD1R,4,1,5,2,5,2,3,6\nGRID,99,5,1.,2.,4.", (3, 4, 1)),
        ("CORD2R,6,5,2.,90.,0.,2.,90.,1.\n,3.,90.,0.\nCORD1C,5,1,5,2\nGRID,99,6,1.,1.,1.", (-1, 3, 1)),
        ("GRDSET,,5\nCORD2R,5,,1.,0.,0.,1.,0.,1.\n,2.,0.,0.\nGRID,99", (1, 0, 0)),
        ("GRDSET,,5\nCORD2R,5,,1.,0.,0.,1.,0.,1.\n,2.,0.,0.\nGRID,99,0", (0, 0, 0)),
        ("GRID,99,,1.,\n2.,3.", (1, 2, 3)),
    ],
)
def test_coordinates(deck, text, point):
    assert deck(CUBE + text).points[-1] == pytest.approx(point)


@pytest.mark.parametrize(
    ("card", "area"),
    [("CTRIAX6,1,1,1,,2,,3\n,30.", 3), ("CQUADX4,1,1,1,2,3,4,30.", 6), ("CQUADX,1,1,1,2,3,4", 6)],
)
def test_rings_in_the_x_z_plane(deck, card, area):
    raw = deck(grids([(1, 0, 0), (4, 0, 0), (4, 0, 2), (1, 0, 2)]) + card)
    assert (raw.symmetry, raw.points[2].tolist()) == ("axisymmetric", [4, 2, 0])
    assert measured(raw)[0] == pytest.approx({"1": area})


@pytest.mark.parametrize(
    ("comments", "names"),
    [
        (
            '$HMNAME PROP                   1"Lid A" 5\n$HMNAME COMP       9"can"       2 "p" 5',
            ["Lid A", "can"],
        ),
        ('$HMNAME COMP                   2"can"', ["1", "can"]),
        ("$ANSA_NAME_COMMENT;1;PSOLID;lid;;NO;NO;\n$ANSA_NAME_COMMENT;2;MAT1;steel;", ["lid", "2"]),
        ("$ Femap Property 1 : SOLID\n$ Femap with NX Nastran Property 2 : SOLID", ["SOLID_1", "SOLID_2"]),
        ("$ Elements and Element Properties for region : can\nPSOLID   2       1", ["1", "can"]),
        ("$*  Property: lid\nPSOLID         1       1", ["lid", "2"]),
    ],
)
def test_properties_answer_to_names_and_numbers(deck, comments, names):
    raw = deck(CUBE + SECOND + comments)
    assert measured(raw)[0] == pytest.approx(dict(zip(names, (1, 2), strict=True)))
    assert measured(raw, a="1", b="2")[0] == pytest.approx({"a": 1, "b": 2})


def test_components_name_elements_without_a_property(deck):
    text = f"$HMCOMP ID 4\n{CUBE}{SECOND}".replace("CHEXA,1,1", "CHEXA,1,").replace("CHEXA,2,2", "CHEXA,2,0")
    text += '$HMMOVE        7\n$              2THRU           5\n$HMNAME COMP 4"lid"\n$HMNAME COMP 7"can"'
    assert measured(deck(text))[0] == pytest.approx({"lid": 1, "can": 2})


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("CBAR,5,3,1,7,0.,0.,1.\nCONM2,6,1", "1 CONM2, 1 CBAR"),
        ("CTRIA3,5,3,1,2,7\nPSHELL,3,1,.1", "store no heat: 1 CTRIA3"),
        ("CQUAD4,5,3,1,2,3,4,17\nPSHELL,3,1,.1", "conduct no heat: 1 CQUAD4"),
        ("RBE2,5,1,123,2\nBGSET,1,2,3", "not applied: RBE2, BGSET"),
        ("MAT4,1,200.", "materials, loads and steps are not used"),
        ("NOVELTY,1", "not read: NOVELTY"),
        ("ENDDATA\nGRID,9", "after ENDDATA"),
    ],
)
def test_what_is_not_used_is_named(deck, text, warning):
    raw = deck(CUBE + text)
    assert [warning in each for each in raw.warnings] == [True]
    assert measured(raw)[0] == pytest.approx({"1": 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("=,*1,,*1.,==", "line 11: = is replication"),
        ("GRID,*1,,1.", "replication"),
        ("GRID 9 0 1. 2. 3.", "columns of 8"),
        ("GRID,1,,5.", "defined twice"),
        ("GRID,9,4", "no CORD1 or CORD2 card defines"),
        ("CORD1R,4,9,1,2\nGRID,9,4", "by way of itself"),
        ("CHEXA,2,1,1,2,3,4,5,6,+A", "lacks a corner node"),
        ("CTETRA,2,1,1,2,3,77", "GRID 77 is used but not defined"),
        ("CHEXA1,2,1", "CHEXA1 is not read"),
        ("BEGIN SUPER=2", "superelements"),
    ],
)
def test_refusals(deck, text, message):
    with pytest.raises(GeometryError, match=message):
        deck(CUBE + text)


def test_includes(tmp_path):
    (tmp_path / "My mesh").mkdir()
    (part := tmp_path / "My mesh" / "Top.blk").write_text("BEGIN BULK\n" + SECOND)
    raw = read(path := tmp_path / "a.nas", CUBE + "include 'My mesh/\n   Top.blk'\n")
    assert measured(raw)[0] == pytest.approx({"1": 1, "2": 2})
    assert raw.warnings == ("a.nas has no ENDDATA line; check that it is not cut short",)
    assert included_files(path, decode) == [part.resolve()]


RANDOM = st.randoms(use_true_random=True)


@settings(max_examples=80)
@given(RANDOM)
def test_every_spelling_gives_the_same_model(tmp_path_factory, random):
    nodes, elements = stack(random, NASTRAN_EDGES)
    raw = read(tmp_path_factory.getbasetemp() / "spelled.bdf", nastran_deck(random, nodes, elements))
    first, *rest = elements.values()
    assert group_points(raw, "1") == corner_sets(nodes, [first])
    assert group_points(raw, "2") == corner_sets(nodes, rest)
    assert (is_straight(raw), raw.blocks[0].nodes.shape[1], len(raw.points)) == (True, len(first), len(nodes))


WRITTEN = RANDOM.map(lambda random: nastran_deck(random, *stack(random, NASTRAN_EDGES)))
RICH = (
    CUBE
    + 'CORD2C,5,,0.,0.,1.,0.,0.,2.\n,1.,0.,1.\nGRID,99,5\n$HMMOVE 1\n$        1THRU 9\n$HMNAME COMP 1"a"\n'
)


@settings(max_examples=200)
@given(garbled(WRITTEN | st.just(RICH)))
def test_a_garbled_deck_is_read_or_refused(tmp_path_factory, text):
    read_or_refuse(tmp_path_factory.getbasetemp() / "garbled.bdf", text)
