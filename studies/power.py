"""How do the transducer's casing and stack warm up with its power?"""

from pathlib import Path

from somatherm import chart, save_study, sweep
from somatherm.studies import published_table


def main(out: Path = Path("results/power")) -> None:
    runs = sweep("transducer", {"paste_thickness": "0.1 mm, 1 mm", "power": "0 W:10 W:21"}).complete()
    casing, stack = published_table("risbakk_casing"), published_table("risbakk_stack")

    figure, axes = chart("Transducer with a black casing 40 mm high", "power [W]", "temperature [degC]")
    for paste, colour in ((0.1, "C0"), (1, "C1")):
        ours, theirs = (
            runs["paste_thickness"] == paste,
            (stack["paste_thickness"] == paste) & (stack["backing_bar"] == 0),
        )
        axes.plot(
            runs["power"][ours], runs["max_degC"][ours], color=colour, label=f"peak, {paste} mm of paste"
        )
        axes.plot(
            stack["power"][theirs],
            stack["peak"][theirs],
            "o",
            color=colour,
            label="Risbakk, table 4.16 (fitted to)",
        )
    axes.plot(runs["power"][ours], runs["surfaces.casing.mean_degC"][ours], color="C2", label="casing, mean")
    axes.plot(
        casing["total"][casing["table"] == 13],
        casing["surface"][casing["table"] == 13],
        "o",
        color="C2",
        label="Risbakk, table 4.13",
    )
    axes.axhline(60, color="firebrick", linestyle="--", label="parts are damaged")
    axes.legend(fontsize=8)
    save_study(out, "power", figure, runs.columns("max_degC", "surfaces.casing.mean_degC"))


if __name__ == "__main__":
    main()
