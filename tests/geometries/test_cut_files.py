"""A file that is cut or garbled gives a message, and never a traceback or another model in silence."""

import re

import numpy as np
import pytest
from mesh_reading import FILES, in_process, read, sizes  # noqa: F401
from own_files import FLAT, volumes

from somatherm.geometries import GeometryError
from somatherm.geometries.importing import isolation, mesh_files

MEDIT = """MeshVersionFormatted 2
Dimension 3
Vertices 5
0 0 0 0  1 0 0 0  0 1 0 0  0 0 1 0  1 1 1 0
Tetrahedra 2
1 2 3 4 1  2 3 4 5 2
End
"""
GMSH = """$MeshFormat
4.1 0 8
$EndMeshFormat
$Entities
0 0 0 2
1 0 0 0 1 1 1 1 1 0
2 0 0 0 1 1 1 1 2 0
$EndEntities
$Nodes
1 5 1 5
3 1 0 5
1\n2\n3\n4\n5
0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 1 1
$EndNodes
$Elements
2 2 1 2
3 1 4 1
1 1 2 3 4
3 2 4 1
2 2 3 4 5
$EndElements
"""
LEGACY_VTK = """# vtk DataFile Version 4.2
two tetrahedra
ASCII
DATASET UNSTRUCTURED_GRID
POINTS 5 double
0 0 0  1 0 0  0 1 0  0 0 1  1 1 1
CELLS 2 10
4 0 1 2 3  4 1 2 3 4
CELL_TYPES 2
10 10
CELL_DATA 2
SCALARS part int
LOOKUP_TABLE default
1 2
"""
TYPED = {"a.mesh": MEDIT, "a.msh": GMSH, "a.vtk": LEGACY_VTK}
SAMPLES = {path.name: path.read_bytes() for path in (FILES / "other-meshes").iterdir()}
SAMPLES |= {name: text.encode() for name, text in TYPED.items()}
TEXTS = [name for name in SAMPLES if name.endswith(("msh", "xdmf", "unv", "mesh"))]


def outcome(path, data):
    path.write_bytes(data)
    try:
        return read(path, unit="mm", **(FLAT if path.name.startswith(("labels", "xz")) else {}))
    except GeometryError:
        return None


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_cut(tmp_path, name):
    data = SAMPLES[name]
    whole = outcome(tmp_path / name, data)
    for length in np.random.default_rng(1).integers(1, len(data), 30):
        if data[length:].lstrip().startswith((b"CELL_DATA", b"SCALARS")):
            continue  # What is left is a whole legacy VTK file without labels.
        mesh = outcome(tmp_path / name, data[:length])
        assert mesh is None or "cut short" in str(mesh.warnings) or sizes(mesh)[0] == volumes(whole), length


@pytest.mark.parametrize("name", sorted(TEXTS))
def test_a_number_lost_or_garbled(tmp_path, name):
    """A digit that turns into another one makes a sound file of another model, which no reader can know."""
    data, rng = SAMPLES[name], np.random.default_rng(2)
    whole, numbers = outcome(tmp_path / name, data), list(re.finditer(rb"(?<=\s)\d\S*(?=\s)", data))
    for index in rng.integers(len(numbers), size=40):
        start, end = numbers[index].span()
        junk = [b"", b"?", b"1x", b"7 7"][rng.integers(4)]
        mesh = outcome(tmp_path / name, data[:start] + junk + data[end:])
        assert mesh is None or mesh.warnings != whole.warnings or sizes(mesh)[0] == volumes(whole), (
            start,
            junk,
        )


@pytest.mark.parametrize("cells", ["CELLS 2 10\n7 7 0 1 2 3", "CELLS 2 10\n4 0 1 2 7 7"])
def test_a_file_on_which_vtk_may_crash(tmp_path, monkeypatch, cells):
    monkeypatch.setattr(mesh_files, "isolated", isolation.isolated)
    assert outcome(tmp_path / "a.vtk", LEGACY_VTK.replace("CELLS 2 10\n4 0 1 2 3", cells).encode()) is None
