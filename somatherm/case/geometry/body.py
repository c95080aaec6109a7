"""`[geometry.body]`: layers of tissue from the skin inwards."""

from typing import Annotated

from pydantic import Field, model_validator

from ... import geometries
from ...errors import InputError
from ...inputs import units
from ..base import Length, Section, quantity


class Layer(Section):
    name: str
    thickness: Length
    material: str


class Body(Section):
    """A slab of the body.

    Attributes:
        margin: How far the slab reaches beyond the device on each side.
        total_metabolism: With `volume`, the whole body's. The slab's share leaves through the bare
            skin, and the last layer makes what the others do not.
    """

    layers: Annotated[tuple[Layer, ...], Field(min_length=1)]
    margin: Length = 0.08
    total_metabolism: Annotated[float | None, quantity(units.POWER, "not negative")] = None
    volume: Annotated[float | None, quantity(units.VOLUME, "positive")] = None
    skin_covered: bool = False

    @model_validator(mode="after")
    def _metabolism_is_complete(self) -> "Body":
        if (self.total_metabolism is None) != (self.volume is None):
            raise InputError('`total_metabolism` and `volume` go together, like "80 W" and "70 L"')
        return self

    @property
    def metabolic_flux(self) -> float | None:
        """The slab's share of the total metabolism, for each square metre of skin."""
        if self.total_metabolism is None or self.volume is None:
            return None
        return self.total_metabolism / self.volume * sum(layer.thickness for layer in self.layers)

    def materials(self) -> dict[str, str]:
        return {layer.name: layer.material for layer in self.layers}

    def shape(self, above: bool = False) -> "geometries.LayeredBody":
        layers = tuple(geometries.Layer(layer.name, layer.thickness) for layer in self.layers)
        return geometries.LayeredBody(layers, self.margin, above)
