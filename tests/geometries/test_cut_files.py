"""A file that is cut or garbled gives a message, and never a traceback or another model in silence."""

import re

import numpy as np
import pytest
from mesh_reading import FILES, in_process, read, sizes  # noqa: F401
from own_files import FLAT, volumes

from somatherm.geometries import GeometryError

MEDIT = """MeshVersionFormatted 2
Dimension 3
Vertices 5
0 0 0 0  1 0 0 0  0 1 0 0  0 0 1 0  1 1 1 0
Tetrahedra 2
1 2 3 4 1  2 3 4 5 2
End
"""
SAMPLES = {path.name: path.read_bytes() for path in (FILES / "other-meshes").iterdir()} | {
    "a.mesh": MEDIT.encode()
}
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
        mesh = outcome(tmp_path / name, data[:length])
        assert mesh is None or sizes(mesh)[0] == volumes(whole), length


@pytest.mark.parametrize("name", sorted(TEXTS))
def test_a_number_lost_or_garbled(tmp_path, name):
    """A digit that turns into another one makes a sound file of another model, which no reader can know."""
    data, rng = SAMPLES[name], np.random.default_rng(2)
    whole, numbers = outcome(tmp_path / name, data), list(re.finditer(rb"(?<=\s)\d\S*(?=\s)", data))
    for index in rng.integers(len(numbers), size=40):
        start, end = numbers[index].span()
        junk = [b"", b"?", b"1x", b"7 7"][rng.integers(4)]
        mesh = outcome(tmp_path / name, data[:start] + junk + data[end:])
        assert mesh is None or sizes(mesh)[0] == volumes(whole), (start, junk)
