"""STEP and BREP files, with their own units and the names of their parts, read as facets."""

import contextlib
import functools
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import gmsh
import numpy as np

from ..cache.calls import cached
from ..errors import GeometryError
from ..faces import area_vectors
from ..grid.solids import Solid
from ..session import gmsh_session, session_nodes
from .body_names import NO_NAME, Outline, body_names, part_names
from .face_names import named_faces, paint_names
from .isolation import isolated
from .mesh_files import CAD_ENDINGS, check_file
from .raw import Decoder
from .regions import listed
from .sizing import MM, Entity

MAX_SOLIDS = 5000
# How far facets may lie from a curved face: as a share of the model's size, and as an angle between them.
_DEFLECTION, _ANGLE = 1.2e-4, 0.5
_MATERIAL = re.compile(r" &[^&]*& [\d.e+-]+$")


@dataclass(frozen=True)
class CadFile:
    """A CAD file.

    Attributes:
        unit: In metres, for a file that gives none.
        version: Changes with the file's content.
        coarseness: A factor on how far facets may lie from curved faces.
    """

    path: Path
    decode: Decoder
    unit: float | None = None
    version: str = ""
    coarseness: float = 1.0

    @property
    def is_step(self) -> bool:
        return self.path.suffix.lower() in (".step", ".stp")


@dataclass(frozen=True)
class Contents:
    """A file's solids as facets, in its own coordinates.

    Attributes:
        face_counts: Of each solid.
        unlabelled: The numbers of those that are not a part of their own, so that Gmsh gives them no name.
    """

    solids: list[Solid]
    face_counts: list[int]
    unlabelled: set[int]
    warnings: list[str]


@dataclass(frozen=True)
class Loaded:
    """A file in Gmsh's model. A solid without a name has an empty one."""

    solids: list[Entity]
    names: list[str]
    named_faces: dict[Entity, str]
    warnings: list[str]
    text: str = field(repr=False)


def read_cad(file: CadFile) -> Contents:
    check_file(file.path, CAD_ENDINGS)
    return _read_once(file, file.path.absolute(), file.path.stat().st_mtime_ns)


@functools.lru_cache(maxsize=2)
def _read_once(file: CadFile, path: Path, modified: int) -> Contents:
    return cached((Contents, Solid), _read_isolated, replace(file, path=path))


def _read_isolated(file: CadFile) -> Contents:
    return isolated(f"cannot read {file.path.name}: it is damaged; export or copy it again", _read, file)


def _read(file: CadFile) -> Contents:
    with gmsh_session():
        loaded = load(file)
        faces = [gmsh.model.getBoundary([solid], False, False) for solid in loaded.solids]
        unnamed = {
            number: Outline.of(len(faces[number - 1]), _vertices([solid]))
            for number, (solid, name) in enumerate(zip(loaded.solids, loaded.names, strict=True), start=1)
            if not name
        }
        found = {}
        with contextlib.suppress(LookupError, ValueError):  # Odd entities cost the bodies only their names.
            found = body_names(loaded.text, unnamed, set(loaded.names)) if unnamed and file.is_step else {}
        volumes = [abs(gmsh.model.occ.getMass(*solid)) for solid in loaded.solids]
        # Boxes around curved faces can be far too large, and vertices too few; volumes are neither.
        size = max(np.ptp(_vertices(loaded.solids), axis=0).max(), sum(volumes) ** (1 / 3))
        deflection = file.coarseness * _DEFLECTION * min(size, 8 * sum(volumes) ** (1 / 3))
        gmsh.option.setNumber("Mesh.StlLinearDeflectionRelative", 0)
        gmsh.option.setNumber("Mesh.StlLinearDeflection", deflection)
        gmsh.option.setNumber("Mesh.StlAngularDeflection", _ANGLE * file.coarseness**0.5)
        gmsh.model.mesh.importStl()
        points, rows = session_nodes()
        solids = []
        for number, (name, own, volume) in enumerate(zip(loaded.names, faces, volumes, strict=True), start=1):
            facets = [
                MM * points[rows[gmsh.model.mesh.getElementsByType(2, tag)[1]]].reshape(-1, 3, 3)
                for _, tag in own
            ]
            counts = [len(each) for each in facets]
            labels = np.repeat([loaded.named_faces.get(face, "") for face in own], counts)
            solids.append(
                Solid(
                    name=name or found.get(number, f"part_{number}"),
                    triangles=np.concatenate([np.empty((0, 3, 3)), *facets]),
                    volume=volume * MM**3,
                    slack=np.repeat([0.0 if _is_flat(each) else deflection * MM for each in facets], counts),
                    number=number,
                    named={str(label): labels == label for label in np.unique(labels) if label},
                    fault="" if sum(counts) and volume > 0 else "has no volume",
                )
            )
        warnings = list(loaded.warnings)
        if sheets := len(gmsh.model.getEntities(2)) - len({face for own in faces for face in own}):
            which = _parts_without_solids(loaded.text, solids)
            warnings.append(f"{sheets} face(s) of {file.path.name} close no solid and are left out; {which}")
        return Contents(solids, [len(own) for own in faces], set(unnamed), warnings)


def _parts_without_solids(text: str, solids: list[Solid]) -> str:
    lost = set[str]()
    with contextlib.suppress(LookupError, ValueError):
        lost = part_names(text) - {
            name for each in solids for name in (each.name, each.name.rpartition("/")[0])
        }
    return f"look at {listed(sorted(map(repr, lost)))}" if lost else "a part may be missing"


def _vertices(solids: list[Entity]) -> np.ndarray:
    corners = set(gmsh.model.getBoundary(solids, False, False, True))
    return np.array([gmsh.model.getValue(*corner, []) for corner in corners] or [[0.0] * 3])


def _is_flat(triangles: np.ndarray) -> bool:
    normals = area_vectors(triangles)
    return bool(np.linalg.norm(normals.sum(axis=0)) >= (1 - 1e-10) * np.linalg.norm(normals, axis=1).sum())


def load(file: CadFile) -> Loaded:
    """Read the file into the current session, in millimetres."""
    text, scale = _checked_text(file)
    text, face_names = paint_names(text)
    # Under a plain name, which every system's OpenCASCADE can open.
    copy = Path("part.step" if file.is_step else "part.brep")
    copy.write_text(text, encoding="utf-8")
    slashed = re.findall(r"PRODUCT\s*\(\s*'[^']*'\s*,\s*'([^']*/[^']*)'", text)
    gmsh.option.setString("Geometry.OCCTargetUnit", "MM")
    gmsh.option.setNumber("Geometry.OCCScaling", scale)
    try:
        gmsh.model.occ.importShapes(copy.name, highestDimOnly=False)
    except Exception:
        raise GeometryError(f"{file.path.name} is damaged or cut short; export or copy it again") from None
    gmsh.model.occ.synchronize()
    if not (solids := gmsh.model.getEntities(3)):
        raise GeometryError(f"{file.path.name} holds no solid, only faces or curves; export closed solids")
    if len(solids) > MAX_SOLIDS:
        raise GeometryError(
            f"{len(solids):,} solids are over the limit of {MAX_SOLIDS:,}; simplify the model"
        )
    names = [_last_name(_label(solid, slashed)) for solid in solids]
    parts = {solid: name or str(solid) for solid, name in zip(solids, names, strict=True)}
    return Loaded(solids, names, *named_faces(face_names, parts), text)


def _label(entity: Entity, slashed: list[str]) -> list[str]:
    """The names from the assembly down. Gmsh joins them with slashes, and appends the part's material."""
    label = gmsh.model.getEntityName(*entity)
    for name in slashed:
        label = label.replace(name, name.replace("/", "\0"))
    return [_MATERIAL.sub("", word).replace("\0", "/").strip() for word in label.split("/")]


def _last_name(label: list[str]) -> str:
    return next((word for word in reversed(label) if not NO_NAME.fullmatch(word)), "")


def _checked_text(file: CadFile) -> tuple[str, float]:
    """The file's text, and the factor that brings it to millimetres."""
    name, text = file.path.name, file.decode(file.path.read_bytes())
    if file.is_step:
        if "ISO-10303-21" not in text[:1000]:
            raise GeometryError(f"{name} is no STEP file, which starts with ISO-10303-21; export it again")
        if "END-ISO-10303-21" not in text[-1000:]:
            raise GeometryError(f"{name} is cut short; export or copy it again")
        if re.search(r"=\s*DOCUMENT_FILE\s*\(\s*'[^']*\.ste?p'", text, re.IGNORECASE):
            raise GeometryError(f"{name} refers to parts in other files; export the assembly as one file")
    elif "CASCADE Topology" not in text[:1000]:
        raise GeometryError(f"{name} is no BREP file of OpenCASCADE; export it again, or as STEP")
    elif "Open CASCADE Topology" in text[:1000]:
        raise GeometryError(f"{name} is a binary BREP file; export it as text, or as STEP")
    else:  # OpenCASCADE compares whole lines.
        text = "".join(f"{line.rstrip()}\n" for line in text.splitlines())
    has_unit = file.is_step and "LENGTH_UNIT" in text
    if has_unit and file.unit is not None:
        raise GeometryError(f"{name} gives its own unit; remove `unit`")
    if not has_unit and file.unit is None:
        raise GeometryError(f'{name} does not say what its unit is; add, for example, unit = "mm"')
    return text, (file.unit or MM) / MM
