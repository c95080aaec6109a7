"""The rule beside its paper, as rows for tests and for the validation page."""

from typing import Any

from somatherm.folders import folder_of
from somatherm.inputs import units
from somatherm.inputs.tables.table import read_table
from somatherm.tools.screening import rule


def comparisons() -> list[dict[str, Any]]:
    """Rows of `quantity`, `unit`, `ours`, `reference`, relative `tolerance` and `source`."""
    table = read_table(folder_of("studies") / "published" / "strijk_table_1.csv")
    rows = []
    for index, rise in enumerate(table.column("rise").values(units.DIFFERENCE)):
        ours = {"radiation": rule.radiation(rise), "convection": rule.convection(rise)}
        rows += [
            {
                "quantity": f"h, {name}, at a rise of {rise:g} K",
                "unit": "W/(m^2*K)",
                "ours": value,
                "reference": table.column(name).values(units.FILM_COEFFICIENT)[index],
                "tolerance": 0.01,
                "source": "Strijk et al., table 1; the emissivity of 1 is inferred from that table",
            }
            for name, value in (ours | {"total": sum(ours.values())}).items()
        ]
    return rows
