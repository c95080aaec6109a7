"""`kind = "transducer"`."""

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from ... import geometries
from ..base import Length, LengthOrZero, Section, choice
from .base import Geometry
from .body import Body, Layer


class Part(Section):
    """A part that a thickness of zero leaves out."""

    thickness: LengthOrZero
    material: str


class Paste(Section):
    thickness: Length
    material: str


class Casing(Section):
    width: Length
    length: Length
    height: Length
    setback: LengthOrZero = 0.0
    material: str


class TransducerGeometry(Geometry):
    symmetry: Annotated[Literal["3d", "planar"], choice("3d", "planar")] = "3d"
    width: Length
    length: Length
    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    core: str = "core"
    paste: Paste
    backing_bar: Part | None = None
    backing: Part | None = None
    casing: Casing
    body: Body | None = None

    def mesh(self, refinement: float) -> "geometries.TaggedMesh":
        casing = self.casing
        return geometries.Transducer(
            width=self.width,
            length=self.length,
            layers=tuple(geometries.Layer(layer.name, layer.thickness) for layer in self.layers),
            core=self.core,
            paste=self.paste.thickness,
            backing_bar=self.backing_bar.thickness if self.backing_bar else 0.0,
            backing=self.backing.thickness if self.backing else 0.0,
            casing=geometries.Casing(casing.width, casing.length, casing.height, casing.setback),
            body=self.body.shape(above=True) if self.body else None,
            section=self.symmetry == "planar",
        ).mesh(refinement)

    def materials(self) -> dict[str, str]:
        parts = {
            "paste": self.paste,
            "backing_bar": self.backing_bar,
            "backing": self.backing,
            "casing": self.casing,
        }
        return (
            {name: part.material for name, part in parts.items() if part}
            | {layer.name: layer.material for layer in self.layers}
            | (self.body.materials() if self.body else {})
        )

    def groups(self, regions: Sequence[str] = ()) -> dict[str, tuple[str, ...]]:
        tissue = {"tissue": tuple(self.body.materials())} if self.body else {}
        return {"stack": tuple(layer.name for layer in self.layers), **tissue}

    def layered_body(self) -> Body | None:
        return self.body
