"""At which powers and flows is the catheter's tip hot enough to work while every limit holds?"""

from pathlib import Path

import numpy as np

from somatherm import chart, save_study, sweep

WORKING_DEGC = 55.0


def main(out: Path = Path("results/catheter_window")) -> None:
    runs = sweep("catheter", {"flow_rate": "50 mL/min:400 mL/min:8", "power": "0.5 W:3.5 W:13"}).complete()
    flow, power, tip = (runs[key].reshape(8, -1) for key in ("flow_rate", "power", "surfaces.cap.mean_degC"))
    # Temperatures are linear in the power, so the edges can be interpolated between the points.
    margins = {name: runs[f"limits.{name}.margin"].reshape(8, -1) for name in ("wall", "wall_dose", "blood")}
    room = np.minimum(tip - WORKING_DEGC, np.min(list(margins.values()), axis=0))

    figure, axes = chart("Where the tip works and every limit holds", "flow rate [mL/min]", "power [W]")
    axes.contourf(flow, power, room, levels=[0, np.inf], colors="lightgreen")
    edges = {f"tip at {WORKING_DEGC:g} °C": tip - WORKING_DEGC} | {
        f"{name} limit": m for name, m in margins.items()
    }
    for label, values in edges.items():
        if values.min() < 0 < values.max():
            axes.clabel(axes.contour(flow, power, values, levels=[0], colors="black"), fmt={0: label})
    keys = ["surfaces.cap.mean_degC", *(f"limits.{name}.value" for name in margins)]
    save_study(out, "catheter_window", figure, runs.columns(*keys) | {"in_window": room.ravel() >= 0})


if __name__ == "__main__":
    main()
