"""VTK's legacy and XML files. An image is read as labels on voxels, and all else as a mesh."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..tagged import Mask
from .label_images import LabelImage, voxel_mesh
from .labels import chosen_labels, label_arrays, numbered_groups, unused_label_warnings
from .raw import Decoder, RawMesh
from .read_options import ReadOptions
from .regions import listed
from .vtk_cells import blocks_of, points_of
from .vtk_files import as_unstructured, image_axes, load_dataset, scalar_arrays

# Bits of the array vtkGhostType.
_GHOST_CELL, _HIDDEN_CELL, _HIDDEN_POINT = 1, 32, 2


def read_vtk(path: Path, decode: Decoder, options: ReadOptions) -> RawMesh:
    dataset = load_dataset(path, decode)
    arrays, on_points = scalar_arrays(dataset.GetCellData()), scalar_arrays(dataset.GetPointData())
    hidden, warnings = _hidden_cells(dataset, arrays, on_points), []
    if dataset.IsA("vtkImageData"):
        if (name := chosen_labels(path, on_points | arrays, options.labels)) and not hidden.any():
            image = _image(dataset, (on_points | arrays)[name], name not in arrays)
            return voxel_mesh(path, image, options)
        if not name:
            others = f" (not whole numbers: {listed(names)})" if (names := list(on_points | arrays)) else ""
            warnings.append(
                f"{path.name} has no labels{others}, so the whole image is one region; to get tissues, segment it"
            )
    name = chosen_labels(path, arrays, options.labels)
    grid = as_unstructured(dataset)
    blocks, cells = blocks_of(grid, np.flatnonzero(~hidden))
    if hidden.any():
        warnings.append(f"{hidden.sum():,} cell(s) that {path.name} marks as hidden are left out")
    if (arrays.get("vtkGhostType", np.zeros(1)).astype(int) & _GHOST_CELL).any():
        warnings.append(
            f"{path.name} has ghost cells, so it may be only one piece of a mesh that was saved in parallel; if "
            "so, open the .pvtu file in ParaView and save it as one .vtu file"
        )
    if name is None:
        warnings += unused_label_warnings(path, label_arrays(on_points), "on points")
    raw = RawMesh(points_of(grid), blocks, numbered_groups(arrays[name][cells]) if name else [])
    return replace(raw, warnings=tuple(warnings))


def _hidden_cells(dataset: Any, arrays: dict[str, np.ndarray], on_points: dict[str, np.ndarray]) -> Mask:
    count = dataset.GetNumberOfCells()
    hides_points = (on_points.get("vtkGhostType", np.zeros(1)).astype(int) & _HIDDEN_POINT).any()
    if hides_points and hasattr(dataset, "IsCellVisible"):
        return ~np.fromiter(map(dataset.IsCellVisible, range(count)), bool, count)
    return np.asarray(
        arrays.get("vtkGhostType", np.zeros(count, np.uint8)).astype(np.uint8) & _HIDDEN_CELL > 0
    )


def _image(dataset: Any, labels: np.ndarray, is_on_points: bool) -> LabelImage:
    """A point is the centre of a voxel."""
    (first, steps), counts = image_axes(dataset), np.array(dataset.GetDimensions())
    steps, counts = steps[:, counts > 1], counts[counts > 1]
    corner = first - steps.sum(axis=1) / 2 if is_on_points else first
    return LabelImage(labels.reshape(counts if is_on_points else counts - 1, order="F"), corner, steps)
