"""`kind = "mesh"`: a mesh file or a label image."""

from collections.abc import Collection
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import AfterValidator, PlainValidator, model_validator

from ...errors import InputError
from ...inputs.text import decode
from ..base import File, Names
from .own import LengthUnit, MaybeFlat, Spans

if TYPE_CHECKING:
    from ....geometries import TaggedMesh

_NO_UNIT = '`unit` is missing; give the unit of the file\'s coordinates, like unit = "mm"'


class Ordered(dict[str, tuple[str, ...]]):
    """`[geometry.regions]`. Later entries win, so two tables in another order are not equal."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, dict) and list(self.items()) == list(other.items())

    def __ne__(self, other: object) -> bool:
        return not self == other


Regions = Annotated[dict[str, Names], AfterValidator(lambda table: Ordered(table))]


def _labels(value: Any) -> tuple[int, ...]:
    items = value if isinstance(value, list | tuple) else [value]
    if not all(type(item) is int for item in items):
        raise InputError("needs a whole number or a list of them, like 0, [0, 9] or []")
    return tuple(items)


def _factor(value: Any) -> int:
    if type(value) not in (int, float) or value not in range(1, 1001):
        raise InputError("needs a whole number from 1 to 1000")
    return int(value)


class MeshGeometry(MaybeFlat):
    """A mesh file, or a label image.

    Attributes:
        unit: Needed unless the file is an image that states its own.
        labels: In VTK and XDMF files, the array of whole numbers that gives each cell's group.
        mesh_name: In MED and XDMF files, which of several meshes to read.
        background: The labels of an image that are empty space.
        crop: The part of an image to keep.
        coarsen: How many voxels along each axis become one cell.
    """

    file: File
    unit: LengthUnit | None = None
    labels: str | None = None
    mesh_name: str | None = None
    background: Annotated[tuple[int, ...], PlainValidator(_labels)] | None = None
    crop: Spans = Spans()
    coarsen: Annotated[int, PlainValidator(_factor)] = 1
    regions: Regions = {}

    @model_validator(mode="after")
    def _has_a_unit(self) -> Self:
        if self.unit is None and not self.file.path.name.lower().endswith((".nii", ".nii.gz")):
            raise InputError(_NO_UNIT)
        return self

    @model_validator(mode="after")
    def _has_no_cells_to_fill(self) -> Self:
        if self.fill == "air":
            raise InputError(
                "a mesh file has no cells in its holes, so they cannot be filled here; mesh the air too, and give "
                'its region material = "air" and transparent = true'
            )
        return self

    def for_case(self, regions: Collection[str], heated: Collection[str], has_flow: bool) -> Self:
        """Label 0 is not empty space by default if the case makes a region of it."""
        named = {*regions, *(label for labels in self.regions.values() for label in labels)}
        is_named = self.background is None and "0" in named
        return self.model_copy(update={"background": ()}) if is_named else self

    def mesh(self, refinement: float) -> "TaggedMesh":
        from ....geometries import GeometryError
        from ....geometries.importing.assembly import assemble
        from ....geometries.importing.coordinates import symmetry_warnings
        from ....geometries.importing.label_images import VoxelMesh
        from ....geometries.importing.mesh_files import read_mesh_file
        from ....geometries.importing.read_options import ReadOptions
        from ....geometries.importing.staircases import staircase_warnings
        from ....geometries.importing.subdivision import halvings, refined

        times = halvings(refinement)
        options = ReadOptions(
            self.labels, self.unit, self.mesh_name, self.background, self.crop.by_axis, self.coarsen
        )
        raw = read_mesh_file(self.file.path, decode, options)
        if not (metres := self.unit or (raw.metres if isinstance(raw, VoxelMesh) else None)):
            raise GeometryError(_NO_UNIT)
        warnings = symmetry_warnings(raw.symmetry, self.symmetry)
        mesh = assemble(raw, metres, self.reading(regions=self.regions))
        warnings += staircase_warnings(mesh) if isinstance(raw, VoxelMesh) else []
        return refined(replace(mesh, warnings=(*mesh.warnings, *warnings)), times)
