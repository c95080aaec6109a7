"""NIfTI-1 and NIfTI-2 label images, through nibabel."""

import gzip
import math
import zlib
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import GeometryError
from ..tagged import Floats
from .formats import damaged
from .label_images import LabelImage, voxel_mesh
from .labels import is_whole
from .mesh_files import MAX_BYTES
from .raw import Decoder, RawMesh
from .read_options import ReadOptions

_METRES = {"meter": 1.0, "mm": 1e-3, "micron": 1e-6}


def read_nifti(path: Path, decode: Decoder, options: ReadOptions) -> RawMesh:
    image = _load(path)
    if math.prod(image.shape[3:]) > 1:
        raise GeometryError(
            f"{path.name} holds {math.prod(image.shape[3:])} images; merge them into one label map, with one "
            "number for each tissue"
        )
    labels = np.asanyarray(image.dataobj).reshape((*image.shape, 1, 1)[:3])
    if not is_whole(labels):
        raise GeometryError(
            f"the values of {path.name} are not whole numbers, so they are no labels; segment the scan, and "
            "resample labels only with the nearest neighbour"
        )
    affine, warnings = _affine(path, image.header)
    steps = affine[:3, :3][:, np.array(labels.shape) > 1]
    corner = affine[:3, 3] - steps.sum(axis=1) / 2
    metres = _METRES.get(image.header.get_xyzt_units()[0])
    raw = voxel_mesh(path, LabelImage(labels.squeeze(), corner, steps, metres), options)
    return replace(raw, warnings=(*warnings, *raw.warnings))


def _load(path: Path) -> Any:
    try:
        import nibabel
    except ImportError:
        raise GeometryError(
            f'reading {path.name} needs the package nibabel; install it with: pip install "somatherm[images]"'
        ) from None
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        try:  # To its end, where the checksum is.
            with gzip.open(path) as stream:
                data = b"".join(_chunks(path, stream))
        except (OSError, EOFError, zlib.error):
            raise damaged(path, "it cannot be unpacked") from None
    kinds: dict[bool, Any] = {
        data[344:347] == b"n+1": nibabel.Nifti1Image,
        data[4:7] == b"n+2": nibabel.Nifti2Image,
    }
    if True not in kinds:
        raise GeometryError(
            f"{path.name} does not start as a NIfTI file does; check its ending, or export it again"
        )
    image = kinds[True].from_bytes(data)
    if image.dataobj.offset + math.prod(image.shape) * image.get_data_dtype().itemsize > len(data):
        raise damaged(path, "it has fewer voxels than its header says")
    return image


def _chunks(path: Path, stream: Any) -> Any:
    while chunk := stream.read(2**24):
        if stream.tell() > MAX_BYTES:
            raise GeometryError(f"unpacked, {path.name} is over the limit of {MAX_BYTES / 1e9:g} GB; crop it")
        yield chunk


def _affine(path: Path, header: Any) -> tuple[Floats, list[str]]:
    """From a voxel's indices to its centre: by the sform, else the qform, else the spacing alone."""
    forms = [form for form, code in (header.get_sform(coded=True), header.get_qform(coded=True)) if code]
    if not forms:
        return np.diag([*header["pixdim"][1:4].astype(float), 1.0]), [
            f"{path.name} states no orientation, so its axes are taken as x, y and z, from the first voxel's centre"
        ]
    if np.abs(forms[0] - forms[-1]).max() > 0.01 * np.abs(forms[0][:3, :3]).max():
        return forms[0], [
            f"{path.name} states two different placements; its sform is used and its qform is not, so check "
            "the model's size and orientation"
        ]
    return forms[0], []
