"""How much battery heat may a worn module give off: in a room at 26 °C, at 40 °C, and on a mattress?"""

from pathlib import Path

import numpy as np

from somatherm import chart, save_study, sweep
from somatherm.studies import published_table

SURROUNDINGS = {
    "room at 26 degC": ("wearable", "26 degC", "predicted"),
    "room at 40 degC": ("wearable", "40 degC", "predicted"),
    "mattress": ("wearable-mattress", "26 degC", "slopes fitted"),
}


def main(out: Path = Path("results/battery_power")) -> None:
    table = published_table("hansen_wearable")
    hansen = {
        name: column[np.isin(table["surroundings"], list(SURROUNDINGS))] for name, column in table.items()
    }
    runs = [
        sweep(case, {"battery_power": "0 W:3 W:7"}, {"ambient": room}).complete()
        for case, room, _ in SURROUNDINGS.values()
    ]
    ours = {
        place: np.concatenate([each[f"limits.{place}.value"] for each in runs])
        for place in ("skin", "module_surface")
    }

    figure, axes = chart(
        "Ours (lines) and Hansen's (marks), with 0.75 W in the electronics", "battery heat [W]", "peak [degC]"
    )
    for index, (name, (_, _, role)) in enumerate(SURROUNDINGS.items()):
        chosen, colour = hansen["surroundings"] == name, f"C{index}"
        for place, line, mark in (("skin", "-", "o"), ("module_surface", ":", "s")):
            label = f"{place}, {name.replace('degC', '°C')} ({role})"
            axes.plot(hansen["battery_power"][chosen], ours[place][chosen], line, color=colour, label=label)
            axes.plot(
                hansen["battery_power"][chosen], hansen[place][chosen], mark, color=colour, markersize=4
            )
    axes.axhline(43, color="firebrick", linestyle="--", label="limit")
    axes.legend(fontsize=7.5)
    columns = {"surroundings": hansen["surroundings"], "battery_power [W]": hansen["battery_power"]}
    for place, values in ours.items():
        columns |= {f"{place}_degC": values, f"hansen_{place}_degC": hansen[place]}
    save_study(out, "battery_power", figure, columns)


if __name__ == "__main__":
    main()
