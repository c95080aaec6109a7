"""What the three kinds for a user's own device share: regions, surfaces and symmetry."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from ... import geometries
from ...errors import InputError
from ...geometries import INNER_AIR
from ...inputs import units
from ...inputs.names import find_name, match_name
from ..base import Fraction, Length, Names, Section, choice
from .base import Geometry
from .body import Body

_SIDES = [f"{axis}_{end}" for axis in "xyz" for end in ("min", "max")]


def _span(value: Any) -> tuple[float, float]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise InputError('needs its two ends, like ["0 mm", "5 mm"]')
    low, high = (units.to_si(end, units.LENGTH) for end in value)
    if low > high:
        raise InputError(f"{value[0]!r} lies beyond {value[1]!r}; give the lower end first")
    return low, high


def length_unit(value: Any) -> float:
    if not isinstance(value, str) or not (unit := units.parse_unit(value)).measures(units.LENGTH):
        raise InputError(f'{value!r} is no unit of length; write "m", "mm", "um" or "inch"')
    return unit.factor


Span = Annotated[tuple[float, float], PlainValidator(_span)]
LengthUnit = Annotated[float, PlainValidator(length_unit)]
Side = Annotated[str, PlainValidator(lambda value: match_name(str(value), _SIDES, "side"))]


class Spans(Section):
    x: Span | None = None
    y: Span | None = None
    z: Span | None = None

    @property
    def by_axis(self) -> dict[int, tuple[float, float]]:
        return {axis: span for axis, span in enumerate((self.x, self.y, self.z)) if span}


class Surface(Section):
    """`[geometry.surfaces.NAME]`: the faces that meet every condition given."""

    group: Names = ()
    exposed: Names = ()
    between: Names = ()
    side: Side | None = None
    box: Spans | None = None

    @model_validator(mode="after")
    def _chooses_something(self) -> Self:
        if not (self.group or self.exposed or self.between or self.side or (self.box and self.box.by_axis)):
            raise InputError(
                'give `group`, `exposed`, `between`, `side` or `box`; exposed = "*" is all the outside'
            )
        if self.between and (len(self.between) != 2 or self.exposed):
            raise InputError('`between` needs two regions, like ["chip", "case"], and goes without `exposed`')
        return self

    def selection(self) -> "geometries.Selection":

        return geometries.Selection(
            self.group, self.exposed, self.between, self.side, self.box.by_axis if self.box else None
        )


class OutsideAir(Section):
    """`[geometry.outside_air]`: which air belongs to the room.

    Attributes:
        openness: The least share of all directions that must lead to the room.
        channel: The least width of a straight channel, open at both ends, that counts whatever it sees.
    """

    openness: Fraction = 0.1
    channel: Length = 1e-3


Fill = Annotated[Literal["air", "none"], choice("air", "none")]


class OwnGeometry(Geometry):
    surfaces: dict[str, Surface] = {}
    outside_air: OutsideAir = OutsideAir()
    fill: Fill = "none"

    def reading(self, **more: Any) -> "geometries.Reading":

        body = self.layered_body()
        return geometries.Reading(
            surfaces={name: surface.selection() for name, surface in self.surfaces.items()},
            body=body.shape() if body else None,
            air=geometries.AirRule(self.outside_air.openness, self.outside_air.channel),
            fill=self.fill == "air",
            **more,
        )

    def materials(self) -> dict[str, str]:
        return {INNER_AIR: "air"} if self.fill == "air" else {}


class MaybeFlat(OwnGeometry):
    """A geometry that may be 2D."""

    symmetry: Annotated[Literal["3d", "planar", "axisymmetric"], choice("3d", "planar", "axisymmetric")] = (
        "3d"
    )
    depth: Length | None = None

    @model_validator(mode="after")
    def _depth_goes_with_planar(self) -> Self:
        if self.symmetry == "planar" and self.depth is None:
            raise InputError('a planar model needs `depth`, its extent out of the plane, like "10 mm"')
        if self.symmetry != "planar" and self.depth is not None:
            raise InputError('`depth` needs symmetry = "planar"')
        return self

    def reading(self, **more: Any) -> "geometries.Reading":
        return super().reading(symmetry=self.symmetry, depth=self.depth or 1.0, **more)


class Solids(OwnGeometry):
    """Solids that are meshed here, and may be on or in the body.

    Attributes:
        cell_size: The largest cell in the device.
    """

    body: Body | None = None
    cell_size: Length | None = None

    def materials(self) -> dict[str, str]:
        return super().materials() | (self.body.materials() if self.body else {})

    def groups(self, regions: Sequence[str] = ()) -> dict[str, tuple[str, ...]]:
        tissue = tuple(self.body.materials()) if self.body else ()
        groups = {
            "tissue": tissue,
            "parts": tuple(name for name in regions if name not in (*tissue, INNER_AIR)),
        }
        return {
            name: members
            for name, members in groups.items()
            if members and not find_name(name, self.surfaces)
        }

    def layered_body(self) -> Body | None:
        return self.body
