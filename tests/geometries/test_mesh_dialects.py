"""What each format may hold besides a plain mesh is understood, or named in a message."""

import shutil

import gmsh
import h5py
import meshio
import numpy as np
import pytest
import pyvista
import pyvista.examples
from mesh_reading import FILES, areas, in_process, read, sizes  # noqa: F401
from own_files import FLAT, drawing, volumes, write_msh, write_vtu
from scipy.io import netcdf_file

from somatherm.geometries import GeometryError
from somatherm.geometries.importing.assembly import assemble
from somatherm.geometries.importing.raw import Elements, RawMesh
from somatherm.geometries.importing.reading import Reading
from somatherm.geometries.importing.shapes import SHAPES

MESHES = FILES / "other-meshes"
HALVES = {"1": 1000, "2": 1000}
GRID = np.array([(x, y, z) for x in range(3) for y, z in ((0, 0), (1, 0), (1, 1), (0, 1))], float)
CUBES = np.array([range(8), range(4, 12)])


@pytest.mark.parametrize(
    ("name", "keys", "exact"),
    [
        ("labels_0_1.msh", FLAT, {"0": 100, "1": 100}),
        ("labels_1_2.msh", FLAT, {"1": 100, "2": 100}),
        ("tags.xdmf", {}, HALVES),
        ("wedge2.med", {}, {"lower": 1000, "upper": 1000}),
        ("voxels.vti", {}, HALVES),
        ("voxels.vtk", {}, HALVES),
        ("voxels.vtu", {}, HALVES),
        ("i32.vtk", {}, 80),
        ("g_accent.med", {}, "boîtier"),
        ("g_tet1_all.med", {}, "solid"),
        ("bar.unv", {}, {"lower": 1000, "upper": 1000}),
        ("xz.vtu", FLAT, {"solid": 200}),
    ],
)
def test_files_that_were_refused_or_misread(name, keys, exact):
    found = volumes(read(MESHES / name, **keys))
    if isinstance(exact, str):
        assert exact in found
    else:
        assert (found if isinstance(exact, dict) else sum(found.values())) == pytest.approx(exact)


@pytest.mark.parametrize(
    "name", ["wedge15", "wedge18", "pyramid13", "pyramid14", "hexahedron20", "hexahedron27"]
)
def test_the_volume_of_a_curved_cell_that_is_split(name):
    """With z stretched to z + z²/4, the volume grows by half the height of the centroid."""
    shape, rng = SHAPES[name], np.random.default_rng(0)
    points = shape.nodes + [0, 0, 0.25] * shape.nodes**2
    plain, centroid = {"w": (1 / 2, 1 / 2), "p": (1 / 3, 1 / 4), "h": (1, 1 / 2)}[name[0]]
    for _ in range(6):  # How it is split depends on the numbers of its nodes.
        order = rng.permutation(shape.size)
        other = Elements("tetra", shape.size + np.arange(4)[None])
        nodes = np.vstack([points[order], 5 + SHAPES["tetra"].nodes])
        mesh = assemble(RawMesh(nodes, [Elements(name, np.argsort(order)[None]), other], []), 1, Reading())
        assert volumes(mesh)["solid"] - 1 / 6 == pytest.approx(plain * (1 + centroid / 2))


def test_a_curved_wedge_written_as_a_hexahedron():
    wedge, corners = SHAPES["wedge15"], np.array([0, 1, 2, 2, 3, 4, 5, 5])
    nodes = [
        list(map(set, wedge.between)).index(set(corners[each])) for each in SHAPES["hexahedron20"].between
    ]
    points = wedge.nodes + [0, 0, 0.25] * wedge.nodes**2
    mesh = assemble(RawMesh(points, [Elements("hexahedron20", np.array([nodes]))], []), 1, Reading())
    assert volumes(mesh) == pytest.approx({"solid": 0.625})


@pytest.mark.parametrize(("columns", "plane"), [([0, 2, 1], "x-z"), ([2, 0, 1], "y-z")])
def test_a_2d_mesh_in_another_plane_keeps_z_as_its_axis(tmp_path, columns, plane):
    points = np.array([(1, 0, 0), (2, 0, 0), (2, 5, 0), (1, 5, 0)])
    mesh = read(
        write_vtu(tmp_path / "a.vtu", points[:, columns], [("quad", [range(4)])]), symmetry="axisymmetric"
    )
    assert mesh.points.tolist() == points[:, :2].tolist()
    assert f"{plane} plane" in mesh.warnings[0]
    assert f"its {plane[0]} is the radius and its z the axis" in mesh.warnings[0]


def test_msh2_with_tags_missing(tmp_path):
    path = write_msh(tmp_path / "a.msh", GRID, [(5, 7, *CUBES[0] + 1), (5, 8, *CUBES[1] + 1)])
    path.write_text(path.read_text().replace("5 2 7 7", "5 1 7").replace("5 2 8 8", "5 0"))
    assert volumes(read(path)) == pytest.approx({"7": 1, "0": 1})


def test_labels_that_meshio_puts_beside_the_groups_are_named(tmp_path):
    mesh = meshio.Mesh(GRID, [("hexahedron", CUBES)], cell_data={"material": [[1, 2]]})
    meshio.write(tmp_path / "a.msh", mesh, "gmsh22")
    assert "(material) are not used" in read(tmp_path / "a.msh").warnings[0]


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("parts", [0, 3])
def test_a_gmsh_mesh_in_partitions_or_with_parametric_nodes(tmp_path, version, parts):
    with drawing() as occ:
        occ.addBox(0, 0, 0, 1, 1, 1)
        occ.synchronize()
        gmsh.model.addPhysicalGroup(3, [1], 1, "box")
        gmsh.model.addPhysicalGroup(2, [1], 1, "end")
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.5)
        gmsh.option.setNumber("Mesh.MshFileVersion", version)
        gmsh.model.mesh.generate(3)
        gmsh.model.mesh.partition(parts)
        gmsh.option.setNumber("Mesh.SaveParametric", not parts)
        gmsh.write(str(tmp_path / "a.msh"))
    assert sizes(read(tmp_path / "a.msh")) == ({"box": 1}, {"end": 1})


def med_file(path):
    tags = {"point_data": {"point_tags": (GRID[:, 0] == 0) * 1}, "cell_data": {"cell_tags": [[-1, -2]]}}
    mesh = meshio.Mesh(GRID, [("hexahedron", CUBES)], **tags)
    mesh.cell_tags, mesh.point_tags = {-1: ["all", "a"], -2: ["all", "b"]}, {1: ["end"]}
    meshio.write(path, mesh)
    return path


def test_med_families_node_groups_and_latin_1(tmp_path):
    with h5py.File(med_file(tmp_path / "a.med"), "r+") as file:
        (family,) = file["FAS/mesh/NOEUD"].values()
        family["GRO/NOM"][0] = np.frombuffer("côté".encode("latin-1").ljust(80), np.int8)
    assert sizes(read(tmp_path / "a.med")) == ({"a": 1, "b": 1}, {"côté": 1})


def test_med_with_several_meshes_or_polyhedra(tmp_path):
    with h5py.File(path := med_file(tmp_path / "a.med"), "r+") as file:
        file.copy("ENS_MAA/mesh", "ENS_MAA/other")
        (step,) = file["ENS_MAA/other"].values()
        step["MAI"].create_group("POE")
    assert volumes(read(path, mesh_name="mesh")) == pytest.approx({"a": 1, "b": 1})
    for keys, message in [
        ({}, "`mesh_name` to one of: mesh, other"),
        ({"mesh_name": "other"}, "'polyhedron'"),
    ]:
        with pytest.raises(GeometryError, match=message):
            read(path, **keys)


def test_unv_as_salome_writes_it(tmp_path):
    units = "    -1\n   164\n         5  mm (milli-newton)         2\n 1.0D+03 1.0D+03 1.0D+00\n 2.7315D+02\n    -1\n"
    axes = "    -1\n  2420\n 1\nSMESH_Mesh\n 1 0 0\nGlobal\n1 0 0\n0 1 0\n0 0 1\n0 0 0\n    -1\n"
    nodes = (
        "    -1\n  2467\n 9 0 0 0 0 0 0 45\nall nodes\n"
        + "".join(f"7 {n} 0 0\n" for n in range(1, 46))
        + "    -1\n"
    )
    text = (MESHES / "bar.unv").read_text().replace("  2477", "  2467").replace("lower", "lower half")
    (path := tmp_path / "a.unv").write_text(units + axes + text + nodes)
    mesh = read(path, unit="mm")
    assert mesh.warnings == ()
    assert sizes(mesh) == (
        {"lower half": 1e-6, "upper": 1e-6},
        {"cold": 1e-4, "hot": 1e-4, "all nodes": 1e-3},
    )
    path.write_text(units + axes.replace("\n0 0 0", "\n0 0 4") + text + "    -1\n  2431\n    -1\n")
    warnings = " ".join(read(path, unit="cm").warnings)
    assert all(part in warnings for part in ("unit of length is 1 mm", "'Global'", "2431"))
    path.write_text(text.replace("       115", "       117"))
    with pytest.raises(GeometryError, match="117 with 8 nodes"):
        read(path)


def test_vtk_pieces(tmp_path):
    def piece(points, label):
        array = '<DataArray type="{}" Name="{}" NumberOfComponents="{}" format="ascii">{}</DataArray>'.format
        cells = {"connectivity": "0 1 2 3 4 5 6 7", "offsets": 8, "types": 12}
        return (
            f'<Piece NumberOfPoints="8" NumberOfCells="1"><CellData>{array("Int32", "part", 1, label)}</CellData>'
            f"<Points>{array('Float64', 'x', 3, ' '.join(map(str, points.ravel())))}</Points>"
            f"<Cells>{''.join(array('Int32', key, 1, text) for key, text in cells.items())}</Cells></Piece>"
        )

    pieces = piece(GRID[:8], 1) + piece(GRID[4:], 2)
    (path := tmp_path / "a.vtu").write_text(
        f'<VTKFile type="UnstructuredGrid"><UnstructuredGrid>{pieces}</UnstructuredGrid></VTKFile>'
    )
    mesh = read(path)
    assert (volumes(mesh), len(mesh.points)) == (pytest.approx({"1": 1, "2": 1}), 12)


@pytest.mark.parametrize("name", ["a.vtr", "a.vts", "r.vtk", "s.vtk", "a.vtu"])
@pytest.mark.parametrize(("z", "keys"), [([0, 2], {}), ([0], FLAT)])
def test_structured_vtk_grids_with_a_falling_axis(tmp_path, name, z, keys):
    grid = pyvista.RectilinearGrid([3, 1, 0.1 + 1e-9], [0, 1], np.array(z, float))
    grid.cell_data["part"] = [0, 1]
    cast = {"a.vts": grid.cast_to_structured_grid, "s.vtk": grid.cast_to_structured_grid}
    (cast | {"a.vtu": grid.cast_to_unstructured_grid}).get(name, grid.copy)().save(tmp_path / name)
    assert volumes(read(tmp_path / name, **keys)) == pytest.approx({"0": 2 * len(z), "1": 0.9 * len(z)})


def test_hidden_cells_are_left_out(tmp_path):
    grid = pyvista.RectilinearGrid([0, 1, 3], [0, 1], [0, 1]).cast_to_structured_grid()
    grid.hide_cells([1]).save(tmp_path / "a.vts")
    mesh = read(tmp_path / "a.vts")
    assert (volumes(mesh), "hidden" in mesh.warnings[0]) == (pytest.approx({"solid": 1}), True)


@pytest.mark.parametrize("name", ["a.vtp", "a.vtk"])
def test_polydata_with_lines_polygons_and_strips(tmp_path, name):
    points = [(x, y, 0.0) for x in range(3) for y in range(2)]
    data = pyvista.PolyData(points, faces=[4, 0, 2, 3, 1], lines=[3, 0, 2, 4], strips=[4, 2, 3, 4, 5])
    data.cell_data["part"] = [7, 1, 2]
    data.save(tmp_path / name)
    assert sizes(read(tmp_path / name, **FLAT)) == ({"1": 1, "2": 1}, {"7": 2})


def test_cells_that_cannot_be_used_are_named(tmp_path):
    pyvista.examples.cells.Polyhedron().save(tmp_path / "a.vtu")
    pyvista.UnstructuredGrid([10, *range(10)], [69], GRID[:10]).save(tmp_path / "b.vtu")
    for name, message in (("a.vtu", "Polyhedron"), ("b.vtu", "LagrangeTriangle with 10 nodes")):
        with pytest.raises(GeometryError, match=message):
            read(tmp_path / name)


def test_xdmf_time_series_and_a_missing_companion(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with meshio.xdmf.TimeSeriesWriter("a.xdmf") as writer:
        writer.write_points_cells(GRID, [("hexahedron", CUBES)])
        for time in (0, 1):
            writer.write_data(time, cell_data={"part": [np.array([1, 2])]})
    assert volumes(read(tmp_path / "a.xdmf")) == pytest.approx({"1": 1, "2": 1})
    shutil.move("a.h5", "b.h5")
    with pytest.raises(GeometryError, match=r"a\.h5, which is missing"):
        read(tmp_path / "a.xdmf")


def write_exodus(path, points, kind, cell, sides):
    """One element in the block 7, a side set for each of its sides, and a node set of its first side."""
    with netcdf_file(path, "w", version=2) as file:
        file.api_version = file.version = np.float32(5.1)
        file.floating_point_word_size, file.file_size, file.title = 8, 1, "a"
        counts = {"time_step": None, "len_string": 33, "len_name": 33, "num_dim": points.shape[1]}
        counts |= {"num_nodes": len(points), "num_elem": 1, "num_el_blk": 1, "num_el_in_blk1": 1}
        counts |= {"num_nod_per_el1": len(cell), "num_side_sets": len(sides), "num_node_sets": 1}
        counts |= {"num_nod_ns1": len(sides[0])} | {f"num_side_ss{n + 1}": 1 for n in range(len(sides))}
        for name, count in counts.items():
            file.createDimension(name, count)

        def put(name, values, *dimensions, code="i"):
            (variable := file.createVariable(name, code, dimensions))[:] = values
            return variable

        file.createVariable("time_whole", "d", ("time_step",))
        for axis, values in zip("xyz", points.T, strict=False):
            put(f"coord{axis}", values, "num_nodes", code="d")
        put("connect1", [cell], "num_el_in_blk1", "num_nod_per_el1").elem_type = kind
        sets = [("eb", [7], "num_el_blk"), ("ns", [9], "num_node_sets")]
        for short, numbers, dimension in [*sets, ("ss", range(1, len(sides) + 1), "num_side_sets")]:
            put(f"{short}_status", 1, dimension)
            put(f"{short}_prop1", numbers, dimension).name = "ID"
        put(
            "ns_names",
            [np.frombuffer(b"first side".ljust(33, b"\0"), "S1")],
            "num_node_sets",
            "len_name",
            code="c",
        )
        put("node_ns1", [int(node) for node in sides[0]], "num_nod_ns1")
        for side in range(1, len(sides) + 1):
            put(f"elem_ss{side}", 1, f"num_side_ss{side}")
            put(f"side_ss{side}", side, f"num_side_ss{side}")
    return path


# From the Exodus manual, which counts from 1: the corners of each side, and those that further nodes lie between.
EXODUS = {
    "TRI": ("triangle", [3, 6], "12 23 31", "12 23 31"),
    "QUAD": ("quad", [4, 8, 9], "12 23 34 41", "12 23 34 41 1234"),
    "TETRA": ("tetra", [4, 10], "124 234 143 132", "12 23 31 14 24 34"),
    "PYRAMID": ("pyramid", [5, 13, 14], "125 235 345 415 1432", "12 23 34 41 15 25 35 45 1234"),
    "WEDGE": ("wedge", [6, 15, 18], "1254 2365 1463 132 456", "12 23 31 14 25 36 45 56 64 1254 2365 1463"),
    "HEX": (
        "hexahedron",
        [8, 20, 27],
        "1265 2376 3487 1584 1432 5678",
        "12 23 34 41 15 26 37 48 56 67 78 85 12345678 1234 5678 1485 2376 1265 3487",
    ),
}


@pytest.mark.parametrize(("kind", "size"), [(kind, size) for kind in EXODUS for size in EXODUS[kind][1]])
def test_exodus_blocks_side_sets_and_node_sets(tmp_path, kind, size):
    family, _, sides, further = EXODUS[kind]
    corners = SHAPES[family].nodes

    def among(word):
        return corners[[int(digit) - 1 for digit in word]]

    points = np.vstack([corners, *(among(word).mean(axis=0) for word in further.split())])[:size]
    path = write_exodus(tmp_path / "a.exo", points, f"{kind}{size}", range(1, size + 1), sides.split())
    mesh = read(path, **(FLAT if corners.shape[1] == 2 else {}))
    exact = {"TRI": 1 / 2, "TETRA": 1 / 6, "PYRAMID": 1 / 3, "WEDGE": 1 / 2}.get(kind, 1)
    assert volumes(mesh) == pytest.approx({"7": exact})
    for number, side in enumerate(sides.split(), start=1):
        found = mesh.points[mesh.surfaces[str(number)].ravel()]
        assert np.unique(found, axis=0).tolist() == np.unique(among(side), axis=0).tolist()
    assert areas(mesh)["first side"] == pytest.approx(areas(mesh)["1"])
    path.write_bytes(path.read_bytes()[:-6])
    with pytest.raises(GeometryError, match="cut short"):
        read(path)


def test_the_first_two_sides_of_an_exodus_shell_are_its_faces(tmp_path):
    points = np.array([(0, 0, 0), (3, 0, 0), (3, 1, 0), (0, 1, 0)])
    mesh = read(write_exodus(tmp_path / "a.e", points, "SHELL4", [1, 2, 3, 4], ["12"] * 4), **FLAT)
    assert sizes(mesh) == ({"7": 3}, {"3": 3, "4": 1, "first side": 3})
    assert sum("are no facets" in each for each in mesh.warnings) == 2
