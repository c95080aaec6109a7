"""How hot does the artery's wall get as the catheter's tip nears it? (3D; some minutes)"""

from pathlib import Path

from somatherm import chart, save_study, sweep


def main(out: Path = Path("results/catheter_offset")) -> None:
    vary = {"offset": "0 mm, 1.5 mm, 1.7 mm, 1.9 mm, 2.2 mm", "power": "1 W, 2 W"}
    runs = sweep("catheter", vary).complete()

    figure, axes = chart("The cap touches the wall at an offset of 2.25 mm", "offset [mm]", "peak [degC]")
    for power, colour in ((1, "C0"), (2, "C1")):
        chosen = runs["power"] == power
        for region, style in (("wall", "o-"), ("cap", "s:")):
            peak = runs[f"regions.{region}.max_degC"][chosen]
            axes.plot(runs["offset"][chosen], peak, style, color=colour, label=f"{region}, {power} W")
    axes.axhline(
        runs["limits.wall.allowed"][0], color="firebrick", linestyle="--", label="limit for the wall"
    )
    axes.legend()
    keys = (
        "regions.wall.max_degC",
        "regions.wall.cem43_min",
        "regions.cap.max_degC",
        "surfaces.wall.max_shear_Pa",
    )
    save_study(out, "catheter_offset", figure, runs.columns(*keys))


if __name__ == "__main__":
    main()
