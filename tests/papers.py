"""The bundled cases beside their papers. Each function returns our values, then the paper's."""

import functools

import numpy as np

from somatherm import Simulator, load_case
from somatherm.studies import published_table


def casing_heat():
    """Risbakk's 105 rows: convection and radiation of the 3D case, with its casing held at a temperature."""
    table, simulator, ours = published_table("risbakk_casing"), Simulator(), []
    held = {"on": "casing", "kind": "temperature", "temperature": "20 degC"}
    case = load_case("transducer", {"boundaries.held": held, "mesh.degree": 1})
    for row in (dict(zip(table, values, strict=True)) for values in zip(*table.values(), strict=True)):
        values = {
            "casing_height": f"{row['height']} m",
            "emissivity": float(row["emissivity"]),
            "irradiance": f"{row['irradiance']} W/m^2",
            "lit_fraction": float(row["lit_fraction"]),
            "boundaries.held.temperature": f"{row['surface']} degC",
        }
        result = simulator.run(case.with_values(values), fields=False)
        ours.append([result["boundaries.air.heat_out_W"], result["boundaries.room.heat_out_W"]])
    return np.array(ours), np.column_stack([table["convection"], table["radiation"], table["total"]])


@functools.cache
def stack_peaks():
    """Risbakk's table 4.16 and then its backing bar: the section's results, and the thesis' peaks."""
    table, simulator = published_table("risbakk_stack"), Simulator()
    units = {"casing_temperature": "degC", "power": "W", "paste_thickness": "mm", "backing_bar": "mm"}
    cases = [
        load_case("transducer-section", {name: f"{table[name][row]} {unit}" for name, unit in units.items()})
        for row in range(len(table["peak"]))
    ]
    return [simulator.run(case, fields=False) for case in cases], table["peak"]


def hansen_peaks(surroundings):
    """Skin and module surface, for each battery power in one of Hansen's columns."""
    table, simulator = published_table("hansen_wearable"), Simulator()
    chosen = table["surroundings"] == surroundings
    ambient = "40 degC" if "40" in surroundings else "26 degC"
    case = load_case("wearable-mattress" if surroundings == "mattress" else "wearable", {"ambient": ambient})
    results = [
        simulator.run(case.with_values({"battery_power": f"{power} W"}), fields=False, basis="learn")
        for power in table["battery_power"][chosen]
    ]
    ours = [[each["regions.skin.max_degC"], each["surfaces.module_surface.max_degC"]] for each in results]
    return np.array(ours), np.column_stack([table["skin"][chosen], table["module_surface"][chosen]])
