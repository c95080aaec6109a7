"""One assembly gives the same volumes, areas and peak in every format, from Gmsh, VTK, meshio and DOLFINx.

It is a wall of two unit cubes with k = 1 and 3, and 1 W/m² through it, so the peak is 1 + 1/3 K. Second-order
meshes are bent by y += z²/5, which changes none of that, but shows every misplaced node in the side's area.
"""

import contextlib
import itertools

import gmsh
import meshio
import numpy as np
import pytest
import pyvista
from mesh_reading import areas, in_process  # noqa: F401
from own_files import ENDS, drawing, mesh_keys, volumes, wall

from somatherm import Case, run

ORDERS = {"linear": (1, 0), "serendipity": (2, 1), "complete": (2, 0)}
KINDS = [
    pair
    for pair in itertools.product(("tetra", "hexahedron", "wedge", "pyramid"), ORDERS)
    if pair != ("tetra", "serendipity")
]
ARC = (0.4 * np.sqrt(1.16) + np.arcsinh(0.4)) / 0.8
NUMBERS = {"a": 1, "b": 2, "left": 11, "right": 12}
GMSH_FORMATS = {
    "2.msh": {"MshFileVersion": 2.2},
    "2b.msh": {"MshFileVersion": 2.2, "Binary": 1},
    "4.msh": {},
    "4b.msh": {"Binary": 1},
    "a.med": {},
    "a.unv": {},
    "a.vtk": {},
    "b.vtk": {"Binary": 1},
    "a.mesh": {"SaveElementTagType": 2},
    "a.inp": {},
    "a.bdf": {},
}


def is_offered(name, cells, order):
    """Gmsh leaves other cells out of these formats, or writes them against the format's rules."""
    if name.endswith("mesh"):
        return cells == "tetra" or (cells, order) == ("hexahedron", "linear")
    if name.endswith("unv"):
        return cells != "pyramid"
    if name.endswith(("bdf", "inp")):
        return cells == "tetra" or order == "linear" or (order == "serendipity" and cells != "pyramid")
    return not name.endswith("med") or (cells, order) != ("pyramid", "complete")


@contextlib.contextmanager
def assembly(cells, order):
    with drawing() as occ:
        face = occ.addRectangle(0, 0, 0, 1, 1)
        occ.rotate([(2, face)], 0, 0, 0, 0, 1, 0, -np.pi / 2)
        layers = [] if cells == "tetra" else [[1], [], True]
        far = occ.extrude([(2, face)], 1, 0, 0, *layers)[0]
        occ.extrude([far], 1, 0, 0, *([] if cells == "pyramid" else layers))
        occ.synchronize()
        for name, x in (("left", 0), ("right", 2)):
            faces = gmsh.model.getEntitiesInBoundingBox(x - 0.1, -1, -1, x + 0.1, 2, 2, 2)
            gmsh.model.addPhysicalGroup(2, [tag for _, tag in faces], NUMBERS[name], name)
        for name in "ab":
            gmsh.model.addPhysicalGroup(3, [NUMBERS[name]], NUMBERS[name], name)
        if cells in ("hexahedron", "pyramid"):
            gmsh.model.mesh.setRecombine(2, face)
        keys = ("ElementOrder", "SecondOrderIncomplete", "MeshSizeMin", "MeshSizeMax")
        for key, value in zip(keys, (*ORDERS[order], 1, 1), strict=True):
            gmsh.option.setNumber(f"Mesh.{key}", value)
        gmsh.model.mesh.generate(3)
        tags, points, _ = gmsh.model.mesh.getNodes()
        for tag, (x, y, z) in zip(tags, points.reshape(-1, 3), strict=True) if order != "linear" else ():
            gmsh.model.mesh.setNode(tag, [x, y + z**2 / 5, z], [])
        yield


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """For each kind of cell, a folder with all of Gmsh's files."""
    folders = {kind: tmp_path_factory.mktemp("wall") for kind in KINDS}
    for kind, folder in folders.items():
        with assembly(*kind):
            for name in (name for name in GMSH_FORMATS if is_offered(name, *kind)):
                usual = {"MshFileVersion": 4.1, "Binary": 0, "SaveElementTagType": 1}
                for key, value in (usual | GMSH_FORMATS[name]).items():
                    gmsh.option.setNumber(f"Mesh.{key}", value)
                gmsh.write(str(folder / name))
    return folders


def check(path, order, names=(1, 2, 11, 12)):
    """`names` are the file's own for a, b, left and right; it may lack the last two."""
    ends = [{"group": name} for name in names[2:]] or ENDS.values()
    surfaces = dict(zip(("hot", "cold"), ends, strict=True)) | {"outside": {"exposed": "*"}}
    geometry = mesh_keys(path, regions=dict(zip("ab", names, strict=False)), surfaces=surfaces)
    document = wall(geometry, {"a": 1, "b": 3}, "hot", "cold")
    document["boundaries"]["hot"] = {"on": "hot", "kind": "flux", "flux": "1 W/m²"}
    mesh = (case := Case(document)).spec.geometry.mesh(1)
    exact = {"hot": 1, "cold": 1, "outside": 6 + 4 * (1 if order == "linear" else ARC)}
    assert volumes(mesh) == pytest.approx({"a": 1, "b": 1}, rel=1e-5)
    assert {name: areas(mesh)[name] for name in exact} == pytest.approx(exact, rel=1e-5)
    assert mesh.warnings == ()
    # Meshes that are the same node for node have the same peak, so each is solved only once.
    nodes = np.unique(np.round(mesh.points, 4) + 0.0, axis=0).tobytes()
    if (key := (mesh.cell_type, len(mesh.cells), nodes)) not in _PEAKS:
        _PEAKS[key] = run(case)["regions.a.max_degC"]
    assert _PEAKS[key] == pytest.approx(4 / 3, rel=1e-4)


_PEAKS = {}


@pytest.mark.parametrize(
    ("name", "cells", "order"), [(n, *kind) for n in GMSH_FORMATS for kind in KINDS if is_offered(n, *kind)]
)
def test_gmsh(written, name, cells, order):
    names = {"med": tuple(NUMBERS), "inp": ("a", "b"), "bdf": (1, 2)}.get(name[-3:], tuple(NUMBERS.values()))
    check(written[cells, order] / name, order, names)


def as_grid(folder):
    return pyvista.read(folder / "b.vtk")


VTK_WRITERS = {
    "ascii.vtu": ("vtkXMLUnstructuredGridWriter", {"data_mode": 0}),
    "raw.vtu": ("vtkXMLUnstructuredGridWriter", {"encode_appended_data": False}),
    "42.vtk": ("vtkUnstructuredGridWriter", {"file_version": 42}),
    "51.vtk": ("vtkUnstructuredGridWriter", {"file_type": 2}),
}
# VTK has no pyramid of 14 nodes, and does not understand Gmsh's of 13.
VTK_KINDS = [(cells, order) for cells, order in KINDS if cells != "pyramid" or order == "linear"]


@pytest.mark.parametrize(("cells", "order"), VTK_KINDS)
@pytest.mark.parametrize("name", VTK_WRITERS)
def test_vtk(written, tmp_path, name, cells, order):
    from vtkmodules import vtkIOLegacy, vtkIOXML

    kind, settings = VTK_WRITERS[name]
    writer = getattr(vtkIOXML if "XML" in kind else vtkIOLegacy, kind)(
        file_name=str(tmp_path / name), **settings
    )
    writer.SetInputData(as_grid(written[cells, order]))
    writer.Write()
    check(tmp_path / name, order)


@pytest.mark.parametrize(  # VTK cannot write complete wedges and hexahedra to Exodus.
    ("cells", "order"), [kind for kind in VTK_KINDS if kind[1] != "complete" or kind[0] == "tetra"]
)
def test_exodus_from_vtk(written, tmp_path, cells, order):
    from vtkmodules.vtkIOExodus import vtkExodusIIWriter

    grid = as_grid(written[cells, order])
    grid = grid.extract_cells(grid["CellEntityIds"] < 10)
    # A block holds one type of cell.
    grid["ObjectId"] = (100 * grid["CellEntityIds"] + grid.celltypes).astype(np.int32)
    writer = vtkExodusIIWriter(file_name=str(tmp_path / "a.exo"), store_doubles=1)
    writer.SetInputData(grid)
    writer.Write()
    blocks = np.unique(grid["ObjectId"])
    check(tmp_path / "a.exo", order, [blocks[blocks // 100 == part].tolist() for part in (1, 2)])


MESHIO_FORMATS = {
    "a.vtu": {},
    "42.vtk": {"file_format": "vtk42"},
    "51.vtk": {},
    "51a.vtk": {"binary": False},
    "h5.xdmf": {},
    "xml.xdmf": {"data_format": "XML"},
    "bin.xdmf": {"data_format": "Binary"},
    "a.msh": {"file_format": "gmsh22", "binary": False},
    "b.msh": {"file_format": "gmsh22"},
    "a.med": {},
    "a.mesh": {},
}


@pytest.mark.parametrize(
    ("name", "cells", "order"),
    [
        (name, cells, order)
        for name in MESHIO_FORMATS
        for cells, order in KINDS
        if order == "linear"
        or (name != "a.mesh" and (cells, order) == ("hexahedron", "serendipity"))
        or (name != "a.mesh" and cells == "tetra")
    ],
)
def test_meshio(written, tmp_path, name, cells, order):
    source = meshio.read(written[cells, order] / "2b.msh")
    types = source.cells_dict
    labels = [source.cell_data_dict["gmsh:physical"][kind] for kind in types]
    key = {"med": "cell_tags", "msh": "gmsh:physical"}.get(name[-3:], "part")
    mesh = meshio.Mesh(source.points, list(types.items()), cell_data={key: labels})
    mesh.cell_tags = {number: [str(number)] for number in NUMBERS.values()}
    meshio.write(tmp_path / name, mesh, **MESHIO_FORMATS[name])
    check(tmp_path / name, order)


@pytest.mark.parametrize(
    ("cells", "order"), list(itertools.product(("tetra", "hexahedron"), ("linear", "complete")))
)
@pytest.mark.parametrize("storage", ["HDF5", "ASCII", "vtu"])
def test_dolfinx(tmp_path, storage, cells, order):
    from dolfinx import fem, io
    from mpi4py import MPI

    with assembly(cells, order):
        data = io.gmsh.model_to_mesh(gmsh.model, MPI.COMM_SELF, 0)
    if storage == "vtu":  # With Lagrange cells.
        labels = fem.Function(fem.functionspace(data.mesh, ("DG", 0)), name="part")
        labels.x.array[data.cell_tags.indices] = data.cell_tags.values
        with io.VTKFile(MPI.COMM_SELF, tmp_path / "a.pvd", "w") as file:
            file.write_function(labels)
        return check(next(tmp_path.glob("*.vtu")), order, (1, 2))
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w", getattr(io.XDMFFile.Encoding, storage)) as file:
        file.write_mesh(data.mesh)
        for tags in (data.facet_tags, data.cell_tags):
            file.write_meshtags(tags, data.mesh.geometry)
    return check(tmp_path / "a.xdmf", order)
