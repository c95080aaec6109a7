"""Every mesh format gives the exact heat flow through a wall of two unit cubes, with k = 1 and 3."""

import gmsh
import meshio
import numpy as np
import pytest
from own_files import ENDS, FLAT, built, drawing, mesh_keys, volumes, wall, write_msh, write_vtu

from somatherm import Case, run
from somatherm.geometries import GeometryError
from somatherm.geometries.importing.quality import facet_sizes, scaled_jacobians
from somatherm.geometries.importing.subdivision import refined
from somatherm.geometries.topology import facet_rows, facet_table

FLOW = 100 / (1 / 1 + 1 / 3)
GRID = [(x, y, z) for x in range(3) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))]
CUBES = np.array([range(8), range(4, 12)])


def flow(geometry, names=("a", "b"), **surfaces):
    result = run(Case(wall(geometry, dict(zip(names, (1, 3), strict=True)), **surfaces)))
    assert result.warnings == []
    return result[f"surfaces.{surfaces.get('cold', 'right')}.heat_out_W"]


def gmsh_wall(path, options, cells="tetra"):
    with drawing() as occ:
        if cells == "tetra":
            occ.fragment([(3, occ.addBox(0, 0, 0, 1, 1, 1))], [(3, occ.addBox(1, 0, 0, 1, 1, 1))])
        else:
            face = occ.addRectangle(0, 0, 0, 1, 1)
            occ.rotate([(2, face)], 0, 0, 0, 0, 1, 0, -np.pi / 2)
            far = occ.extrude([(2, face)], 1, 0, 0, [2], recombine=True)[0]
            occ.extrude([far], 1, 0, 0, *([] if cells == "mixed" else [[2], [], True]))
        occ.synchronize()
        for name, tags in {"a": [1], "b": [2], "all": [1, 2]}.items():
            gmsh.model.addPhysicalGroup(3, tags, name=name)
        for name, x, number in (("left", 0, 11), ("right", 2, 12)):
            faces = gmsh.model.getEntitiesInBoundingBox(x - 0.1, -1, -1, x + 0.1, 2, 2, 2)
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in faces], number, name)
        if cells in ("hexahedron", "mixed"):
            gmsh.model.mesh.setRecombine(2, face)
        for key, value in {"MeshSizeMin": 0.5, "MeshSizeMax": 0.5, **options}.items():
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.model.mesh.generate(3)
        tags = gmsh.model.mesh.getNodes()[0]
        gmsh.model.mesh.renumberNodes(tags, 1000 + 7 * np.random.default_rng(1).permutation(len(tags)))
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ("tetra", {"MshFileVersion": 2.2}),
        ("tetra", {"MshFileVersion": 2.2, "Binary": 1, "ElementOrder": 2}),
        ("tetra", {"Binary": 1, "SaveAll": 1}),
        ("hexahedron", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
        ("wedge", {"ElementOrder": 2, "SecondOrderIncomplete": 1}),
        ("mixed", {}),
        ("mixed", {"ElementOrder": 2}),
    ],
)
def test_gmsh_files_with_sparse_shuffled_node_numbers(tmp_path, cells, options):
    path = gmsh_wall(tmp_path / "wall.msh", options, cells).rename(tmp_path / "ma pièce.MSH")
    assert flow(mesh_keys(path)) == pytest.approx(FLOW)


@pytest.mark.parametrize(
    ("ending", "cells"), [("inp", "hexahedron"), ("inp", "tetra"), ("bdf", "tetra"), ("bdf", "hexahedron")]
)
def test_quadratic_cells_as_gmsh_exports_them(tmp_path, ending, cells):
    path = gmsh_wall(tmp_path / f"wall.{ending}", {"ElementOrder": 2, "SecondOrderIncomplete": 1}, cells)
    regions = {"a": "a", "b": "b"} if ending == "inp" else {"a": 1, "b": 2}
    ends = {"hot": ENDS["left"], "cold": ENDS["right"]}
    assert flow(mesh_keys(path, regions=regions, surfaces=ends), hot="hot", cold="cold") == pytest.approx(
        FLOW
    )


@pytest.mark.parametrize("ending", ["vtu", "vtk", "xdmf", "med"])
def test_files_with_numbers_on_their_cells(tmp_path, ending):
    cells = [("hexahedron", CUBES), ("quad", [[0, 1, 2, 3], [8, 9, 10, 11]])]
    name, sign = ("cell_tags", -1) if ending == "med" else ("part", 1)
    mesh = meshio.Mesh(
        np.array(GRID, float), cells, cell_data={name: list(sign * np.array([[1, 2], [3, 4]]))}
    )
    mesh.cell_tags = {-1: ["1"], -2: ["2"], -3: ["3"], -4: ["4"]}
    meshio.write(path := tmp_path / f"wall.{ending}", mesh)
    assert flow(mesh_keys(path), names=("1", "2"), hot="3", cold="4") == pytest.approx(FLOW)


def test_abaqus_instances_are_placed_and_their_surfaces_read(tmp_path):
    nodes = "\n".join(f"{10 * n}, {x}., {y}., {z}." for n, (x, y, z) in enumerate(GRID[:8], start=1))
    (path := tmp_path / "wall.inp").write_text(
        f"*Heading\n** a comment\n*Part, name=Cube\n*Node\n{nodes}\n"
        "*Element, type=DC3D8\n5, 10, 20, 30, 40,\n50, 60, 70, 80\n*End Part\n*Assembly, name=A\n"
        "*Instance, name=a, part=Cube\n*End Instance\n"
        "*Instance, name=b, part=Cube\n0., 0., 0.\n1., 0.5, 0., 1., 0.5, 1., 180.\n*End Instance\n"
        "*Elset, elset=_s, internal, instance=b\n5,\n*Surface, type=ELEMENT, name=right\n_s, S1\n"
        "*Nset, nset=left, instance=a, generate\n10, 40, 10\n*End Assembly\n",
        encoding="utf-16",
    )
    result = run(Case(wall(mesh_keys(path), {"a": 1, "b": 3})))
    assert result["surfaces.right.heat_out_W"] == pytest.approx(FLOW)
    assert "4 duplicate node(s) were joined" in result.warnings[0]


def test_abaqus_sets_of_one_name_in_two_instances_stay_apart(tmp_path):
    (path := tmp_path / "two.inp").write_text(
        "*Part, name=P\n*Node\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n*Element, type=DC2D4, elset=Set-1\n1, 1, 2, 3, 4\n"
        "*End Part\n*Instance, name=A, part=P\n*End Instance\n*Instance, name=B, part=P\n1, 0, 0\n*End Instance\n"
    )
    assert volumes(built(mesh_keys(path, **FLAT))) == pytest.approx({"A.Set-1": 1, "B.Set-1": 1})


def test_named_groups_answer_to_their_numbers(tmp_path):
    keys = {"regions": {"first": 1, "second": "B"}, "surfaces": {"far": {"group": 12}}}
    geometry = mesh_keys(gmsh_wall(tmp_path / "wall.msh", {}), **keys)
    assert flow(geometry, names=("first", "second"), cold="far") == pytest.approx(FLOW)


def test_a_wedge_written_as_a_hexahedron(tmp_path):
    path = write_vtu(tmp_path / "wedge.vtu", GRID, [("hexahedron", [[0, 1, 2, 2, 4, 5, 6, 6]])])
    assert volumes(built(mesh_keys(path))) == pytest.approx({"solid": 0.5})


def test_nafems_t4_on_triangles_and_quadrilaterals(tmp_path):
    """A plate with one edge at 100 °C and two cooled ones: 18.254 °C at (0.6, 0.2)."""
    with drawing() as occ:
        occ.fragment([(2, occ.addRectangle(0, 0, 0, 0.6, 0.5))], [(2, occ.addRectangle(0, 0.5, 0, 0.6, 0.5))])
        occ.synchronize()
        gmsh.model.mesh.setRecombine(2, 2)
        gmsh.option.setNumber("Mesh.MeshSizeMax", 0.04)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(tmp_path / "plate.msh"))
    surfaces = {name: {"side": name} for name in ("y_min", "y_max", "x_max")}
    geometry = mesh_keys(tmp_path / "plate.msh", surfaces=surfaces, **FLAT)
    document = wall(
        geometry, {"solid": 52}, "y_min", probes={"E": ["0.6 m", "0.2 m"]}, mesh={"refinement": 2}
    )
    document["boundaries"]["cold"] = {
        "on": ["x_max", "y_max"],
        "kind": "convection",
        "h": "750 W/m²K",
        "ambient": "0 °C",
    }
    assert run(Case(document))["probes.E.temperature_degC"] == pytest.approx(18.254, abs=0.002)


@pytest.mark.parametrize(
    ("cells", "order"), [("tetra", 1), ("tetra", 2), ("hexahedron", 1), ("hexahedron", 2)]
)
def test_refinement_splits_every_cell_and_every_surface(tmp_path, cells, order):
    coarse = built(mesh_keys(gmsh_wall(tmp_path / "wall.msh", {"ElementOrder": order}, cells)))
    fine = refined(coarse, 2)
    table = facet_table(fine.cells, fine.cell_type)
    rows = facet_rows(table, fine.surfaces["left"])
    assert len(fine.cells) == 64 * len(coarse.cells)
    assert (table.neighbour < 0).sum() == 16 * (
        facet_table(coarse.cells, coarse.cell_type).neighbour < 0
    ).sum()
    assert volumes(fine) == pytest.approx({"a": 1, "b": 1})
    assert rows.min() >= 0
    assert facet_sizes(fine, table, rows, lambda points: 1 + points[:, 0]).sum() == pytest.approx(1)
    assert scaled_jacobians(fine).min() > 0.25 * scaled_jacobians(coarse).min()


@pytest.mark.parametrize(
    ("refinement", "message"), [(1.5, "1, 2, 4, 8"), (0.5, "1, 2, 4, 8"), (2**13, "over the limit")]
)
def test_other_refinements_are_refused(tmp_path, refinement, message):
    path = write_msh(tmp_path / "one.msh", [(0, 0), (1, 0), (0, 1)], [(2, 1, 1, 2, 3)])
    with pytest.raises(GeometryError, match=message):
        built(mesh_keys(path, **FLAT), refinement)
