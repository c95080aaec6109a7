"""`kind = "wearable"`: the layered body, bare or with a module on or in it."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from ... import geometries
from ..base import Coordinate, Length, LengthOrZero, Section
from .base import Geometry
from .body import Body, Layer
from .transducer import Part


class Component(Layer):
    """A layer inside the shell; with `size`, one or more blocks in that layer."""

    size: tuple[Length, Length] | None = None
    at: Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=1)] = ((0.0, 0.0),)


class Shell(Section):
    thickness: Length
    material: str


class Module(Section):
    width: Length
    height: Length
    shell: Shell
    layers: Annotated[tuple[Component, ...], Field(min_length=1)]
    fill: str = "air"
    depth: LengthOrZero | None = None


class WearableGeometry(Geometry):
    body: Body
    module: Module | None = None
    clothing: Part | None = None

    def mesh(self, refinement: float) -> "geometries.TaggedMesh":
        module = None
        if given := self.module:
            parts = tuple(
                geometries.Component(part.name, part.thickness, part.size, part.at) for part in given.layers
            )
            module = geometries.Module(given.width, given.height, given.shell.thickness, parts, given.depth)
        clothing = self.clothing.thickness if self.clothing else 0.0
        return geometries.Wearable(self.body.shape(), module, clothing).mesh(refinement)

    def materials(self) -> dict[str, str]:
        materials = {"clothing": self.clothing.material} if self.clothing else {}
        if self.module:
            materials |= {"shell": self.module.shell.material, "fill": self.module.fill}
            materials |= {part.name: part.material for part in self.module.layers}
        return materials | self.body.materials()

    def groups(self, regions: Sequence[str] = ()) -> dict[str, tuple[str, ...]]:
        groups = {"tissue": tuple(self.body.materials())}
        if self.module:
            groups["module"] = ("shell", "fill", *(part.name for part in self.module.layers))
        return groups

    def upwards(self) -> str:
        return "y"

    def layered_body(self) -> Body:
        return self.body
