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
def rendering(surface: Any, view: list[float], **style: Any) -> Iterator[Callable[[], Any]]:
    """Start drawing a PyVista surface, seen from the direction `view`, with `add_mesh`'s options.

    Yields:
        A function that waits for the image, and gives None if it could not be drawn.
    """
    from matplotlib.image import imread

    with tempfile.TemporaryDirectory() as folder:
        surface.save(Path(folder) / "surface.vtp")
        command = [sys.executable, "-P", __file__, folder, json.dumps([view, style])]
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


def _draw(folder: Path, view: list[float], style: dict[str, Any]) -> None:
    import pyvista

    surface = pyvista.read(folder / "surface.vtp")
    plotter = pyvista.Plotter(off_screen=True, window_size=[1100, 900])
    plotter.add_mesh(surface, show_scalar_bar=False, ambient=0.45, diffuse=0.6, **style)
    edges = surface.extract_feature_edges(
        40, boundary_edges=False, non_manifold_edges=False, manifold_edges=False
    )
    if edges.n_cells:
        plotter.add_mesh(edges, color="#333333", line_width=1.5)
    plotter.view_vector(view, viewup=[0, 0, 1])
    plotter.screenshot(folder / "image.png")


if __name__ == "__main__":
    _draw(Path(sys.argv[1]), *json.loads(sys.argv[2]))
