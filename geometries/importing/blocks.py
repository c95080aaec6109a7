"""Boxes and cylinders, of which later ones cut earlier ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import gmsh
import numpy as np

from ..errors import GeometryError
from ..faces import in_space
from ..grading import Grading
from ..layered import Box, check_names, mesh_boxes
from ..session import gmsh_session
from ..tagged import Floats, TaggedMesh
from .assembly import assemble
from .cavities import FREE_SPACE
from .isolation import isolated
from .on_body import body_boxes
from .raw import Elements, Group, RawMesh
from .reading import Reading
from .regions import cells_of
from .sizing import MM, Entity, Sizing, split_refinement
from .solids import add_body, add_box, add_free_space, faithful_mesh, fragment, mesh_pieces
from .subdivision import refined

# By dimension: cells along the device, the thinnest cell as a share of its block, and their growth.
_GRID = {2: (16, 1 / 200, 0.4), 3: (6, 1 / 30, 0.9)}


@dataclass(frozen=True)
class Block:
    """A box, or the cylinder or disc that fills that box.

    Attributes:
        name: Blocks of one name form one region.
        round_axes: The two axes across a cylinder or disc.
        hole: Whether it only takes away.
    """

    name: str
    spans: tuple[tuple[float, float], ...]
    round_axes: tuple[int, ...] = ()
    hole: bool = False


def mesh_blocks(
    blocks: Sequence[Block], reading: Reading, sizing: Sizing, refinement: float = 1.0
) -> TaggedMesh:
    """Boxes alone get a graded grid, in which thin layers are cheap; with a round block, curved simplices."""
    check_names(
        [*dict.fromkeys(block.name for block in blocks), *(reading.body.names if reading.body else [])]
    )
    if not any(block.round_axes for block in blocks):
        return assemble(_grid(blocks, reading, sizing, refinement), 1.0, reading, may_tie=False)
    times, factor = split_refinement(refinement)
    trouble = "cannot mesh the blocks; avoid round blocks that only graze others, or change `cell_size`"
    raw = isolated(
        trouble, faithful_mesh, partial(_simplices, blocks, reading), replace(sizing, factor=factor)
    )
    return refined(assemble(raw, MM, reading, may_tie=False), times)


def _bounds(blocks: Sequence[Block]) -> Floats:
    spans = np.array([block.spans for block in blocks if not block.hole])
    return np.array([spans[:, :, 0].min(axis=0), spans[:, :, 1].max(axis=0)])


def _grid(blocks: Sequence[Block], reading: Reading, sizing: Sizing, refinement: float) -> RawMesh:
    bounds, body = _bounds(blocks), reading.body
    layers = body_boxes(body, bounds, reading.symmetry) if body else []
    boxes = list(layers)
    windows = [each.box for each in reading.surfaces.values() if each.box]
    for block in blocks:
        # A block's part within a surface's box puts grid lines on the edges of that surface.
        boxes += [Box(block.name, block.spans), *(Box(block.name, _within(block, box)) for box in windows)]
    gradings = []
    across, thinnest, growth = _GRID[bounds.shape[1]]
    for axis, extent in enumerate(bounds[1] - bounds[0]):
        largest = sizing.cell_size or extent / across
        fine: dict[float, float] = {}
        for box in boxes[len(layers) :]:
            sides = np.ptp(box.spans, axis=1)
            if sides.min() > 0:
                size = min(max(sides.min() / across * 2, thinnest * sides[axis]), largest)
                fine |= {end: min(size, fine.get(end, size)) for end in box.spans[axis]}
        if body:
            fine = (
                dict.fromkeys(
                    np.linspace(bounds[0, axis], bounds[1, axis], int(min(extent / largest, 1000)) + 2),
                    largest,
                )
                | fine
            )
            largest = max(
                largest, (body.depth if axis == bounds.shape[1] - 1 else body.margin) / across * 1.5
            )
        gradings.append(Grading(largest, fine, growth))
    grid = mesh_boxes(
        boxes, gradings, lambda faces: {}, refinement=refinement, rest=FREE_SPACE if reading.fill else None
    )
    holes = {block.name for block in blocks if block.hole}
    kept = reading.fill | ~cells_of(grid, holes)
    names = [FREE_SPACE if name in holes else name for name in grid.region_names]
    groups = [
        Group(name, np.flatnonzero(grid.cell_regions[kept] == index)) for index, name in enumerate(names)
    ]
    blocks_first = groups[len(layers) :] + groups[: len(layers)]
    return RawMesh(in_space(grid.points), [Elements(grid.cell_type, grid.cells[kept])], blocks_first)


def _within(block: Block, box: Mapping[int, tuple[float, float]]) -> list[tuple[float, float]]:
    clipped = (np.clip(box.get(axis, span), *span) for axis, span in enumerate(block.spans))
    return [(float(low), float(high)) for low, high in clipped]


def _simplices(blocks: Sequence[Block], reading: Reading, sizing: Sizing) -> RawMesh:
    with gmsh_session():
        solids = [add_block(block, reading.symmetry == "axisymmetric") for block in blocks]
        device = [solid for solid, block in zip(solids, blocks, strict=True) if not block.hole]
        layers = add_body(reading.body, device, reading.symmetry)
        around = [add_free_space(device, reading)] if reading.fill else []
        pieces = fragment([*solids, *layers, *around], sizing)
        names = [block.name for block in blocks] + (reading.body.names if reading.body else [])
        owners: dict[int, str] = {}
        for index in (*range(len(solids), len(names)), *range(len(solids))):
            owners |= dict.fromkeys(pieces[index], names[index])
        if lost := [name for name in names if name not in owners.values()]:
            raise GeometryError(f"nothing is left of {lost[0]!r}: later parts cover it")
        holes = {block.name for block in blocks if block.hole}
        ordered = sorted(owners.items(), key=lambda item: names.index(item[1]))
        kept = {tag: name for tag, name in ordered if name not in holes}
        free = [tag for tag in (*owners, *pieces[-1]) if tag not in kept] if reading.fill else []
        return mesh_pieces(kept | dict.fromkeys(free, FREE_SPACE), reading.body, sizing)


def add_block(block: Block, is_axisymmetric: bool = False) -> Entity:
    if not block.round_axes:
        return add_box(block.spans)
    low, high = np.transpose(block.spans) / MM
    is_round = np.isin(range(len(low)), block.round_axes)
    start, radius = np.where(is_round, (low + high) / 2, low), (high - low)[is_round][0] / 2
    if len(low) == 2:
        disc = 2, gmsh.model.occ.addDisk(*start, 0, radius, radius)
        if is_axisymmetric and low[0] < 0:  # A disc on the axis is a ball, of which half is drawn.
            half = 2, gmsh.model.occ.addRectangle(0, low[1] - radius, 0, 2 * radius, 4 * radius)
            disc = gmsh.model.occ.intersect([disc], [half])[0][0]
        return disc
    return 3, gmsh.model.occ.addCylinder(*start, *np.where(is_round, 0, high - low), radius)
