"""A segmented image as a mesh: one cell for each voxel that is not background."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats, Indices, Mask
from .labels import numbered_groups
from .raw import Elements, RawMesh
from .read_options import KeyNeededError, ReadOptions
from .reading import Selection
from .regions import MAX_REGIONS, listed
from .shapes import SHAPES

_NOTED_CHANGE = 0.01


@dataclass(frozen=True)
class LabelImage:
    """Labels on a 2D or 3D grid of voxels, in the file's unit.

    Attributes:
        corner: The outer corner of the first voxel.
        steps: As columns, a voxel's edge along each axis of `labels`.
        metres: The length of the unit, if the file states it.
    """

    labels: np.ndarray
    corner: Floats
    steps: Floats
    metres: float | None = None


@dataclass(frozen=True)
class VoxelMesh(RawMesh):
    """The mesh of an image, with the length of its unit if the file states it.

    Attributes:
        is_cut: Whether tissue reaches the edge of the image or of `crop`.
    """

    metres: float | None = None
    is_cut: bool = False


def voxel_mesh(path: Path, image: LabelImage, options: ReadOptions) -> VoxelMesh:
    _check(path, image, options.metres)
    background = (0,) if options.background is None else options.background
    filled, warnings = ~np.isin(image.labels, background), []
    if options.background is None and not filled.all():
        warnings.append(
            f"label 0 is taken as empty space, so {1 - filled.mean():.1%} of {path.name} is left out; set "
            "background = 0 to confirm that, or background = [] to make it a region"
        )
    is_cut = any(filled.take([0, -1], axis).any() for axis in range(filled.ndim))
    if options.crop:
        inside = _within_crop(image, options)
        is_cut, filled = is_cut or bool((filled & ~inside).any()), filled & inside
    if not filled.any():
        raise GeometryError(f"no voxel of {path.name} is left; check `background` and `crop`")
    window = _window(filled)
    labels, filled = image.labels[window], filled[window]
    if len(numbers := np.unique(labels[filled])) > MAX_REGIONS:
        raise GeometryError(
            f"{path.name} has {len(numbers):,} different values, so it looks like a scan and not like labels; "
            "segment it first, for example in 3D Slicer"
        )
    _check_size(path, filled, options)
    lines = [np.append(np.arange(0, count, options.coarsen), count) for count in labels.shape]
    if options.coarsen > 1:
        labels, filled, changes = _coarsened(labels, filled, numbers, lines)
        warnings.append(
            f"coarsen = {options.coarsen} gives each block of voxels its commonest label, which can break thin "
            f"layers; {changes}"
        )
    shape = SHAPES["hexahedron" if labels.ndim == 3 else "quad"]
    counts = [len(line) for line in lines]
    offsets = np.ravel_multi_index(tuple(shape.nodes.astype(int).T), counts)
    used, nodes = np.unique(
        np.ravel_multi_index(np.nonzero(filled), counts)[:, None] + offsets, return_inverse=True
    )
    places = [
        line[at] + part.start
        for line, at, part in zip(lines, np.unravel_index(used, counts), window, strict=True)
    ]
    return VoxelMesh(
        image.corner + np.column_stack(places) @ image.steps.T,
        [Elements(shape.name, nodes.reshape(-1, shape.size))],
        numbered_groups(labels[filled]),
        warnings=tuple(warnings),
        metres=image.metres,
        is_cut=is_cut,
    )


def edge_warnings(raw: VoxelMesh, surfaces: Mapping[str, Selection]) -> list[str]:
    """Of the surfaces that take every outer face, and so those where the image ends too."""
    names = [repr(name) for name, each in surfaces.items() if each.exposed and not (each.side or each.box)]
    warning = (
        f"the tissue reaches the edge of the image or of `crop`, and the surface {listed(names)} takes that cut "
        "as if it were skin; if the body goes on there, leave the cut out with a `box`"
    )
    return [warning] if raw.is_cut and names else []


def _check(path: Path, image: LabelImage, given: float | None) -> None:
    if image.labels.ndim < 2:
        raise GeometryError(f"{path.name} is only one row of voxels; export a 2D or 3D image")
    is_finite = np.isfinite(image.steps).all() and np.isfinite(image.corner).all()
    if not is_finite or np.linalg.matrix_rank(image.steps) < image.labels.ndim:
        raise GeometryError(
            f"the voxels of {path.name} have no size; export it with its spacing and direction"
        )
    if image.metres and given and not math.isclose(image.metres, given):
        raise GeometryError(
            f"{path.name} states that its unit of length is {image.metres * 1e3:g} mm, but `unit` is "
            f"{given * 1e3:g} mm; remove `unit`, or correct the file"
        )


def _within_crop(image: LabelImage, options: ReadOptions) -> Mask:
    """The voxels whose centres lie in the box. One slice at a time keeps a large scan within memory."""
    metres = image.metres or options.metres
    if metres is None:
        raise GeometryError('`crop` needs the `unit` of the image, like "mm"')
    inside = np.ones(image.labels.shape, dtype=bool)
    centres = np.moveaxis(np.indices(inside.shape[1:]) + 0.5, 0, -1)
    for axis, (low, high) in options.crop.items():
        first = image.corner[axis] + centres @ image.steps[axis, 1:]
        for index, part in enumerate(inside):
            along = metres * (first + (index + 0.5) * image.steps[axis, 0])
            part &= (along >= low - 1e-12) & (along <= high + 1e-12)
    return inside


def _window(filled: Mask) -> tuple[slice, ...]:
    axes = range(filled.ndim)
    spans = [np.flatnonzero(filled.any(axis=tuple(set(axes) - {axis}))) for axis in axes]
    return tuple(slice(span[0], span[-1] + 1) for span in spans)


def _check_size(path: Path, filled: Mask, options: ReadOptions) -> None:
    count = int(filled.sum())
    needed = math.ceil((count / options.max_voxels) ** (1 / filled.ndim))
    if needed > options.coarsen:
        raise KeyNeededError(
            f"{path.name} has {count:,} voxels of tissue, which is over the limit of {options.max_voxels:,} cells "
            "for this command; "
            f'keep only the part near the heat, like crop = {{ x = ["0 mm", "40 mm"] }}, or set coarsen = {needed}',
            {"coarsen": needed},
        )


def _coarsened(
    labels: np.ndarray, filled: Mask, numbers: np.ndarray, lines: list[Indices]
) -> tuple[np.ndarray, Mask, str]:
    """Blocks between the lines, each with its commonest label, and in words what that does to the volumes."""

    def counted(chosen: np.ndarray) -> Indices:
        for axis, line in enumerate(lines):
            chosen = np.add.reduceat(chosen, line[:-1], axis=axis, dtype=np.int32)
        return chosen

    def votes_of(chosen: Mask) -> Indices:
        """A block's first voxel breaks ties, which favours no label and keeps surfaces smooth."""
        return np.asarray(2 * counted(chosen) + chosen[np.ix_(*(line[:-1] for line in lines))])

    sizes = math.prod(np.ix_(*map(np.diff, lines)))
    kept = votes_of(filled) > sizes
    best, winner, before = np.zeros(kept.shape, int), np.zeros(kept.shape, labels.dtype), []
    for number in numbers:
        votes = votes_of(filled & (labels == number))
        winner[votes > best] = number
        best = np.maximum(best, votes)
        before.append((votes // 2).sum())
    if not kept.any():
        raise GeometryError("`coarsen` leaves no voxel of tissue; make it smaller")
    changes = [
        f"label {number:.0f} " + ("is lost" if change == -1 else f"changes its volume by {change:+.0%}")
        for number, old in zip(numbers, before, strict=True)
        if abs(change := (sizes * (kept & (winner == number))).sum() / old - 1) > _NOTED_CHANGE
    ]
    return winner, kept, listed(changes) if changes else f"all volumes stay within {_NOTED_CHANGE:.0%}"
