"""`report wearable` beside that of commit a7168cb. Usage: reports.py PYTHON_OF_THAT_COMMIT"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

from measure import SOMATHERM, measure, report


def timed_report(command: str, out: Path) -> tuple[float, dict[str, Any]]:
    measure([command, "run", "wearable"])  # So that the forms are compiled.
    seconds = measure([command, "report", "wearable", "--out", out]).seconds
    return seconds, json.loads((out / "report.json").read_text())


def compare(new: dict[str, Any], old: dict[str, Any]) -> None:
    """The quicker report must rest on as much, and say the same."""

    def ratio(read: Any) -> float:
        return float(read(new) / read(old))

    def finest(figures: dict[str, Any]) -> int:
        return max(mesh["unknowns"] for mesh in figures["numerical_error"]["meshes"])

    report("samples, over the old number", ratio(lambda each: each["uncertainty"]["samples"]), "x", least=1)
    report("unknowns of the finest mesh, likewise", ratio(finest), "x", least=1)
    limits = [(limit, old["limits"][name]) for name, limit in new["limits"].items()]
    report("verdicts that differ", sum(one["verdict"] != other["verdict"] for one, other in limits), "", 0)
    for key in ("value", "error"):
        worst = max(abs(one[key] - other[key]) for one, other in limits)
        report(f"largest change of a limit's {key}", worst, "K", 0.01)
    spreads = [
        (new["uncertainty"]["quantities"][key], spread)
        for key, spread in old["uncertainty"]["quantities"].items()
    ]
    # That commit reads peaks only at the nodes, so some of its temperatures are too low.
    rises = [one[key] - other[key] for one, other in spreads for key in ("p5", "p50", "p95")]
    report("largest fall of a percentile", max(0.0, -min(rises)), "K", 0.01)
    report("largest rise of a percentile", max(0.0, *rises), "K")
    worst = max(
        abs(one["sobol"][name]["total"] - index["total"])
        for one, other in spreads
        for name, index in other["sobol"].items()
    )
    report("largest change of a Sobol index", worst, "", 0.01)
    safe = ratio(lambda each: each["budget"]["for_95_percent"]["value"])
    report("change of the budget for 95 %", 100 * abs(safe - 1), "%", 2)


def main(old_python: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        before, old = timed_report(
            str(Path(old_python).absolute().with_name("somatherm")), Path(scratch, "old")
        )
        seconds, new = timed_report(SOMATHERM, Path(scratch, "new"))
    report("report wearable", seconds, "s")
    report("  at a7168cb", before, "s")
    report("  the one over the other", seconds / before, "x", 0.4)
    compare(new, old)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
