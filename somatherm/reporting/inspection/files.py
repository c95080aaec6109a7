"""The files of an inspection."""

from pathlib import Path
from typing import Any

from ...geometries import FacetTable
from ...storage.ownership import INSPECTION
from .opening import InspectedModel
from .picture import draw_geometry
from .starter import BODY_MARK, write_starter


def write_inspection(
    inspected: InspectedModel, table: FacetTable, figures: dict[str, Any], folder: Path, on_skin: bool
) -> str:
    """Write the figures, the picture and for a file a starter case. Returns a closing line."""
    with INSPECTION.writing(folder, figures) as stage:
        draw_geometry(inspected, table, stage / "geometry.png")
    closing = f"Wrote {folder / 'geometry.png'} and inspection.json."
    if not inspected.path:
        return closing
    starter, is_new = write_starter(inspected, figures, folder, on_skin)
    if not is_new:
        return f"{closing}\n{starter} exists already and is left as it is."
    closing += f"\nWrote the starter case {starter}. Replace each CHOOSE in it, then run it."
    if inspected.keys["kind"] == "cad" and not on_skin:
        closing += f"\nTo put the device on the skin, delete each {BODY_MARK.strip()} there."
    return closing
