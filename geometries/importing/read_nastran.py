"""Nastran bulk data."""

import io
import re
from pathlib import Path

import meshio
import numpy as np

from ..errors import GeometryError
from .raw import Decoder, RawMesh
from .read_meshio import _numbered, _raw

_NASTRAN_CARDS = ("CTETRA", "CHEXA", "CPENTA", "CPYRA", "CPYRAM", "CTRIA3", "CTRIA6", "CQUAD4", "CQUAD8")


def read_nastran(path: Path, decode: Decoder) -> RawMesh:
    """Regions are the numbers of the elements' properties."""
    lines = [line.expandtabs(8).rstrip() for line in decode(path.read_bytes()).upper().splitlines()]
    text = "\n".join(line for line in lines if line and not line.lstrip().startswith("$"))
    if not re.search(r"^ENDDATA", text, re.MULTILINE):
        raise GeometryError(f"{path.name} has no ENDDATA line, so it is cut short; export or copy it again")
    if re.search(r"^(INCLUDE|GRDSET)", text, re.MULTILINE):
        raise GeometryError(
            f"{path.name} uses INCLUDE or GRDSET; export it as one file with plain GRID cards"
        )
    text = text if "BEGIN BULK" in text else "BEGIN BULK\n" + text
    mesh = meshio.nastran.read(io.StringIO(text + "\n"))
    if np.any(mesh.point_data.get("nastran:ref", 0)):
        raise GeometryError(
            f"{path.name} has nodes in local coordinate systems; export them in the basic one"
        )
    cards = re.findall(rf"^(?:{'|'.join(_NASTRAN_CARDS)})\b", text, re.MULTILINE)
    if len(cards) > sum(len(block) for block in mesh.cells):
        raise GeometryError(f"not all elements of {path.name} could be read; export it in short fields")
    return _raw(mesh, _numbered(mesh.cell_data.get("nastran:ref")))
