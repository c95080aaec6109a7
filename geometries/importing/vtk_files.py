"""VTK's own readers, with their complaints turned into errors."""

import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import vtkOutputWindow, vtkStringOutputWindow

from ..errors import GeometryError
from ..tagged import MAX_CELLS, Floats
from .formats import damaged
from .raw import Decoder

_XML_TYPES = ("UnstructuredGrid", "ImageData", "RectilinearGrid", "StructuredGrid", "PolyData")
# meshio names whole numbers in a way that VTK does not know.
_OLD_NAMES = {
    b"vtktype" + sign + b"int" + bits: (b"unsigned_" if sign else b"") + name
    for sign in (b"", b"u")
    for bits, name in ((b"8", b"char"), (b"16", b"short"), (b"32", b"int"))
}
_MAX_ITEMS = 5 * MAX_CELLS


@contextlib.contextmanager
def complaints() -> Iterator[None]:
    """VTK prints what goes wrong and carries on with whatever it has, so any message is a failure."""
    usual, window = vtkOutputWindow.GetInstance(), vtkStringOutputWindow()
    vtkOutputWindow.SetInstance(window)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(usual)
    if said := window.GetOutput():
        text = said if isinstance(said, str) else said.decode(errors="replace")
        lines = [
            line for line in text.splitlines() if line.strip() and not re.search(r"In .*, line \d+", line)
        ]
        raise ValueError("VTK says: " + re.sub(r"^\w+ \(0x\w+\): ", "", lines[0] if lines else text))


def load_dataset(path: Path, decode: Decoder) -> Any:
    """The dataset in a legacy or XML file, whichever its content is."""
    data = path.read_bytes()
    if not re.search(rb'(?im)^\s*BINARY\s*$|encoding\s*=\s*["\']raw', data[:1000] + _appended_tag(data)):
        data = re.sub(r"^<\?xml.*?\?>", "", decode(data).lstrip()).encode() + b"\n"
    for count in re.findall(rb'(?:NumberOf(?:Cells|Points)="|\n(?:POINTS|CELLS) +)(\d+)', data[:100_000]):
        if int(count) > _MAX_ITEMS:
            raise GeometryError(f"{path.name} is over the limit of {_MAX_ITEMS:,} cells; crop or coarsen it")
    with complaints():
        is_legacy = data[:100].lower().startswith(b"# vtk datafile")
        dataset = _legacy(path, data) if is_legacy else _xml(path, data)
    if dataset is None or not dataset.GetNumberOfCells():
        raise GeometryError(f"{path.name} holds no cells, or is cut short; export it again with its cells")
    for arrays, count in (
        (dataset.GetCellData(), dataset.GetNumberOfCells()),
        (dataset.GetPointData(), dataset.GetNumberOfPoints()),
    ):
        if any(len(values) != count for values in scalar_arrays(arrays).values()):
            raise damaged(path, "an array does not have one value for each cell or point")
    return dataset


def _appended_tag(data: bytes) -> bytes:
    start = data.find(b"<AppendedData")
    return data[start : start + 100] if start >= 0 else b""


def _legacy(path: Path, data: bytes) -> Any:
    from vtkmodules.vtkIOLegacy import vtkDataSetReader

    data = re.sub(
        rb"(?m) (vtktypeu?int(?:8|16|32))(?=[ \d]*\r?$)", lambda found: b" " + _OLD_NAMES[found[1]], data
    )
    reader = vtkDataSetReader()
    reader.ReadFromInputStringOn()
    reader.SetBinaryInputString(data, len(data))
    # By default only the first array of each kind is read.
    reader.ReadAllScalarsOn()
    reader.ReadAllColorScalarsOn()
    reader.ReadAllFieldsOn()
    reader.Update()
    dataset = reader.GetOutput()
    # VTK says nothing where a file ends within the head of an array.
    if re.search(rb"(?i)\n(SCALARS.*\s+L[A-Z_]*|(SCALARS|FIELD|LOOKUP_TABLE)\b.*)\s*\Z", data[-300:]):
        raise damaged(path, "it ends where values should start")
    return dataset


def _xml(path: Path, data: bytes) -> Any:
    from vtkmodules import vtkIOXML

    if b"<VTKFile" not in data[:10_000]:
        raise GeometryError(
            f"{path.name} does not start as a VTK file does; check its ending, or export it again"
        )
    if b"</VTKFile>" not in data[-10_000:]:
        raise damaged(path, "its last line, </VTKFile>, is missing")
    found = re.search(rb"<VTKFile[^>]*\stype\s*=\s*[\"'](\w+)", data[:10_000])
    if (kind := found[1].decode() if found else "unknown") not in _XML_TYPES:
        raise GeometryError(
            f"{path.name} holds VTK data of the type {kind}; open it in ParaView and save it as one .vtu file"
        )
    reader = getattr(vtkIOXML, f"vtkXML{kind}Reader")()
    reader.ReadFromInputStringOn()
    reader.SetInputString(data)
    reader.Update()
    return reader.GetOutput()


def scalar_arrays(data: Any) -> dict[str, np.ndarray]:
    """Those of a dataset's arrays on points, or on cells, that have one number for each."""
    arrays = (data.GetArray(index) for index in range(data.GetNumberOfArrays()))
    return {
        str(array.GetName() or "values"): np.array(vtk_to_numpy(array))
        for array in arrays
        if array is not None and array.GetNumberOfComponents() == 1
    }


def image_axes(image: Any) -> tuple[Floats, Floats]:
    """An image's first point, and as columns the step along each of its axes."""
    direction = np.reshape([image.GetDirectionMatrix().GetElement(i, j) for i, j in np.ndindex(3, 3)], (3, 3))
    steps = direction * image.GetSpacing()
    return np.array(image.GetOrigin()) + steps @ image.GetExtent()[::2], steps


def as_unstructured(dataset: Any) -> Any:
    if dataset.IsA("vtkUnstructuredGrid"):
        return dataset
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    cast = vtkAppendFilter()
    cast.SetOutputPointsPrecision(cast.DOUBLE_PRECISION)
    cast.AddInputData(dataset)
    cast.Update()
    return cast.GetOutput()
