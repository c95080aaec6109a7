"""How hot does the transducer's stack get as its thermal paste thickens, with and without a backing bar?"""

from pathlib import Path

from somatherm import chart, save_study, sweep
from somatherm.studies import published_table


def main(out: Path = Path("results/paste_thickness")) -> None:
    vary = {"backing_bar": "0 mm, 2 mm", "paste_thickness": "0.1 mm:1.3 mm:5"}
    coupled, section = (sweep(case, vary).complete() for case in ("transducer", "transducer-section"))
    thesis = published_table("risbakk_stack")

    figure, axes = chart("Peak in the stack at 8.33 W", "paste thickness [mm]", "peak [degC]")
    for bar, colour, label in ((0, "C0", "no bar"), (2, "C1", "2 mm bar")):
        ours, theirs = (
            coupled["backing_bar"] == bar,
            (thesis["backing_bar"] == bar) & (thesis["power"] == 8.33),
        )
        paste = coupled["paste_thickness"][ours]
        axes.plot(
            paste, coupled["max_degC"][ours], "-", color=colour, label=f"{label}: 3D, coupled to the air"
        )
        axes.plot(
            paste, section["max_degC"][ours], ":", color=colour, label=f"{label}: section, casing at 55 °C"
        )
        role = "not fitted" if bar else "fitted to"
        axes.plot(
            thesis["paste_thickness"][theirs],
            thesis["peak"][theirs],
            "o",
            color=colour,
            label=f"{label}: Risbakk ({role})",
        )
    axes.axhline(60, color="firebrick", linestyle="--", label="parts are damaged")
    axes.legend(fontsize=8)
    save_study(
        out,
        "paste_thickness",
        figure,
        coupled.columns("max_degC") | {"section_max_degC": section["max_degC"]},
    )


if __name__ == "__main__":
    main()
