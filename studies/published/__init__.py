"""Figures from the papers that the bundled cases follow. Each file names its source."""

from pathlib import Path

import numpy as np

from ...inputs.tables.table import read_table


def published_table(name: str) -> dict[str, np.ndarray]:
    """A table's columns by name, in the units of its header."""
    columns = {
        column.name: np.array(column.cells)
        for column in read_table(Path(__file__).with_name(f"{name}.csv")).columns
    }
    return {
        name: cells if np.char.isalpha([cell[0] for cell in cells]).any() else cells.astype(float)
        for name, cells in columns.items()
    }
