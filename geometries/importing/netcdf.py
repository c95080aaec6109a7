"""The variables of a netCDF file: classic ones through SciPy, and those of version 4 as HDF5."""

from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..errors import GeometryError
from .formats import damaged

type Variables = dict[str, np.ndarray]


def read_netcdf(path: Path, attribute: str) -> tuple[Variables, dict[str, str]]:
    """All variables but the results in time, and for each the text of one of its attributes."""
    with path.open("rb") as stream:
        start = stream.read(4)
    if start == b"\x89HDF":
        import h5py

        try:
            file = h5py.File(path, "r", locking=False)
        except OSError:
            raise damaged(path, "it is no complete HDF5 file") from None
        with file:
            own = {
                key: each for key, each in file.items() if isinstance(each, h5py.Dataset) and _is_mesh(key)
            }
            return (
                {key: each[()] for key, each in own.items()},
                {key: _text(each.attrs.get(attribute, "")) for key, each in own.items()},
            )
    if start not in (b"CDF\x01", b"CDF\x02"):
        raise GeometryError(
            f"{path.name} is no netCDF file of the classic, 64-bit offset or version 4 kind, as Exodus files are; "
            "check its ending, or convert it with `nccopy -k nc4`"
        )
    try:
        with path.open("rb") as stream, scipy.io.netcdf_file(stream, mmap=False) as file:
            own = {key: each for key, each in file.variables.items() if _is_mesh(key)}
    except (ValueError, IndexError, KeyError, TypeError):
        raise damaged(path, "it holds less than its header says") from None
    return (
        {key: each.data for key, each in own.items()},
        {key: _text(getattr(each, attribute, "")) for key, each in own.items()},
    )


def _is_mesh(key: str) -> bool:
    return not key.startswith("vals_")


def _text(value: Any) -> str:
    return (value.decode(errors="replace") if isinstance(value, bytes) else str(value)).strip("\0 ")
