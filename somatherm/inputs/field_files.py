"""Fields of heat from other programs: VTK files, and tables of points."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy

from ..errors import InputError
from ..geometries import Floats, GeometryError, check_file, isolated, plane_axes, plane_note, unreadable
from . import units
from .field_grids import load_grid
from .names import find_name, match_name
from .tables.table import read_table

_KINDS = (units.POWER_DENSITY, units.SPECIFIC_POWER)
_AXES = [("x", "y", "z"), ("r", "z"), ("x", "y")]
_NOISE = 0.01
_ROUNDING = 1e-6


@dataclass(frozen=True)
class FieldFile:
    """A field in SI units.

    Attributes:
        at: Takes points to values, which are NaN outside the field.
        bounds: The lowest and the highest coordinates, as two rows.
        peak_at: Where it is largest.
    """

    at: Callable[[Floats], Floats]
    is_per_mass: bool
    bounds: Floats
    peak: float
    peak_at: Floats
    warnings: tuple[str, ...] = ()


def read_field_table(path: Path, name: str | None, sheet: str | None) -> FieldFile:
    """Linear between the points, which may form a grid or be scattered."""
    table = read_table(path, sheet)
    axes = next((axes for axes in _AXES if all(find_name(axis, table.names) for axis in axes)), None)
    if axes is None:
        raise InputError(f"{path} needs the columns x, y and z; in 2D, x and y, or r and z")
    others = [other for other in table.names if other.casefold() not in axes]
    values, kind = table.column(_chosen(name, others, path, "column")).measure(*_KINDS)
    points = np.column_stack([table.column(axis).values(units.LENGTH) for axis in axes])
    kept = (plane_axes(np.ptp(points, axis=0)) or [0, 1, 2]) if len(axes) == 3 else [0, 1]
    points = points[:, kept]
    if len(np.unique(points, axis=0)) < len(points):
        raise InputError(f"{path} gives a point twice; keep one row for each point")
    lines = [np.unique(along) for along in points.T]
    if min(map(len, lines)) < 2:
        raise InputError(f"{path}: all points lie in one plane or on one line, so they fill no region")
    if math.prod(map(len, lines)) == len(points):
        grid = np.array(values)[np.lexsort(points.T[::-1])].reshape([len(along) for along in lines])
        at = scipy.interpolate.RegularGridInterpolator(lines, grid, bounds_error=False)
    else:
        try:
            at = scipy.interpolate.LinearNDInterpolator(points, values)
        except scipy.spatial.QhullError:
            raise InputError(
                f"{path}: all points lie in one plane or on one line, so they fill no region"
            ) from None
    peak_at = points[np.argmax(values)]
    return _field(path, at, kind is units.SPECIFIC_POWER, peak_at, np.array(values), points, kept)


def read_field_vtk(path: Path, name: str | None, unit: str, metres: float) -> FieldFile:
    """Values on points are interpolated in the file's own cells; values on cells hold throughout them."""
    try:
        check_file(path, (path.suffix.lower(),))
        grid = isolated(unreadable(path), load_grid, path.absolute())
    except GeometryError as error:
        raise InputError(str(error)) from None
    arrays = grid.on_cells | grid.on_points
    name, given = _chosen(name, list(arrays), path, "array"), units.parse_unit(unit)
    values, is_on_points = given.factor * arrays[name].astype(float), name in grid.on_points
    bounds, sample = grid.bounds, grid.sampler(values, is_on_points)
    axes = plane_axes(np.ptp(bounds, axis=0)) or [0, 1, 2]
    if grid.dimension != len(axes):
        raise InputError(
            f"{path} fills no volume; export the field on 3D cells, or for a 2D model in the x-y, x-z or y-z plane"
        )

    def at(points: Floats) -> Floats:
        places = np.tile(bounds[0], (len(points), 1))
        places[:, axes] = points / metres
        return sample(places)

    peak_at = grid.place_of(int(values.argmax()), is_on_points)
    is_per_mass = given.measures(units.SPECIFIC_POWER)
    return _field(path, at, is_per_mass, metres * peak_at[axes], values, metres * bounds[:, axes], axes)


def _chosen(name: str | None, offered: list[str], path: Path, what: str) -> str:
    if name is not None:
        return match_name(name, offered, what, str(path))
    if len(offered) != 1:
        raise InputError(
            f"{path} needs one {what} of values, or `name` to choose from: {', '.join(offered) or 'none'}"
        )
    return offered[0]


def _field(
    path: Path,
    at: Callable[[Floats], Floats],
    is_per_mass: bool,
    peak_at: Floats,
    values: Floats,
    hull: Floats,
    axes: list[int],
) -> FieldFile:
    if not np.isfinite(values).all():
        raise InputError(f"{path} has values that are not numbers; set them to zero where there is no heat")
    if values.min() < -_NOISE * values.max() or values.max() <= 0:
        raise InputError(f"{path} has negative values or only zeros, so it is no absorbed heat; check `name`")
    bounds = np.array([hull.min(axis=0), hull.max(axis=0)])
    within = functools.partial(_within, at, bounds)
    notes = () if axes[:2] == [0, 1] else (plane_note(path.name, axes),)
    return FieldFile(within, is_per_mass, bounds, float(values.max()), peak_at, notes)


def _within(at: Callable[[Floats], Floats], bounds: Floats, points: Floats) -> Floats:
    """Points that only rounding puts outside the field count as on its edge."""
    nearest = np.clip(points, *bounds)
    inside = (np.abs(points - nearest) <= _ROUNDING * np.ptp(bounds, axis=0)).all(axis=1)
    values = np.full(len(points), np.nan)
    if inside.any():
        values[inside] = at(nearest[inside])
    return values
