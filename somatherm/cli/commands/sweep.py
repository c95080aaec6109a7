"""`somatherm sweep`."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import somatherm

from ... import reporting
from ...errors import InputError
from .. import options

if TYPE_CHECKING:
    from ...analysis.sweeps.table import Sweep

_INTERRUPTED = 130


def sweep(
    case: options.CaseArgument,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUES",
            help="A,B,C; LOW:HIGH:COUNT; or LOW:HIGH with --samples. Add :log for ratios.",
        ),
    ] = None,
    points: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table with a column for each name.")
    ] = None,
    samples: Annotated[
        int | None, typer.Option(metavar="N", help="Sobol samples from ranges without a count.")
    ] = None,
    seed: options.SeedOption = 0,
    settings: options.SetOption = None,
    out: options.OutOption = None,
    jobs: options.JobsOption = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="WHERE", help="A Dask scheduler's address, or slurm, pbs, sge or lsf."),
    ] = None,
    site: Annotated[Path | None, typer.Option(metavar="FILE", help="The batch system's settings.")] = None,
    fields: Annotated[bool, typer.Option("--fields", help="Also write each point's fields.")] = False,
    plot: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="A result to plot instead of the limits.")
    ] = None,
    check: options.CheckOption = False,
) -> None:
    """Solve a case at many points. Run it again to resume."""

    loaded = options.case_from(case, None)
    folder = options.output_folder(out, f"{loaded.name}-sweep")
    try:
        table = somatherm.sweep(
            loaded,
            options.assignments(vary, "--vary"),
            options.set_values(settings),
            points=points,
            samples=samples,
            seed=seed,
            out=folder,
            jobs=jobs,
            scheduler=scheduler,
            site=site,
            fields=fields,
        )
    except KeyboardInterrupt:
        reporting.say(
            "Interrupted. Finished points are kept; run the same command again to resume.", stderr=True
        )
        raise typer.Exit(_INTERRUPTED) from None

    _report(table, folder)
    if len(table.failures) < len(table):
        try:
            reporting.save_sweep_plot(table, loaded.spec.title or loaded.name, plot or (), folder)
        except KeyError as error:
            raise InputError(f"--plot: {error.args[0]}") from None
    if table.failures:
        raise typer.Exit(1)
    if check and set(table.verdicts) - {"pass", None}:
        raise typer.Exit(options.LIMIT_EXCEEDED)


def _report(table: "Sweep", folder: Path) -> None:

    solved = [figures for figures in table.figures if figures]
    reduced = sum(figures["provenance"]["method"] == "reduced" for figures in solved)
    reporting.say(
        f"{len(solved)} of {len(table)} points solved, {reduced} of them in the reduced basis.", "bold"
    )
    if solved:
        peaks = [figures.get("peak_degC", figures["max_degC"]) for figures in solved]
        reporting.say(f"Peaks from {min(peaks):.2f} to {max(peaks):.2f} °C.")
    if solved and solved[0]["limits"]:
        close = table.verdicts.count("too close to call")
        reporting.say(
            f"Every limit holds at {table.verdicts.count('pass')} points."
            + f" {close} are too close to call." * bool(close)
        )
    reporting.say(f"Wrote {folder}: results.csv{' and results.png' if solved else ''}.")
    if warned := [figures["warnings"] for figures in solved if figures["warnings"]]:
        reporting.show_warnings(
            [f"{len(warned)} points have warnings, listed in the table. The first: {warned[0][0]}"]
        )
    for reason, count in Counter(table.failures.values()).most_common(5):
        row = next(index for index, why in table.failures.items() if why == reason) + 1
        reporting.say(f"error: {count} failed, first in row {row}: {reason}", "red", stderr=True)
