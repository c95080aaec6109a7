"""The grid of a VTK field as plain arrays.

Those leave the reader's process unchanged, whereas a pickled dataset loses its direction and some digits.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from .. import geometries
from ..geometries import MAX_CELLS, Floats, GeometryError
from .text import decode

type Sampler = Callable[[Floats], Floats]

_ROUNDING = 1e-7
_FLAGS = "vtkGhostType"


@dataclass(frozen=True)
class Lattice:
    """An image or a rectilinear grid, whose points are `origin + steps @ (one value of each line)`."""

    on_points: dict[str, np.ndarray]
    on_cells: dict[str, np.ndarray]
    origin: Floats
    steps: Floats
    lines: list[Floats]

    @property
    def dimension(self) -> int:
        return len(self.lines)

    @property
    def bounds(self) -> Floats:
        corners = np.array(list(itertools.product(*(line[[0, -1]] for line in self.lines)))) @ self.steps.T
        return np.asarray(self.origin + np.array([corners.min(axis=0), corners.max(axis=0)]))

    def place_of(self, index: int, is_on_points: bool) -> Floats:
        lines = self.lines if is_on_points else [(line[1:] + line[:-1]) / 2 for line in self.lines]
        at = np.unravel_index(index, [len(line) for line in lines], order="F")
        return np.asarray(self.origin + self.steps @ [line[i] for line, i in zip(lines, at, strict=True)])

    def sampler(self, values: Floats, is_on_points: bool) -> Sampler:
        grid = values.reshape([len(line) - (not is_on_points) for line in self.lines], order="F")

        def sample(places: Floats) -> Floats:
            indices, outside = [], np.zeros(len(places), dtype=bool)
            for line, along in zip(
                self.lines, np.linalg.pinv(self.steps) @ (places - self.origin).T, strict=True
            ):
                rising = np.argsort(line)
                indices.append(np.interp(along, line[rising], rising) - 0.5 * (not is_on_points))
                outside |= np.abs(along - np.clip(along, line.min(), line.max())) > _ROUNDING * np.ptp(line)
            return np.where(
                outside,
                np.nan,
                scipy.ndimage.map_coordinates(grid, indices, order=int(is_on_points), mode="nearest"),
            )

        return sample


@dataclass(frozen=True)
class Cells:
    """Any other grid, as the text of a binary .vtu file."""

    on_points: dict[str, np.ndarray]
    on_cells: dict[str, np.ndarray]
    dimension: int
    bounds: Floats
    text: str

    def _grid(self) -> Any:
        import pyvista
        from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

        reader = vtkXMLUnstructuredGridReader()
        reader.ReadFromInputStringOn()
        reader.SetInputString(self.text)
        reader.Update()
        return pyvista.wrap(reader.GetOutput())

    def place_of(self, index: int, is_on_points: bool) -> Floats:
        grid = self._grid()
        return np.array(grid.points[index] if is_on_points else grid.get_cell(index).center, dtype=float)

    def sampler(self, values: Floats, is_on_points: bool) -> Sampler:
        import pyvista

        grid, tolerance = self._grid(), _ROUNDING * np.ptp(self.bounds, axis=0).max()
        (grid.point_data if is_on_points else grid.cell_data)["values"] = values

        def sample(places: Floats) -> Floats:
            found = pyvista.PolyData(places).sample(grid, tolerance=tolerance, locator="static_cell")
            return np.where(found["vtkValidPointMask"], found["values"], np.nan)

        return sample


def load_grid(path: Path) -> Lattice | Cells:
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridWriter

    dataset = geometries.load_dataset(path, decode)
    if dataset.GetNumberOfCells() > 5 * MAX_CELLS:
        raise GeometryError(f"{path.name} is over the limit of {5 * MAX_CELLS:,} cells; crop or coarsen it")
    on_points, on_cells = (
        geometries.scalar_arrays(dataset.GetPointData()),
        geometries.scalar_arrays(dataset.GetCellData()),
    )
    # Only VTK's own sampling skips the cells that these flags hide.
    flags = [arrays.pop(_FLAGS) for arrays in (on_points, on_cells) if _FLAGS in arrays]
    is_whole = not any(each.any() for each in flags)
    if is_whole and dataset.IsA("vtkImageData"):
        origin, steps = geometries.image_axes(dataset)
        lines = [np.arange(count, dtype=float) for count in dataset.GetDimensions()]
    elif is_whole and dataset.IsA("vtkRectilinearGrid"):
        origin, steps = np.zeros(3), np.eye(3)
        lines = [vtk_to_numpy(getattr(dataset, f"Get{axis}Coordinates")()).astype(float) for axis in "XYZ"]
    else:
        grid, writer = geometries.as_unstructured(dataset), vtkXMLUnstructuredGridWriter()
        for data, arrays in ((grid.GetPointData(), on_points), (grid.GetCellData(), on_cells)):
            for name in arrays:
                data.RemoveArray(name)
        writer.SetInputData(grid)
        writer.SetDataModeToBinary()
        writer.WriteToOutputStringOn()
        writer.Write()
        bounds = np.reshape(grid.GetBounds(), (3, 2)).T
        return Cells(on_points, on_cells, grid.GetMaxSpatialDimension(), bounds, writer.GetOutputString())
    spans = np.array([len(line) > 1 for line in lines])
    origin = origin + steps @ np.where(spans, 0, [line[0] for line in lines])
    steps, lines = steps[:, spans], list(itertools.compress(lines, spans))
    is_ordered = all(abs(np.sign(np.diff(line)).sum()) == len(line) - 1 for line in lines)
    if not is_ordered or np.linalg.matrix_rank(steps) < len(lines):
        raise GeometryError(
            f"the cells of {path.name} overlap or have no size; check its spacing and coordinates"
        )
    return Lattice(on_points, on_cells, origin, steps, lines)
