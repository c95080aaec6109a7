"""Draws a surface in 3D. It runs as a program of its own, since VTK crashes where it finds no OpenGL."""

import contextlib
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

_PATIENCE = 120


@contextlib.contextmanager
def rendering(
    surface: Any, view: list[float], field: str, span: list[float], colours: list[list[float]]
) -> Iterator[Callable[[], Any]]:
    """Start drawing a PyVista surface, seen from the direction `view`.

    The `colours`, as RGBA from 0 to 1, divide the `span` of the `field` evenly.

    Yields:
        A function that waits for the image, and gives None if it could not be drawn.
    """
    from matplotlib.image import imread

    with tempfile.TemporaryDirectory() as folder:
        surface.save(Path(folder) / "surface.vtp")
        edges = surface.extract_feature_edges(
            40, boundary_edges=False, non_manifold_edges=False, manifold_edges=False
        )
        edges.save(Path(folder) / "edges.vtp")
        command = [sys.executable, "-P", __file__, folder, json.dumps([view, field, span, colours])]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:

            def image() -> Any:
                with contextlib.suppress(subprocess.TimeoutExpired, OSError):
                    process.wait(_PATIENCE)
                    return _cropped(imread(Path(folder) / "image.png"))
                return None

            try:
                yield image
            finally:
                process.kill()


def _cropped(image: Any) -> Any:
    rows, columns = (image[..., :3].min(axis=2) < 1).nonzero()
    return image[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1] if len(rows) else None


def _draw(folder: Path, view: list[float], field: str, span: list[float], colours: list[list[float]]) -> None:
    """With VTK's own classes, since importing PyVista's plotter takes twice as long as the drawing."""
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
    from vtkmodules import vtkCommonCore, vtkIOImage, vtkIOXML, vtkRenderingCore as core

    scene = core.vtkRenderer(background=(1, 1, 1))

    def add(name: str, mapper: Any, **look: Any) -> None:
        reader = vtkIOXML.vtkXMLPolyDataReader(file_name=str(folder / name))
        mapper.SetInputConnection(reader.GetOutputPort())
        scene.AddActor(core.vtkActor(mapper=mapper, property=core.vtkProperty(**look)))

    table = vtkCommonCore.vtkLookupTable(number_of_table_values=len(colours))
    for index, colour in enumerate(colours):
        table.SetTableValue(index, *colour)
    coloured = core.vtkPolyDataMapper(lookup_table=table, scalar_range=span)
    coloured.SetScalarModeToUsePointFieldData()
    coloured.SelectColorArray(field)
    coloured.InterpolateScalarsBeforeMappingOn()
    coloured.SetResolveCoincidentTopologyToPolygonOffset()
    add("surface.vtp", coloured, ambient=0.45, diffuse=0.6)
    add("edges.vtp", core.vtkPolyDataMapper(scalar_visibility=False), color=(0.2, 0.2, 0.2), line_width=1.5)
    core.vtkLightKit().AddLightsToRenderer(scene)
    scene.GetActiveCamera().SetPosition(*view)
    scene.GetActiveCamera().SetViewUp(0, 0, 1)
    scene.ResetCamera()

    window = core.vtkRenderWindow(off_screen_rendering=True, size=(1100, 900))
    window.AddRenderer(scene)
    window.Render()
    image = core.vtkWindowToImageFilter(input=window, read_front_buffer=False, should_rerender=False)
    writer = vtkIOImage.vtkPNGWriter(file_name=str(folder / "image.png"), compression_level=1)
    writer.SetInputConnection(image.GetOutputPort())
    writer.Write()


if __name__ == "__main__":
    _draw(Path(sys.argv[1]), *json.loads(sys.argv[2]))
