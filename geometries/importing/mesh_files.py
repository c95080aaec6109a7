"""Mesh files, told apart by their endings."""

from pathlib import Path

from ..errors import GeometryError
from .isolation import isolated
from .raw import Decoder, RawMesh

MAX_BYTES = 2_000_000_000
NASTRAN = (".bdf", ".nas", ".fem")
LABELLED = (".vtu", ".vtk", ".xdmf", ".xmf")
MESH_ENDINGS = (".msh", ".inp", *NASTRAN, ".med", *LABELLED)
CAD_ENDINGS = (".step", ".stp", ".brep", ".brp")
_MENDS = {
    ".geo": "it is a script, and scripts are never run; mesh it in Gmsh and save a .msh file",
    ".stl": "it holds only a surface; export the solid as STEP, or fill it with cells in a mesher",
}


def check_file(path: Path, endings: tuple[str, ...]) -> None:
    ending = path.suffix.lower()
    if ending not in endings:
        other = "cad" if ending in CAD_ENDINGS else "mesh" if ending in MESH_ENDINGS else None
        mend = f'it needs kind = "{other}"' if other else f"the endings read are {', '.join(endings)}"
        raise GeometryError(f"cannot use {path.name}: {_MENDS.get(ending, mend)}")
    if not (size := path.stat().st_size):
        raise GeometryError(f"{path.name} is empty; export or copy it again")
    if size > MAX_BYTES:
        raise GeometryError(f"{path.name} is over the limit of {MAX_BYTES / 1e9:g} GB; simplify the model")


def read_mesh_file(path: Path, decode: Decoder, labels: str | None = None) -> RawMesh:
    """Read a mesh as it is.

    Args:
        path: The file.
        decode: Turns a text file's bytes into text.
        labels: In VTK and XDMF files, the array that numbers the groups.
    """
    check_file(path, MESH_ENDINGS)
    if labels is not None and path.suffix.lower() not in LABELLED:
        raise GeometryError(f"labels: {path.name} has groups of its own; remove this key")
    trouble = f"cannot read {path.name}: it is damaged or cut short; export or copy it again"
    return isolated(trouble, _read, path.absolute(), decode, labels)


def _read(path: Path, decode: Decoder, labels: str | None) -> RawMesh:
    """Each reader loads only its own library."""
    ending = path.suffix.lower()
    if ending == ".msh":
        from .read_gmsh import read_gmsh

        return read_gmsh(path, decode)
    if ending == ".inp":
        from .read_abaqus import read_abaqus

        return read_abaqus(path, decode)
    if ending in NASTRAN:
        from .read_nastran import read_nastran

        return read_nastran(path, decode)
    from . import read_meshio

    return read_meshio.read_med(path) if ending == ".med" else read_meshio.read_labelled(path, labels)
