"""Gmsh's own format, read by Gmsh, which keeps entities that are in several groups or in none."""

import functools
import re
import struct
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from ..errors import GeometryError
from ..session import gmsh_session
from .formats import damaged
from .labels import unused_label_warnings
from .raw import Decoder, Elements, Group, RawMesh, check_count, places_of
from .read_msh2 import read_msh2
from .shapes import SHAPES, shape_of

_FAMILIES = {"point": "vertex", "quadrilateral": "quad", "tetrahedron": "tetra", "prism": "wedge"}


def read_gmsh(path: Path, decode: Decoder) -> RawMesh:
    data = path.read_bytes()
    if not (binary := bool(re.match(rb"\$MeshFormat\s+[\d.]+ 1 ", data))):
        if data.lstrip().startswith(b"("):
            raise GeometryError(f"{path.name} is a Fluent mesh; export it as Nastran (.bdf) or Abaqus (.inp)")
        data = re.sub(r"[ \t]*(?:\r\n?|\n)\s*", "\n", decode(data).strip()).encode() + b"\n"
        data = re.sub(rb"(?s)\A\$Comments\n.*?\$EndComments\n", b"", data)
    # Gmsh runs whatever it does not recognise as a script, and a file of options that lies beside it.
    # So it gets only a copy, alone in a folder, that starts as a mesh does.
    if not (header := re.match(rb"\$MeshFormat\s+([24])", data)):
        raise GeometryError(
            f"{path.name} is no Gmsh mesh of format 2.2 or 4.1, which starts with $MeshFormat; scripts are "
            "never run, so open it in Gmsh and save the mesh in one of these formats"
        )
    _check_counts(data, header[1] == b"4", binary)
    last = data[data.rfind(b"\n$") :].strip()
    if b"$EndElements" not in data or not last.startswith(b"$End"):
        raise GeometryError(f"{path.name} is cut short or has no cells; export or copy it again")
    if not binary and re.match(rb"\$MeshFormat\s+4\.1", data) and not _has_whole_nodes(data):
        raise damaged(path, "it does not have as many coordinates as its nodes need")
    with gmsh_session(), tempfile.TemporaryDirectory() as folder:
        if header[1] == b"2" and b"$ParametricNodes" not in data:  # Only Gmsh writes those.
            raw = read_msh2(path, data, binary, decode, functools.cache(_node_order))
        else:
            copy = Path(folder) / "mesh.msh"
            copy.write_bytes(data[: data.rfind(b"$EndElements")] + b"$EndElements\n" + _late_names(data))
            gmsh.merge(str(copy))
            raw = session_mesh()
    return replace(raw, warnings=tuple(_unread(path, data, bool(raw.groups))))


def _has_whole_nodes(data: bytes) -> bool:
    """In text of format 4.1. Gmsh would shift a stray number into all the coordinates that follow."""
    for section in re.findall(rb"(?s)\n\$Nodes\n(.*?)\$EndNodes", data):
        words, at = section.split(), 4
        while at + 4 <= len(words) and all(word.isdigit() for word in words[at : at + 4]):
            dimension, _, is_parametric, count = map(int, words[at : at + 4])
            at += 4 + count * (4 + dimension * is_parametric)
        if at != len(words):
            return False
    return True


def _unread(path: Path, data: bytes, has_groups: bool) -> Iterator[str]:
    if re.search(rb"\n\$Periodic\r?\n", data):
        yield f"{path.name} marks faces as periodic; that is not used, so no heat passes from one to the other"
    if not has_groups:
        names = re.findall(rb'\$ElementData\s+\d+\s+"(.*)"', data)
        yield from unused_label_warnings(path, [n.decode(errors="replace") for n in names], "in $ElementData")


def _late_names(data: bytes) -> bytes:
    """Of all that follows the cells, only the groups' names matter."""
    found = re.search(rb"(?s)\$PhysicalNames.*?\$EndPhysicalNames", data[data.rfind(b"$EndElements") :])
    return found[0] + b"\n" if found else b""


def _check_counts(data: bytes, is_version_4: bool, binary: bool) -> None:
    """Gmsh sets memory aside for as many items as the file announces."""
    for section in (b"Nodes", b"Elements"):
        if start := re.search(rb"\$" + section + rb"\r?\n", data):
            head = data[start.end() : start.end() + 100]
            numbers = struct.unpack("2Q", head[:16]) if binary and is_version_4 else head.split()
            check_count(int(numbers[is_version_4]), section.decode().lower())


def session_mesh() -> RawMesh:
    """The current model's mesh, with its physical groups."""
    tags, coordinates, _ = gmsh.model.mesh.getNodes(returnParametricCoord=False)
    by_type: dict[int, list[tuple[tuple[int, int], np.ndarray]]] = {}
    for entity in gmsh.model.getEntities():
        types, _, nodes = gmsh.model.mesh.getElements(*entity)
        for number, flat in zip(types, nodes, strict=True):
            by_type.setdefault(number, []).append((entity, flat))
    blocks, start = [], 0
    members: dict[tuple[int, int], list[np.ndarray]] = {}
    for number, parts in by_type.items():
        cell_type, order = _node_order(number)
        for (dimension, tag), flat in parts:
            count = len(flat) // len(order)
            for physical in gmsh.model.getPhysicalGroupsForEntity(dimension, tag):
                members.setdefault((dimension, abs(int(physical))), []).append(start + np.arange(count))
            start += count
        rows = places_of(np.concatenate([flat for _, flat in parts]), tags, "node")
        blocks.append(Elements(cell_type, rows.reshape(-1, len(order))[:, order]))
    groups = [
        Group(gmsh.model.getPhysicalName(*key).strip() or str(key[1]), np.concatenate(parts), (key[1],))
        for key, parts in sorted(members.items())
    ]
    return RawMesh(coordinates.reshape(-1, 3), blocks, groups)


def _node_order(number: int) -> tuple[str, np.ndarray]:
    """meshio's name for one of Gmsh's types, and Gmsh's nodes in VTK's order."""
    name, _, degree, size, local, corners = gmsh.model.mesh.getElementProperties(number)
    family = _FAMILIES.get(word := name.split()[0].lower(), word)
    if size == corners and family in SHAPES:
        return family, np.arange(size)
    shape = shape_of(f"{family}{size}" if degree == 2 else f"{family} of order {degree}")
    local = local.reshape(size, -1)
    wanted = np.array([local[among].mean(axis=0) for among in shape.between])
    return shape.name, np.linalg.norm(wanted[:, None] - local, axis=2).argmin(axis=1)
