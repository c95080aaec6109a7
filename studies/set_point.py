"""Which set point of its thermostat charges an implant fastest within the limits?"""

from pathlib import Path

from somatherm import budget, chart, save_study, sweep


def main(out: Path = Path("results/set_point")) -> None:
    runs = sweep("implant-thermostat", {"set_point": "38 degC:40.5 degC:11"}).complete()
    safe = budget("implant-thermostat", "set_point")
    share = 100 * safe.result["controls.charger.mean_output"]
    answer = f"With an exact sensor, {safe.as_typed} charges fastest: {share:.0f} % of the full rate."

    figure, axes = chart(answer, "set point [degC]", "charge in 30 minutes [% of the full rate]")
    points, highest = runs["set_point"], (safe.value or 0.0) - 273.15
    axes.plot(points, 100 * runs["controls.charger.mean_output"], "o-", label="charge")
    axes.plot(highest, share, "k*", markersize=13, label=f"the limit {safe.governing_limit!r} is reached")
    axes.axvspan(highest, points[-1], color="firebrick", alpha=0.12, label="over the limits (second-hand)")
    axes.legend()
    columns = runs.columns("controls.charger.mean_output", "limits.rise.value", "limits.dose.value")
    save_study(out, "set_point", figure, columns)
    print(answer)


if __name__ == "__main__":
    main()
