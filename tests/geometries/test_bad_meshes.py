"""Faults that are common in users' meshes give the right result or one clear message."""

import sys

import pytest
import tomli_w
from own_files import ENDS, FLAT, built, mesh_keys, volumes, wall, write_msh, write_vtu

from somatherm import Case, run
from somatherm.geometries import GeometryError
from somatherm.geometries.importing import mesh_files

# Two unit squares side by side.
POINTS = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1)]
A, B = (3, 1, 1, 2, 5, 4), (3, 2, 2, 3, 6, 5)
NAMES = [(2, 1, "a"), (2, 2, "b"), (2, 3, "c"), (1, 4, "edge")]


def case(folder, points=POINTS, elements=(A, B), regions=("a", "b"), **keys):
    path = write_msh(folder / "wall.msh", points, elements, NAMES)
    return wall(mesh_keys(path, **{"surfaces": ENDS, **FLAT, **keys}), dict.fromkeys(regions, 1))


def truncated(folder):
    document, path = case(folder), folder / "wall.msh"
    path.write_text(path.read_text()[:-20])
    return document


def floating(folder):
    return case(folder, [*POINTS, (1, 2), (1.5, 2), (1, 2.4)], [A, B, (2, 3, 7, 8, 9)], "abc")


REFUSED = {
    "also in": lambda folder: case(folder, [*POINTS, (3, 0)], [A, (3, 1, *B[2:]), B, (2, 2, 3, 7, 6)]),
    "lie on no cell": lambda folder: case(folder, elements=[A, B, (1, 4, 1, 3)]),
    "only surface cells": lambda folder: case(folder, [*POINTS[:5], (2, 1, 1)]),
    "no 2D or 3D cells": lambda folder: case(folder, elements=[(1, 4, 1, 2)]),
    "inverted": lambda folder: case(folder, [*POINTS[:2], (0.5, 0), *POINTS[3:5], (0.5, 1)]),
    "flat or twisted": lambda folder: case(folder, elements=[(3, 1, 1, 2, 4, 5), B]),
    "negative radius": lambda folder: (
        case(folder, [(x - 1, y) for x, y in POINTS])
        | {"geometry": mesh_keys(folder / "wall.msh", symmetry="axisymmetric")}
    ),
    "the mesh is 2D": lambda folder: case(folder) | {"geometry": mesh_keys(folder / "wall.msh")},
    "cut short": truncated,
    "no way to leave (part of) 'c'": floating,
    "lies in no part": lambda folder: case(folder) | {"probes": {"far": ["5 m", "0 m"]}},
}
ACCEPTED = {
    "no groups": ({"elements": [(3, 0, *A[2:]), (3, 0, *B[2:])], "regions": ["solid"]}, None),
    "a cell in none": ({"elements": [A, (3, 0, *B[2:])], "regions": ["a", "unassigned"]}, "in no group"),
    "a second name": ({"elements": [A, B, (3, 3, *A[2:])]}, None),
    "a set of all": ({"elements": [A, B, (3, 3, *A[2:]), (3, 3, *B[2:])]}, None),
    "numbered backwards": ({"elements": [A, (3, 2, *B[:1:-1])]}, None),
    "duplicate nodes": (
        {"points": [*POINTS, (1, 0), (1 + 1e-9, 1)], "elements": [A, (3, 2, 7, 3, 6, 8)]},
        "2 duplicate",
    ),
    "a hanging node": (
        {"points": [*POINTS, (1, 0.4), (2, 0.4)], "elements": [A, (3, 2, 2, 3, 8, 7), (3, 2, 7, 8, 6, 5)]},
        "were tied",
    ),
    "mm read as m": ({"points": [(40 * x, 40 * y) for x, y in POINTS]}, "80 m across"),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refused_with_status_2(cli, tmp_path, message):
    (tmp_path / "case.toml").write_text(tomli_w.dumps(REFUSED[message](tmp_path)))
    done = cli("run", "case.toml")
    assert (done.status, done.err.count("error:")) == (2, 1)
    assert message in done.err
    assert not (tmp_path / "results").exists()


@pytest.mark.parametrize("fault", ACCEPTED)
def test_solved_rightly(tmp_path, fault):
    keys, warning = ACCEPTED[fault]
    result = run(Case(case(tmp_path, **keys)))
    assert result["surfaces.right.heat_out_W"] == pytest.approx(50)
    assert [warning in each for each in result.warnings] == ([True] if warning else [])


ON_EACH_RANK = """
import sys
from mpi4py import MPI
from somatherm import InputError, run
for path in sys.argv[1:]:
    try:
        outcome = f"{run(path)['surfaces.right.heat_out_W']:.6f}"
    except InputError as error:
        outcome = str(error)
    outcomes = MPI.COMM_WORLD.gather(outcome)
    if outcomes:
        print(*outcomes, sep="\\n")
"""


def test_two_ranks_meet_every_fault_alike(spawn, tmp_path):

    makers = {
        **REFUSED,
        **{name: lambda folder, keys=keys: case(folder, **keys) for name, (keys, _) in ACCEPTED.items()},
    }
    paths = [tmp_path / str(number) / "case.toml" for number in range(len(makers))]
    for path, make in zip(paths, makers.values(), strict=True):
        path.parent.mkdir()
        path.write_text(tomli_w.dumps(make(path.parent) | {"mesh": {"refinement": 2}}))
    done = spawn(*paths, ranks=2, program=[sys.executable, "-c", ON_EACH_RANK])
    expected = [text for text in [*REFUSED, *["50.000000"] * len(ACCEPTED)] for _ in range(2)]
    assert done.status == 0, done.err
    assert [
        line for text, line in zip(expected, done.out.splitlines(), strict=True) if text not in line
    ] == []


def test_the_user_decides_who_gets_a_cell_in_two_groups(tmp_path):
    path = write_msh(tmp_path / "wall.msh", POINTS, [A, (3, 1, *B[2:]), B], NAMES)
    assert volumes(built(mesh_keys(path, regions={"a": "a", "b": "b"}, **FLAT))) == pytest.approx(
        {"a": 1, "b": 1}
    )
    one, other = (
        Case({"geometry": mesh_keys(path, regions={n: n for n in order})}) for order in ("ab", "ba")
    )
    assert one.spec.geometry != other.spec.geometry


@pytest.mark.parametrize("name", ["part.msh", "part.geo", "part.step", "part.brep"])
def test_a_script_is_never_run_whatever_its_name(tmp_path, name):
    (tmp_path / name).write_text(f'Printf("ran") > "{tmp_path / "ran"}";\n')
    with pytest.raises(GeometryError, match=name):
        built(mesh_keys(tmp_path / name) | ({"kind": "cad"} if name[-1] == "p" else {}))
    assert not (tmp_path / "ran").exists()


def test_gmsh_options_beside_a_mesh_are_never_run(tmp_path):
    (tmp_path / "wall.msh.opt").write_text(f'Printf("ran") > "{tmp_path / "ran"}";\n')
    assert built(case(tmp_path)["geometry"]).region_names == ("a", "b")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.msh", "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Nodes\n1 9000000000 1 9\n", "over the limit"),
        ("a.inp", "*NSET, NSET=a, GENERATE\n1, 9000000000\n", "over the limit"),
        ("a.vtu", '<VTKFile><Piece NumberOfCells="9000000000">', "over the limit"),
        ("a.inp", "*INCLUDE, INPUT=b.inp\n", "export one file"),
        ("a.inp", "*NODE\n1, 0, 0\n*ELEMENT, TYPE=CPS3\n1, 1, 2", "cut short"),
        ("a.bdf", "BEGIN BULK\nGRID,1,,0.,0.,0.\n", "cut short"),
        ("a.bdf", "GRID,1,5,0.,0.,0.\nENDDATA\n", "local coordinate systems"),
        ("a.med", "not HDF5", "damaged"),
        ("a.xdmf", "<Xdmf", "damaged"),
        ("a.msh", "", "empty"),
        ("a.stl", "solid", "only a surface"),
        ("a.obj", "v", "only a surface"),
        ("a.cdb", "/COM", "from Ansys as Nastran"),
        ("a.k", "*KEYWORD", "LS-PrePost"),
        ("a.cgns", "x", "open it in Gmsh"),
        ("a.mphtxt", "x", "from COMSOL as Nastran"),
        ("a.IGES", "x", "export STEP"),
        ("a.SLDPRT", "x", "export it as STEP"),
        ("a.dcm", "x", "DICOM scan; segment it"),
        ("a.seg.nrrd", "x", "save it as NIfTI"),
        ("a.msh.gz", "x", "unpack it"),
        ("a.xyz", "x", "convert it to one of .msh"),
    ],
)
def test_files_that_cannot_be_used(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(GeometryError, match=message):
        built(mesh_keys(tmp_path / name))


def test_a_file_over_the_size_limit_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr(mesh_files, "MAX_BYTES", 100)
    with pytest.raises(GeometryError, match="over the limit"):
        built(mesh_keys(write_vtu(tmp_path / "a.vtu", POINTS, [("quad", [[0, 1, 4, 3]])])))
