"""From a CAD model to a mesh: conforming tetrahedra where the model allows them, and else the grid."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from typing import Literal

from ..cache.calls import cached
from ..errors import GeometryError, MachineError
from ..faces import face_table
from ..grid.dexels import Shells
from ..grid.lattice import Lattice, grid_lines, with_rays
from ..grid.locating import CellFinder
from ..grid.mesh import Grid, cut_grid
from ..grid.solids import Solid, bounds_of
from ..grid.tissue import Dent, tissue_solids
from ..names import INNER_AIR
from ..tagged import CutCells, CutFaces, TaggedMesh
from ..topology import FacetTable
from .assembly import Checked, checked, finished
from .cad_assembly import Assembly, CadModel, assemble_parts
from .cad_conforming import mesh_solids
from .cavities import empty_cavities
from .isolation import isolated
from .on_body import body_boxes
from .quality import region_volumes
from .raw import Group, Rank
from .reading import Reading
from .regions import listed, matching
from .sizing import MM, Sizing, split_refinement
from .solids import faithful_mesh
from .subdivision import refined

type Method = Literal["auto", "conforming", "grid"]

# Beyond these, "auto" takes the grid: faces of the model, tetrahedra, and the processor's seconds for making them.
_MOST_FACES, _MOST_TETRAHEDRA, _PATIENCE = 250, 90_000, 20
_SURVEY_REFINEMENT = 0.5
# A grid takes about 4 kB for each box while it is made.
MAX_BOXES, _MANY_BOXES = 2_000_000, 250_000
_NAMED_OVERLAPS = 4
_recent: dict[str, Checked | str] = {}
# All that a file in the cache may be made of.
_OF_TETRAHEDRA = TaggedMesh, FacetTable, Group, Rank
_OF_GRID = Grid, TaggedMesh, CutCells, CutFaces, CellFinder, Shells, Solid, Lattice


def mesh_cad(
    model: CadModel,
    reading: Reading,
    sizing: Sizing,
    method: Method = "auto",
    heated: Collection[str] = (),
    refinement: float = 1.0,
) -> TaggedMesh:
    """The route is chosen on the unrefined mesh, so that every refinement of a case takes the same.

    The grid is finer at the regions in `heated`.
    """
    assembly, reason = assemble_parts(model, reading), "the case asks for it"
    if method == "auto" and assembly.face_count > _MOST_FACES:
        reason = (
            f"the model has {assembly.face_count:,} faces, and tetrahedra are tried for up to {_MOST_FACES}"
        )
    elif method != "grid":
        # A case that sets the cells' size is granted the cells and the time that this takes.
        is_limited = method == "auto" and not sizing.cell_size
        times, factor = split_refinement(refinement)
        first = replace(sizing, most_cells=_MOST_TETRAHEDRA) if is_limited else sizing
        found = _tetrahedra(assembly, reading, first) if method == "auto" else None
        if method == "conforming" or (factor != 1 and not isinstance(found, str)):
            found = _tetrahedra(assembly, reading, replace(sizing, factor=factor))
            if isinstance(found, str):
                raise GeometryError(f'{found}; set method = "grid", or change `cell_size`')
        if isinstance(found, tuple):
            mesh, table, groups = found
            return refined(
                finished(mesh, table, groups, empty_cavities(mesh, table, reading).walls, reading), times
            )
        reason = str(found)

    grid = cached(_OF_GRID, _grid, assembly, reading, sizing, sorted(heated), refinement)
    mesh = _described(grid.mesh, assembly, reading, grid.mesh, method="grid", method_reason=reason)
    named = [Group(name, rows) for name, rows in grid.named.items()]
    return finished(mesh, face_table(mesh), named, grid.cavity_walls, reading)


def survey_cad(model: CadModel, reading: Reading, sizing: Sizing) -> TaggedMesh:
    """A coarse grid without surfaces, for its findings and its volumes."""
    assembly = assemble_parts(model, reading)
    mesh = _survey(assembly, reading, sizing)
    return _described(mesh, assembly, reading, mesh)


def _survey(assembly: Assembly, reading: Reading, sizing: Sizing) -> TaggedMesh:
    coarse = Sizing(tolerance=sizing.tolerance)
    return cached(_OF_GRID, _grid, assembly, reading, coarse, (), _SURVEY_REFINEMENT).mesh


def _grid(
    assembly: Assembly, reading: Reading, sizing: Sizing, heated: Collection[str], refinement: float
) -> Grid:
    device, body, tissue = assembly.solids, reading.body, []
    if body:
        is_dented = assembly.model.indent > 0 and bounds_of(device)[0, 2] < 0
        spans = [each.spans for each in body_boxes(body, bounds_of(device), "3d")]
        tissue = tissue_solids(body, spans, Dent(device) if is_dented else None)
    hot = [solid for solid in device if any(matching(name, [solid.name]) for name in heated)]
    windows = [each.box for each in reading.surfaces.values() if each.box]
    lines = grid_lines(
        device, body, bounds_of([*device, *tissue]), sizing.cell_size, hot, windows, refinement
    )
    if (count := math.prod(len(along) - 1 for along in lines)) > MAX_BOXES:
        raise GeometryError(
            f"a grid of {count:,} cells is over the limit of {MAX_BOXES:,}: raise `cell_size`, or lower mesh.refinement"
        )
    lattice = with_rays(lines, device, hot, 4 if count < _MANY_BOXES else 3)
    return cut_grid(device, tissue, lattice, reading.air, reading.fill, sizing.tolerance)


def _tetrahedra(assembly: Assembly, reading: Reading, sizing: Sizing) -> Checked | str:
    """The mesh, or why there is none. The last answers are kept, since a report asks for them several times."""
    key = repr((assembly.model, reading, sizing))
    if key not in _recent:
        while len(_recent) > 1:
            del _recent[next(iter(_recent))]
        try:
            _recent[key] = cached(_OF_TETRAHEDRA, _attempt, assembly, reading, sizing)
        except _PassingError as error:
            _recent[key] = str(error)
    return _recent[key]


class _PassingError(Exception):
    """A reason against tetrahedra that must not outlast this command."""


def _attempt(assembly: Assembly, reading: Reading, sizing: Sizing) -> Checked | str:
    """A reason is worth keeping where the grid takes over, since finding it out costs as much as a mesh."""
    survey = _survey(assembly, reading, sizing)
    try:
        return _conforming(assembly, reading, sizing, survey)
    except GeometryError as error:
        reason = f"tetrahedra cannot be used for {assembly.model.file.path.name}: {error}"
        if isinstance(error, MachineError) or math.isinf(sizing.most_cells):
            raise _PassingError(reason) from None
        return reason


def _conforming(assembly: Assembly, reading: Reading, sizing: Sizing, survey: TaggedMesh) -> Checked:
    file, seconds = assembly.model.file, _PATIENCE if math.isfinite(sizing.most_cells) else None
    placed = replace(assembly, model=replace(assembly.model, file=replace(file, path=file.path.absolute())))
    build = partial(mesh_solids, placed, replace(reading, fill=INNER_AIR in survey.region_names))
    raw = isolated("Gmsh failed", faithful_mesh, build, sizing, seconds=seconds)
    mesh, table, groups = checked(raw, MM, replace(reading, regions={}))
    # Boolean operations can fail without a word, so their result is held against the rays'.
    found, expected = region_volumes(mesh), region_volumes(survey)
    for name in assembly.regions:
        whole = sum(solid.volume for solid in assembly.solids if solid.name == name)
        if abs(found.get(name, 0.0) - expected.get(name, 0.0)) > 0.05 * whole:
            raise GeometryError(f"cutting the parts against each other changes the volume of {name!r}")
    return _described(mesh, assembly, reading, survey, method="conforming"), table, groups


def _overlap_text(winner: str, loser: str, volume_m3: float) -> str:
    volume = f"{float(f'{volume_m3 * 1e9:.3g}'):g} mm³"
    return (
        f"solids of {winner!r} share {volume}"
        if winner == loser
        else f"{winner!r} takes {volume} from {loser!r}"
    )


def _described(
    mesh: TaggedMesh, assembly: Assembly, reading: Reading, survey: TaggedMesh, **route: str
) -> TaggedMesh:
    """With the survey's findings, and warnings of what the overlaps have done."""
    warnings = [*mesh.warnings, *assembly.warnings]
    if covered := [name for name in assembly.regions if name not in mesh.region_names]:
        if chosen := [name for name in covered if name in reading.regions]:
            raise GeometryError(
                f"regions.{chosen[0]}: later entries take all of it; put the larger one first"
            )
        warnings.append(
            f"nothing is left of {listed(list(map(repr, covered)))}: other parts take its place, or it is too small"
        )
    if unsettled := [each for each in survey.findings["overlaps"] if each["winner"] not in reading.regions]:
        pairs = [_overlap_text(**each) for each in unsettled]
        more = (
            f", and there are {len(pairs) - _NAMED_OVERLAPS} smaller ones"
            if len(pairs) > _NAMED_OVERLAPS
            else ""
        )
        warnings.append(
            f"parts overlap, and the smaller part wins: {', '.join(pairs[:_NAMED_OVERLAPS])}{more}; to let a part "
            'win, list it under [geometry.regions] as name = "name"'
        )
    return replace(mesh, warnings=tuple(warnings), findings={**route, **survey.findings})
