"""How much heat does a taller casing shed, and where does it stop being isothermal?"""

from pathlib import Path

import numpy as np

from somatherm import chart, save_study, sweep
from somatherm.studies import published_table

HEIGHTS = [10, 20, 40, 80, 120, 160, 240, 320]


def main(out: Path = Path("results/casing_height")) -> None:
    runs = sweep(
        "transducer", {"casing_height": [f"{h} mm" for h in HEIGHTS], "power": "2 W:64 W:40:log"}
    ).complete()
    power, coolest, mean, warmest = (
        runs[key].reshape(len(HEIGHTS), -1)
        for key in ("power", *(f"surfaces.casing.{k}_degC" for k in ("min", "mean", "max")))
    )

    def at_55(temperature: np.ndarray, values: np.ndarray) -> np.ndarray:
        return np.array([np.interp(55, t, v) for t, v in zip(temperature, values, strict=True)])

    isothermal, real, spread = at_55(mean, power), at_55(warmest, power), at_55(warmest, warmest - coolest)
    thesis = published_table("risbakk_casing")
    black = (thesis["emissivity"] == 0.98) & (thesis["irradiance"] == 8) & (thesis["surface"] == 55)

    figure, axes = chart("Heat that a black copper casing sheds at 55 °C", "casing height [mm]", "power [W]")
    axes.plot(HEIGHTS, isothermal, ":", label="at 55 °C on average, as if isothermal")
    axes.plot(HEIGHTS, real, ".-", label="at 55 °C where it is warmest (labels: its spread)")
    axes.plot(1e3 * thesis["height"][black], thesis["total"][black], "ko", label="Risbakk, isothermal")
    for height, watts, kelvin in zip(HEIGHTS[2:], real[2:], spread[2:], strict=True):
        axes.annotate(f"{kelvin:.1f} K", (height, watts), (3, -11), textcoords="offset points", fontsize=8)
    limit = np.interp(1.05, isothermal / real, HEIGHTS)
    axes.axvspan(
        limit,
        HEIGHTS[-1],
        color="firebrick",
        alpha=0.08,
        label=f"from {limit:.0f} mm, isothermal is 5 % too hopeful",
    )
    axes.legend(fontsize=8, loc="upper left")
    columns = {
        "casing_height [mm]": HEIGHTS,
        "mean_at_55_W": isothermal,
        "warmest_at_55_W": real,
        "spread_K": spread,
    }
    save_study(out, "casing_height", figure, columns)


if __name__ == "__main__":
    main()
