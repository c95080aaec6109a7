"""`kind = "blocks"`: boxes and cylinders, of which later ones cut earlier ones."""

from collections.abc import Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from ... import geometries
from ...errors import InputError
from ..base import Coordinate, Length
from .own import MaybeFlat, Solids, Spans

MAX_BLOCKS = 1000


class Block(Spans):
    """A box by its spans; with a `radius`, a cylinder along its one span, or in 2D a disc.

    Attributes:
        centre: Along the two axes that have no span, in the order x, y, z.
        hole: Whether it only takes away.
    """

    name: str
    material: str | None = None
    radius: Length | None = None
    centre: tuple[Coordinate, Coordinate] | None = None
    hole: bool = False

    @model_validator(mode="after")
    def _has_a_size(self) -> Self:
        if flat := [axis for axis, (low, high) in self.by_axis.items() if low == high]:
            raise InputError(f"{self.name!r} has no size along {'xyz'[flat[0]]}; give two different ends")
        if self.centre and not self.radius:
            raise InputError("`centre` needs a `radius`")
        if self.hole and self.material:
            raise InputError(f"{self.name!r} is a hole, so it has no material")
        return self

    def round_axes(self, dimension: int) -> tuple[int, ...]:
        return tuple(axis for axis in range(dimension) if axis not in self.by_axis)

    def spans(self, dimension: int) -> tuple[tuple[float, float], ...]:
        """Those of the box around it."""
        radius, across = self.radius or 0.0, self.round_axes(dimension)
        if len(across) != (2 if radius else 0) or any(axis >= dimension for axis in self.by_axis):
            ways = {
                2: "`x` and `y`, or for a disc only `radius` and `centre`",
                3: "`x`, `y` and `z`, or for a cylinder `radius` and one of them; for 2D, set `symmetry`",
            }
            raise InputError(f"in this {dimension}D model, the block {self.name!r} needs {ways[dimension]}")
        middles = zip(across, self.centre or (0.0, 0.0), strict=False)
        spans = self.by_axis | {axis: (middle - radius, middle + radius) for axis, middle in middles}
        return tuple(spans[axis] for axis in range(dimension))

    def shape(self, dimension: int) -> "geometries.Block":

        return geometries.Block(self.name, self.spans(dimension), self.round_axes(dimension), self.hole)


def check_blocks(blocks: Sequence[Block], dimension: int) -> None:
    if len(blocks) > MAX_BLOCKS:
        raise InputError(f"{len(blocks):,} blocks are over the limit of {MAX_BLOCKS:,}; use a CAD file")
    materials = block_materials(blocks)
    for block in blocks:
        block.spans(dimension)
        twins = [other for other in blocks if other.name == block.name]
        if block.material not in (None, materials.get(block.name)) or any(
            o.hole != block.hole for o in twins
        ):
            raise InputError(
                f"parts named {block.name!r} form one region, but differ in material; rename one"
            )


def block_materials(blocks: Sequence[Block]) -> dict[str, str]:
    return {block.name: block.material for block in blocks if block.material}


class BlocksGeometry(Solids, MaybeFlat):
    blocks: Annotated[tuple[Block, ...], Field(min_length=1)]

    @property
    def dimension(self) -> int:
        return 3 if self.symmetry == "3d" else 2

    @model_validator(mode="after")
    def _blocks_fit(self) -> Self:
        check_blocks(self.blocks, self.dimension)
        if all(block.hole for block in self.blocks):
            raise InputError("all blocks are holes; add one that is not")
        for block in self.blocks:
            is_ball = block.radius and not (block.centre and block.centre[0])
            if block.spans(self.dimension)[0][0] < 0 and self.symmetry == "axisymmetric" and not is_ball:
                raise InputError(
                    f"x is the radius, but {block.name!r} reaches a negative radius; start it at 0"
                )
        return self

    def mesh(self, refinement: float) -> "geometries.TaggedMesh":

        shapes = [each.shape(self.dimension) for each in self.blocks]
        return geometries.mesh_blocks(shapes, self.reading(), geometries.Sizing(self.cell_size), refinement)

    def materials(self) -> dict[str, str]:
        return block_materials(self.blocks) | super().materials()
