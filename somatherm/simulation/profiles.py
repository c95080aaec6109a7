"""Profiles along named lines, and how far they are from measured ones."""

from dataclasses import dataclass

import numpy as np

from .. import fem
from ..case.flow import Line
from ..errors import InputError
from ..fem import Floats
from ..inputs import units
from ..inputs.tables.table import Column, read_table
from .model import Model

TEMPERATURE, SPEED, PRESSURE = "temperature [degC]", "speed [m/s]", "pressure [Pa]"
_AXES = {"x": 0, "r": 0, "radial": 0, "y": 1, "z": -1, "axial": -1}


@dataclass(frozen=True)
class Measurement:
    """Measured values of one of a profile's quantities, and the model's at the same places."""

    distances: Floats
    values: Floats
    computed: Floats

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.nanmean((self.values - self.computed) ** 2)))


@dataclass(frozen=True)
class LineProfile:
    """Values by their CSV headings, NaN outside the model or the liquid."""

    distances: Floats
    points: Floats
    values: dict[str, Floats]
    measured: dict[str, Measurement]

    def figures(self) -> dict[str, float]:
        figures = {
            "min_degC": float(np.nanmin(self.values[TEMPERATURE])),
            "max_degC": float(np.nanmax(self.values[TEMPERATURE])),
        }
        for heading, measurement in self.measured.items():
            name = heading.partition(" ")[0]
            figures["rms_K" if heading == TEMPERATURE else f"rms_{name}_m_s"] = measurement.rms
            figures["measured_points_left_out"] = max(
                figures.get("measured_points_left_out", 0), int(np.isnan(measurement.computed).sum())
            )
        return figures


class LineReader:
    """Checks a line and its measurements when it is made, so before the solve."""

    def __init__(self, model: Model, name: str, line: Line) -> None:
        self._model, self._key, self._line = model, f"lines.{name}", line
        self._start, self._end = np.array(line.start), np.array(line.end)
        self._length = float(np.linalg.norm(self._end - self._start))
        self._distances = np.linspace(0, self._length, line.points)
        if not self._probes(self._distances).inside.any():
            raise InputError(f"{self._key} lies outside the model; move it")
        self._measured: dict[str, tuple[Floats, Floats]] = {}
        if line.measured:
            table = read_table(line.measured.path)
            place, *columns = sorted(table.columns, key=lambda column: not column.measures(units.LENGTH))
            if not columns:
                raise InputError(
                    f"{self._key}.measured needs a column of places, then temperatures or velocities"
                )
            distances = self._distances_of(place)
            for column in columns:
                heading, values = self._quantity(column)
                if heading in self._measured:
                    raise InputError(
                        f"{self._key}.measured has two columns of {heading}; name velocities axial, radial, x, y or z"
                    )
                self._measured[heading] = distances, values

    def read(self, temperature: Floats, flow: fem.FlowSolution | None) -> LineProfile:
        measured = {}
        for heading, (distances, values) in self._measured.items():
            computed = self._sample(distances, temperature, flow).get(heading)
            if computed is None or np.isnan(computed).all():
                raise InputError(
                    f"{self._key}.measured: the model has no {heading} at any of the measured places"
                )
            measured[heading] = Measurement(distances, values, computed)
        return LineProfile(
            self._distances,
            self._points(self._distances),
            self._sample(self._distances, temperature, flow),
            measured,
        )

    def _points(self, distances: Floats) -> Floats:
        return self._start + np.outer(distances / self._length, self._end - self._start)

    def _probes(self, distances: Floats) -> fem.Probes:
        return fem.Probes(self._model.solver.space, self._model.places(self._points(distances), self._key))

    def _sample(
        self, distances: Floats, temperature: Floats, flow: fem.FlowSolution | None
    ) -> dict[str, Floats]:
        values = {TEMPERATURE: units.celsius(self._probes(distances)(temperature))}
        if flow is not None:
            points = self._points(distances)
            velocity, pressure = flow.at_points(self._model.places(points, self._key))
            if self._model.domain.is_axisymmetric:
                across = points[:, :-1]
                outward = across / np.maximum(np.linalg.norm(across, axis=1, keepdims=True), 1e-300)
                velocity = np.column_stack([velocity[:, :1] * outward, velocity[:, 1]])
            values |= {self._heading(axis): velocity[:, axis] for axis in range(len(self._start))}
            values |= {SPEED: np.linalg.norm(velocity, axis=1), PRESSURE: pressure}
        return values

    def _heading(self, axis: int) -> str:
        names = (
            "rz"
            if self._model.domain.is_axisymmetric and len(self._start) == 2
            else "xyz"[: len(self._start)]
        )
        return f"velocity_{names[axis]} [m/s]"

    def _distances_of(self, column: Column) -> Floats:
        """A column named after an axis holds that coordinate; any other, the distance from the start."""
        values, axis = np.array(column.values(units.LENGTH)), _AXES.get(column.name.casefold())
        if axis is None:
            return values
        if self._start[axis] == self._end[axis]:
            raise InputError(
                f"{self._key}.measured: the line does not run along {column.name}; head the column `distance`"
            )
        return np.asarray((values - self._start[axis]) / (self._end[axis] - self._start[axis]) * self._length)

    def _quantity(self, column: Column) -> tuple[str, Floats]:
        values, kind = column.measure(units.TEMPERATURE, units.SPEED)
        if kind is units.TEMPERATURE:
            return TEMPERATURE, units.celsius(np.array(values))
        words = column.name.casefold().replace("_", " ").split()
        axis = next((_AXES[word] for word in words if word in _AXES), None)
        return (SPEED if axis is None else self._heading(axis)), np.array(values)
