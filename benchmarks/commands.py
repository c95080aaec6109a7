"""Time and memory of whole commands, with forms cached. Usage: commands.py [GROUP]... [--old PYTHON]

`--old` adds the comparison with commit a7168cb, and takes a Python in which that is installed.
"""

import argparse
import json
import statistics
from pathlib import Path

from measure import SOMATHERM, Usage, measure, report


def timed(
    *arguments: str, seconds: float | None = None, gigabytes: float | None = None, repeats: int = 3
) -> Usage:
    if repeats > 1:
        measure([SOMATHERM, *arguments])  # Fills the form cache.
    usage = measure([SOMATHERM, *arguments], repeats)
    what = " ".join(word for word in arguments if word != "--json")
    report(what, usage.seconds, "s", seconds)
    if gigabytes:
        report("  memory", usage.gigabytes, "GB", gigabytes)
    return usage


def start_up() -> None:
    direct = timed("--help", seconds=0.5, repeats=9)
    script = measure([Path(__file__).absolute().parents[1] / "scripts" / "somatherm", "--help"], 9)
    report("what scripts/somatherm adds", script.seconds - direct.seconds, "s", 0.2)
    timed("screen", "--power", "5W", "--box", "100x60x20mm", seconds=1, repeats=7)


def transducer() -> None:
    timed("run", "transducer-section", seconds=3, repeats=9)
    usual = json.loads(timed("run", "transducer", "--json", seconds=15, gigabytes=1.5).output)
    fine = json.loads(timed("run", "transducer", "--set", "mesh.refinement=2", "--json", repeats=1).output)
    rises = [each["max_degC"] - each["surfaces"]["casing"]["mean_degC"] for each in (usual, fine)]
    report("  change of the peak's rise over the casing", 100 * abs(rises[0] / rises[1] - 1), "%", 1)
    timed("run", "transducer-in-air", repeats=1)
    timed("run", "transducer-on-tissue", repeats=1)


def wearable() -> None:
    run = timed("run", "wearable", "--json", seconds=15, gigabytes=2)
    usual = json.loads(run.output)
    fine = json.loads(timed("run", "wearable", "--set", "mesh.refinement=3", "--json", repeats=1).output)
    for name, limit in usual["limits"].items():
        report(f"  change of {name}", abs(limit["value"] - fine["limits"][name]["value"]), "K", 0.05)
    report("  change of the peak inside the module", abs(usual["max_degC"] - fine["max_degC"]), "K", 0.05)
    report(
        "  budget over one run",
        timed("budget", "wearable", "--for", "battery_power").seconds / run.seconds,
        "x",
        2,
    )
    timed("run", "implant", repeats=1)


def catheter() -> None:
    timed("run", "catheter-bench", seconds=20)
    flat = json.loads(timed("run", "catheter", "--json", seconds=20).output)
    settings = "--set", "geometry.always_3d=true", "--json"
    solid = json.loads(timed("run", "catheter", *settings, seconds=600, gigabytes=10, repeats=1).output)
    report(
        "  tip's rise, 3D against axisymmetric",
        100 * abs((solid["max_degC"] - 37) / (flat["max_degC"] - 37) - 1),
        "%",
        3,
    )
    timed(
        "run", "catheter", "--set", "offset=1.5mm", "--set", "tilt=5deg", seconds=600, gigabytes=10, repeats=1
    )


def minichannel() -> None:
    for fins in ("none", "carpet", "bundles"):
        settings = "--set", f"fins={fins}", "--set", "flow_rate=80mL/min", "--json"
        result = json.loads(
            timed("run", "minichannel", *settings, seconds=900, gigabytes=12, repeats=1).output
        )
        report("  energy balance", result["energy_balance_error"], most=0.01)


def estimates() -> None:
    """What the error estimate adds to a command, with the refinement that it asks for."""
    commands = [
        ("run", path.stem) for path in sorted((Path(__file__).parents[1] / "studies/cases").glob("*.toml"))
    ]
    commands += [("budget", "wearable", "--for", "battery_power")]
    for command in commands:
        measure([SOMATHERM, *command])  # Fills the form cache.
        on, off = (
            measure([SOMATHERM, *command, "--set", f"mesh.estimate={each}"], 2) for each in ("true", "false")
        )
        report(
            f"{' '.join(command)}, {off.seconds:.1f} s: the estimate adds",
            100 * (on.seconds / off.seconds - 1),
            "%",
            30,
        )


def reports() -> None:
    timed("report", "wearable", "--samples", "2000", "--out", "report", seconds=300, repeats=1)


def against_old(python: Path, repeats: int = 9) -> None:
    """The commands take turns, so that a change in the machine's load meets them all."""
    old, new = ([each, "run", "wearable"] for each in (python.absolute().with_name("somatherm"), SOMATHERM))
    commands = {"at a7168cb": old, "with its picture": new, "--no-picture": [*new, "--no-picture"]}
    rounds = [[measure(command).seconds for command in commands.values()] for _ in range(1 + repeats)]
    # The first round fills the form cache.
    before, drawn, bare = (statistics.median(times) for times in zip(*rounds[1:], strict=True))
    for name, seconds in zip(commands, (before, drawn, bare), strict=True):
        report(f"run wearable {name}", seconds, "s")
    report("  with its picture, over the time at a7168cb", drawn / before, "x")
    report("  without its picture, over the time at a7168cb", bare / before, "x", 0.55)


if __name__ == "__main__":
    groups = {
        each.__name__: each
        for each in (start_up, transducer, wearable, catheter, minichannel, estimates, reports)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=f"of {', '.join(groups)}; all by default")
    parser.add_argument(
        "--old", type=Path, metavar="PYTHON", help="without a GROUP, only this comparison runs"
    )
    options = parser.parse_args()
    if options.old:
        against_old(options.old)
    for name in options.groups or ([] if options.old else groups):
        groups[name]()
