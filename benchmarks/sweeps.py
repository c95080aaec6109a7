"""Sweeps beside a plain DOLFINx loop and beside single runs.

Usage: sweeps.py [GROUP]...; thousand_points by default, or other_ways, thirty_points or remeshed_points.
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import SOMATHERM, measure, report
from peers.export import export

from somatherm import Simulator, Sweep, load_case, load_sweep
from somatherm.storage.files import flatten

HERE = Path(__file__).absolute().parent
THOUSAND = "battery_power=0W:3W:10", "ambient=15degC:40degC:10", "regions.skin.perfusion=0.0009/s:0.003/s:10"


def timed_sweep(case: str, out: Path, *ranges: str, jobs: int | None = None) -> float:
    options = [word for each in ranges for word in ("--vary", each)] + (["--jobs", str(jobs)] if jobs else [])
    return measure([SOMATHERM, "sweep", case, *options, "--out", out]).seconds


def plain_loop(table: Sweep, variant: str, folder: Path) -> float:
    """Its seconds for all the points, from a sample of neighbours in the sweep's order, as the loop would meet them."""
    sample, case = range(495, 507), load_case("wearable")
    export([case.with_values(table.points[index]) for index in sample], 1.0, folder / "model.npz")
    peer = [sys.executable, HERE / "peers" / "wearable_dolfinx_loop.py", folder / "model.npz", variant]
    loop = json.loads(measure(["env", "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", *peer]).output)
    seconds = len(table) * float(loop["seconds_a_point"])
    report(f"plain loop with {variant}, 1,000 points from a sample of {len(sample)}", seconds, "s")
    apart = np.abs(loop["peaks_K"] - table["max_degC"][sample] - 273.15).max()
    report("  its peaks against ours", apart, "K", 0.01)
    return seconds


def thousand_points(folder: Path) -> None:
    single = measure([SOMATHERM, "run", "wearable"], 3).seconds
    # The machine's speed drifts, so the loop runs between the sweeps.
    times = [timed_sweep("wearable", folder / "first", *THOUSAND)]
    table, case = load_sweep(folder / "first").complete(), load_case("wearable")
    loop = plain_loop(table, "mumps", folder)
    times += [timed_sweep("wearable", folder / name, *THOUSAND) for name in ("second", "third")]
    seconds = statistics.median(times)
    report("1,000 points, start to finish", seconds, "s")
    report("  points that needed a full solve", (table["method"] == "full").sum())
    report("  in single runs", seconds / single, "x", 5)
    report("the loop over the sweep", loop / seconds, "x", least=150)

    simulator, worst = Simulator(), 0.0
    for index in np.random.default_rng(0).choice(len(table), 50, replace=False):
        full = simulator.run(case.with_values(table.points[index]), fields=False).figures
        worst = max(
            worst, *(abs(value - table[key][index]) for key, value in flatten(full) if key.endswith("_degC"))
        )
    report("50 random points against full solves, every temperature", worst, "K", 0.01)


def other_ways(folder: Path) -> None:
    """The thousand points with one worker, and the loop with each of its solvers."""
    alone = timed_sweep("wearable", folder / "alone", *THOUSAND, jobs=1)
    table = load_sweep(folder / "alone").complete()
    report("1,000 points with one worker", alone, "s")
    best = min(plain_loop(table, variant, folder) for variant in ("mumps", "gamg"))
    report("the faster loop over that", best / alone, "x")


def thirty_points(folder: Path) -> None:
    ranges = "paste_thickness=0.1mm:1mm:3", "casing_height=20mm,40mm", "power=2W:10W:5"
    seconds = timed_sweep("transducer", folder / "sweep", *ranges)
    settings = [
        [word for pair in point.items() for word in ("--set", "=".join(pair))]
        for point in load_sweep(folder / "sweep").points
    ]
    runs = sum(measure([SOMATHERM, "run", "transducer", *each]).seconds for each in settings)
    report("30 points of paste x height x power", seconds, "s")
    report("30 runs", runs, "s")
    report("  the runs over the sweep", runs / seconds, "x", least=3)


def remeshed_points(folder: Path) -> None:
    """One worker, so that one process makes every mesh."""
    seconds = timed_sweep("transducer-section", folder / "many", "paste_thickness=0.1mm:1mm:3000", jobs=1)
    table = load_sweep(folder / "many").complete()
    memory = [figures["provenance"]["memory_GB"] for figures in table.figures]
    report("3,000 remeshed points", seconds, "s")
    report("  the worker's peak memory after 100 of them", memory[99], "GB")
    report("  after 3,000, over that", memory[-1] / memory[99], "x", 1.25)


if __name__ == "__main__":
    groups = {each.__name__: each for each in (thousand_points, other_ways, thirty_points, remeshed_points)}
    for name in sys.argv[1:] or ["thousand_points"]:
        with tempfile.TemporaryDirectory() as scratch:
            groups[name](Path(scratch))
