"""`[sources]`: heat that is shared by several regions, or derived from something else."""

from typing import Annotated

from pydantic import model_validator

from ..errors import InputError
from ..inputs import units
from .base import Names, Section
from .drive import Drive
from .source_field import SourceField
from .varying import Rows, over_time


class Source(Section):
    """Heat in the regions in `on`, spread evenly or as a `field`.

    Attributes:
        power: The total power in those regions; a `field` is scaled to it.
        scale: A factor that multiplies the `field`.
    """

    on: Names
    power: Annotated[float | Rows | None, over_time(units.POWER)] = None
    power_density: Annotated[float | Rows | None, over_time(units.POWER_DENSITY)] = None
    drive: Drive | None = None
    field: SourceField | None = None
    scale: Annotated[float | Rows | None, over_time(units.FRACTION, "not negative")] = None

    @model_validator(mode="after")
    def _given_one_way(self) -> "Source":
        if self.field is None:
            if self.scale is not None:
                raise InputError("`scale` needs a `field`")
            self.exactly_one("power", "power_density", "drive", "field")
        elif self.power_density is not None or self.drive or None not in (self.power, self.scale):
            raise InputError("a `field` goes alone, or with one of `power` and `scale`")
        return self
