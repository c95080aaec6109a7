"""The two files of a study script."""

import contextlib
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from ..storage.files import csv_text, staging
from ..storage.ownership import digest_of, refuse_others

_TABLE = "somatherm table"


def save_study(folder: str | os.PathLike[str], name: str, figure: Figure, columns: Mapping[str, Any]) -> None:
    """Write `name`.png, and `name`.csv from columns by their headings. NaN becomes an empty cell."""
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    cells = (
        [None if isinstance(value, float) and math.isnan(value) else value for value in row] for row in rows
    )
    text = csv_text(list(columns), cells)
    check_for_study(Path(folder), name, text.partition("\n")[0])
    with staging(Path(folder)) as stage:
        (table := stage / f"{name}.csv").write_text(text, encoding="utf-8")
        figure.savefig(stage / f"{name}.png", metadata={_TABLE: digest_of(table)})


def check_for_study(folder: Path, name: str, header: str = "") -> None:
    """Refuse files of these names that no study wrote. The picture holds the table's digest.

    In format 1 it does not; the pair then counts as a study's if Matplotlib drew it and the table has the `header`.
    """
    table, picture, notes = folder / f"{name}.csv", folder / f"{name}.png", {}
    with contextlib.suppress(OSError), Image.open(picture) as image:
        notes = image.info
    is_own = _TABLE in notes and not table.exists()
    if table.is_file() and _TABLE in notes:
        is_own = notes[_TABLE] == digest_of(table)
    elif table.is_file():
        is_own = "Matplotlib" in notes.get("Software", "") and table.read_bytes().startswith(header.encode())
    refuse_others(folder, [path.name for path in (table, picture) if os.path.lexists(path) and not is_own])
