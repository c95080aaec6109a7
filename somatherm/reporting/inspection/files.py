"""The files of an inspection."""

from pathlib import Path
from typing import Any

from ...geometries.topology import FacetTable
from ...storage.ownership import INSPECTION
from .opening import Subject
from .picture import draw_geometry
from .starter import BODY_MARK, write_starter


def write_inspection(
    subject: Subject, table: FacetTable, figures: dict[str, Any], folder: Path, on_skin: bool
) -> str:
    """Write the figures, the picture and for a file a starter case. Returns a closing line."""
    with INSPECTION.writing(folder, figures) as stage:
        draw_geometry(subject, table, stage / "geometry.png")
    closing = f"Wrote {folder / 'geometry.png'} and inspection.json."
    if not subject.path:
        return closing
    starter, is_new = write_starter(subject, figures, folder, on_skin)
    if not is_new:
        return f"{closing}\n{starter} exists already and is left as it is."
    closing += f"\nWrote the starter case {starter}. Replace each CHOOSE in it, then run it."
    if subject.keys["kind"] == "cad" and not on_skin:
        closing += f"\nTo put the device on the skin, delete each {BODY_MARK.strip()} there."
    return closing
