"""How does the thermal dose around an implant grow with its duty cycle?"""

from pathlib import Path

from somatherm import chart, save_study, sweep


def main(out: Path = Path("results/duty_cycle")) -> None:
    runs = sweep("implant", {"duty_cycle": "0.25:1:6"}, {"power": "3 W"}).complete()

    figure, axes = chart(
        "Implant at 3 W for part of every 10 minutes, for 30 minutes", "duty cycle", "CEM43 [min]"
    )
    for region in ("fat", "muscle"):
        axes.semilogy(runs["duty_cycle"], runs[f"regions.{region}.cem43_min"], "o-", label=region)
    axes.axhline(
        runs["limits.dose.allowed"][0], color="firebrick", linestyle="--", label="ISO 14708-3 (second-hand)"
    )
    axes.legend()
    save_study(
        out,
        "duty_cycle",
        figure,
        runs.columns("peak_degC", "regions.fat.cem43_min", "regions.muscle.cem43_min"),
    )


if __name__ == "__main__":
    main()
