"""What do nanotube fins do to a minichannel's thermal resistance and pressure drop? (3D; some minutes)"""

from pathlib import Path

from somatherm import chart, save_study, sweep
from somatherm.studies import published_table


def main(out: Path = Path("results/minichannel")) -> None:
    runs = sweep(
        "minichannel", {"fins": "none, carpet, bundles", "flow_rate": "40 mL/min, 80 mL/min"}
    ).complete()
    # The thesis' definition: the base's temperature above the inlet's, for each watt.
    resistance = (runs["surfaces.heater.mean_degC"] - 25) / -runs["boundaries.heater.heat_out_W"]
    thesis = published_table("shenoy_minichannel")
    theirs = thesis["bare_resistance"] * (1 - thesis["gain"] / 100)

    figure, axes = chart(
        "Ours, with pressure drops, and Shenoy's; nothing is fitted", "fins", "thermal resistance [K/W]"
    )
    for flow, colour in ((40, "C0"), (80, "C1")):
        chosen = runs["flow_rate"] == flow
        axes.plot(runs["fins"][chosen], resistance[chosen], "o-", color=colour, label=f"ours, {flow} mL/min")
        axes.plot(runs["fins"][chosen], theirs[chosen], "s:", color=colour, label=f"Shenoy, {flow} mL/min")
    for fins, flow, value, drop in zip(
        runs["fins"], runs["flow_rate"], resistance, runs["flow.pressure_drop_Pa"], strict=True
    ):
        axes.annotate(
            f"{drop:.0f} Pa",
            (fins, value),
            (0, 7 if flow == 40 else -13),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
    axes.set(ylim=(0, None), xlim=(-0.2, 2.2))
    axes.legend()
    columns = runs.columns("flow.pressure_drop_Pa", "energy_balance_error")
    save_study(out, "minichannel", figure, columns | {"resistance_K_W": resistance, "thesis_K_W": theirs})


if __name__ == "__main__":
    main()
