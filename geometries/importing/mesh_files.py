"""Mesh files, told apart by their endings."""

from importlib import import_module
from pathlib import Path

from ..errors import GeometryError
from .coordinates import in_xy_plane
from .formats import (
    CAD_ENDINGS,
    EXODUS,
    MESH_ENDINGS,
    NASTRAN,
    NIFTI,
    VTK,
    XDMF,
    check_ending,
    ending_of,
    unreadable,
)
from .isolation import guarded, isolated
from .label_images import VoxelMesh
from .raw import Decoder, RawMesh
from .read_options import ReadOptions

__all__ = ["CAD_ENDINGS", "MESH_ENDINGS", "check_file", "read_in_process", "read_mesh_file"]

MAX_BYTES = 2_000_000_000
# Each is a module with a function of its name. It is loaded on demand, with only its own library.
_READERS = {
    ".msh": "read_gmsh",
    ".inp": "read_abaqus",
    ".med": "read_med",
    ".unv": "read_unv",
    ".mesh": "read_medit",
    **dict.fromkeys(NASTRAN, "read_nastran"),
    **dict.fromkeys(EXODUS, "read_exodus"),
    **dict.fromkeys(VTK, "read_vtk"),
    **dict.fromkeys(XDMF, "read_xdmf"),
    **dict.fromkeys(NIFTI, "read_nifti"),
}
_WITH_OPTIONS = (".med", ".unv", *VTK, *XDMF, *NIFTI)
_PLAINLY = ReadOptions()


def check_file(path: Path, endings: tuple[str, ...]) -> None:
    check_ending(path, endings)
    if not (size := path.stat().st_size):
        raise GeometryError(f"{path.name} is empty; export or copy it again")
    if size > MAX_BYTES:
        raise GeometryError(f"{path.name} is over the limit of {MAX_BYTES / 1e9:g} GB; simplify the model")


def read_mesh_file(path: Path, decode: Decoder, options: ReadOptions = _PLAINLY) -> RawMesh:
    """Read a mesh or a label image, in a process of its own. `decode` turns a text file's bytes into text."""
    check_file(path, MESH_ENDINGS)
    return isolated(unreadable(path), read_in_process, path.absolute(), decode, options)


def read_in_process(path: Path, decode: Decoder, options: ReadOptions = _PLAINLY) -> RawMesh:
    """The same, without protection against a library that crashes."""
    ending = ending_of(path)
    if options.labels is not None and ending not in (*VTK, *XDMF):
        raise GeometryError(f"labels: {path.name} has groups of its own; remove this key")
    if options.mesh_name is not None and ending not in (".med", *XDMF):
        raise GeometryError(f"mesh_name: {path.name} holds only one mesh; remove this key")
    read = getattr(import_module(f".{_READERS[ending]}", __package__), _READERS[ending])
    raw: RawMesh = guarded(unreadable(path), read, path, decode, *[options] * (ending in _WITH_OPTIONS))
    if not isinstance(raw, VoxelMesh) and (options.background or options.crop or options.coarsen > 1):
        raise GeometryError(
            f"`background`, `crop` and `coarsen` are for label images, but {path.name} is a mesh; remove them"
        )
    return in_xy_plane(raw)
