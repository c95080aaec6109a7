"""What do the casing's finish and the light on it do to the heat that it sheds?"""

from pathlib import Path

from somatherm import chart, save_study, sweep
from somatherm.studies import published_table

# By the thesis' table, for a casing 10 mm high.
SHOWN = {3: "polished copper", 1: "aluminium", 2: "anodised aluminium", 4: "oxidised copper", 5: "black"}
SHOWN |= {7: "black, office light", 8: "oxidised copper, half in the sun", 9: "black, half in the sun"}


def main(out: Path = Path("results/casing_finish")) -> None:
    thesis = published_table("risbakk_casing")
    rows = [row for row, table in enumerate(thesis["table"]) if table in SHOWN]
    points = [
        {
            "emissivity": float(thesis["emissivity"][row]),
            "irradiance": f"{thesis['irradiance'][row]} W/m^2",
            "lit_fraction": float(thesis["lit_fraction"][row]),
            "power": f"{thesis['total'][row]} W",
        }
        for row in rows
    ]
    runs = sweep("transducer", values={"casing_height": "10 mm"}, points=points).complete()
    ours, theirs = runs["surfaces.casing.mean_degC"], thesis["surface"][rows]

    figure, axes = chart(
        "Casing 10 mm high: ours (lines) and Risbakk's (dots)", "casing, mean [degC]", "heat shed [W]"
    )
    for table, label in SHOWN.items():
        chosen = thesis["table"][rows] == table
        (line,) = axes.plot(ours[chosen], runs["power"][chosen], label=label)
        axes.plot(theirs[chosen], runs["power"][chosen], "o", color=line.get_color(), markersize=4)
    axes.axhline(0, color="black", linewidth=0.8)
    figure.legend(fontsize=8, loc="outside lower center", ncols=3)
    save_study(
        out,
        "casing_finish",
        figure,
        runs.columns("surfaces.casing.mean_degC", "max_degC") | {"thesis_degC": theirs},
    )


if __name__ == "__main__":
    main()
