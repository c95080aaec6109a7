"""`field` in `[sources.NAME]`: heat that another program has computed."""

from typing import Any

from pydantic import field_validator, model_validator

from ..errors import InputError
from ..inputs import units
from .base import File, Section
from .geometry.own import LengthUnit

VTK_ENDINGS = (".vtu", ".vti", ".vtr", ".vts", ".vtk")


class SourceField(Section):
    """A VTK file, or a table with the columns x, y, z and the values.

    Attributes:
        name: The array or column to read, if there are several.
        unit: The unit of a VTK file's values, like "W/m^3" or "W/kg".
    """

    file: File
    name: str | None = None
    unit: str | None = None
    length_unit: LengthUnit | None = None
    sheet: str | None = None

    @property
    def is_vtk(self) -> bool:
        return self.file.path.suffix.lower() in VTK_ENDINGS

    @model_validator(mode="before")
    @classmethod
    def _file_alone(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str) else value

    @field_validator("unit")
    @classmethod
    def _is_heat(cls, text: str) -> str:
        if not any(map(units.parse_unit(text).measures, (units.POWER_DENSITY, units.SPECIFIC_POWER))):
            raise InputError(f'{text!r} is no power per volume or per mass; write it like "W/m^3" or "W/kg"')
        return text

    @model_validator(mode="after")
    def _has_units(self) -> "SourceField":
        if self.is_vtk and not (self.unit and self.length_unit):
            raise InputError(
                'a VTK file has no units; write { file = "...", unit = "W/m^3", length_unit = "mm" }'
            )
        if not self.is_vtk and (self.unit or self.length_unit):
            raise InputError('a table gives its units in its header, like "x [mm]"; remove them here')
        return self
