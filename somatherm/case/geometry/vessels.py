"""`kind = "catheter"` and `kind = "channel"`. Sizes that are left out take the builder's defaults."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import PositiveInt

from ... import geometries
from ...inputs import units
from ..base import Coordinate, Length, choice, quantity
from .base import Geometry


def _given(geometry: Geometry) -> dict[str, Any]:
    return {key: value for key, value in vars(geometry).items() if key != "kind" and value is not None}


class CatheterGeometry(Geometry):
    vessel_diameter: Length | None = None
    rod_diameter: Length | None = None
    cap_diameter: Length | None = None
    cap_length: Length | None = None
    cap_thickness: Length | None = None
    wall_thickness: Length | None = None
    tissue_thickness: Length | None = None
    upstream: Length | None = None
    downstream: Length | None = None
    bend_length: Length | None = None
    offset: Coordinate = 0.0
    tilt: Annotated[float, quantity(units.ANGLE)] = 0.0
    bench: bool = False
    always_3d: bool = False

    def shape(self) -> "geometries.Catheter":

        return geometries.Catheter(**_given(self))

    def mesh(self, refinement: float) -> "geometries.TaggedMesh":
        return self.shape().mesh(refinement)

    def groups(self, regions: Sequence[str] = ()) -> dict[str, tuple[str, ...]]:
        return {"tip": ("cap", "core")} if not self.bench else {}


class ChannelGeometry(Geometry):
    fins: Annotated[Literal["none", "carpet", "bundles"], choice("none", "carpet", "bundles")] = "none"
    length: Length | None = None
    width: Length | None = None
    depth: Length | None = None
    port_width: Length | None = None
    chip_length: Length | None = None
    chip_width: Length | None = None
    base_thickness: Length | None = None
    cover_thickness: Length | None = None
    heater_length: Length | None = None
    heater_width: Length | None = None
    patch_length: Length | None = None
    patch_width: Length | None = None
    fin_height: Length | None = None
    bundle_diameter: Length | None = None
    rows: PositiveInt | None = None
    columns: PositiveInt | None = None
    fin_material: str | None = None

    def mesh(self, refinement: float) -> "geometries.TaggedMesh":

        return geometries.Channel(
            **{key: value for key, value in _given(self).items() if key != "fin_material"}
        ).mesh(refinement)

    def materials(self) -> dict[str, str]:
        """The nanotubes' comes from here, so that one case serves with and without them."""
        return {"nanotubes": self.fin_material} if self.fin_material else {}

    def groups(self, regions: Sequence[str] = ()) -> dict[str, tuple[str, ...]]:
        return {"channel": ("coolant", "nanotubes")}
