"""Which material should spread a worn module's heat over the skin?"""

from pathlib import Path

from somatherm import chart, save_study, sweep

MATERIALS = ["polycarbonate", "filled_epoxy", "stainless_steel", "aluminium_alloy", "copper"]
# The worst case for hot spots: all heat in the two converters and the board, none in the battery.
WORST = {"battery_power": "0 W", "electronics_power": "1.75 W"}


def main(out: Path = Path("results/heat_spreader")) -> None:
    runs = sweep("wearable", {"spreader": MATERIALS}, WORST).complete()
    keys = {
        "max_degC": "inside the module",
        "limits.module_surface.value": "module surface",
        "limits.skin.value": "skin",
    }

    figure, axes = chart("A spreader 0.5 mm thick, with 1.75 W in the electronics", "spreader", "peak [degC]")
    for key, label in keys.items():
        axes.plot(MATERIALS, runs[key], "o-", label=label)
    axes.axhline(43, color="firebrick", linestyle="--", label="limit for skin and surface")
    axes.legend(loc=(0.55, 0.25), fontsize=8)
    save_study(out, "heat_spreader", figure, runs.columns(*keys))


if __name__ == "__main__":
    main()
