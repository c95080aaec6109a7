"""Are the verdicts right? Problems with exact answers, each with a limit just under and just over the truth.

They span four decades each of pulse length, patch size and perfusion, and run with default settings.
The exit status is 1 if a target is missed.
"""

import argparse
import json
import multiprocessing
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import tomli_w
from measure import report

from somatherm import Case, InputError, RunError, run

sys.path.insert(0, str(Path(__file__).absolute().parents[1] / "tests"))

from exact_patches import Patch, draw

# The right verdict, and where the limit lies for it, as a multiple of the true rise.
SCALES = {"fail": 0.95, "pass": 1.05}
LEAST_DECIDED = 90


@dataclass(frozen=True)
class Trial:
    """One limit. `off` is its true error as a share of the rise, and `covered` whether its estimate holds that."""

    right: str
    verdict: str
    seconds: float
    off: float | None = None
    covered: bool = False
    detail: str = ""

    @property
    def decided(self) -> bool:
        return self.verdict in SCALES

    @property
    def fault(self) -> str:
        if self.verdict != self.right:
            return f"FALSE {self.verdict.upper()}" if self.decided else self.verdict
        return "" if self.covered else "beyond its estimate"


def attempt(patch: Patch, show: bool = False) -> list[Trial]:
    """One run with both limits. Either would have the mesh refined for itself if it were undecided alone."""
    limits = {right: patch.document(scale)["limits"]["limit"] for right, scale in SCALES.items()}
    document, started = patch.document(1.0) | {"limits": limits}, time.perf_counter()
    try:
        result = run(Case(document))
    except (InputError, RunError) as refusal:
        return [
            Trial(right, "refused", time.perf_counter() - started, detail=str(refusal)) for right in SCALES
        ]
    if show:
        print(tomli_w.dumps(document))
        print(json.dumps(result["limits"] | {"warnings": result.warnings}, indent=2, ensure_ascii=False))
    return [judged(patch, right, result["limits"][right], time.perf_counter() - started) for right in SCALES]


def judged(patch: Patch, right: str, limit: dict, seconds: float) -> Trial:
    value, error, exact = limit["value"], limit["error"], patch.exact()
    off, estimate = patch.true_error(value), "?" if error is None else f"{error:.2g}"
    # The exact answers themselves are good to about this share of the rise.
    covered = error is not None and (abs(value - exact) <= error or abs(off) < 1e-4)
    detail = f"{value:.5g} ± {estimate} {limit['unit']} for {exact:.5g}, {100 * off:+.2f} % of the rise"
    return Trial(right, limit["verdict"], seconds, off, covered, detail)


def both_sides(index: int, seed: int) -> list[Trial]:
    patch = draw(index, seed)
    trials = attempt(patch)
    faults = [f"should {each.right}: {each.fault} ({each.detail})" for each in trials if each.fault]
    if faults:
        print(f"{index:3} {patch}: {'; '.join(faults)}", flush=True)
    return trials


def show_one(index: int, seed: int) -> None:
    for trial in attempt(draw(index, seed), show=True):
        print(f"should {trial.right}: {trial.verdict} ({trial.detail}) in {trial.seconds:.1f} s")


def summarise(trials: list[Trial]) -> bool:
    """Prints the figures, and says whether the targets are met."""
    false = [each.verdict for each in trials if each.decided and each.verdict != each.right]
    decided = 100 * statistics.mean(each.decided for each in trials)
    solved = [each for each in trials if each.off is not None]
    errors = [100 * abs(each.off) for each in trials if each.off is not None]
    print(f"{len(trials) // len(SCALES)} problems, {len(trials)} limits")
    report("false passes", false.count("pass"), most=0)
    report("false fails", false.count("fail"))
    report("refused", len(trials) - len(solved))
    report("decided", decided, "%", least=LEAST_DECIDED)
    if solved:
        report("true error within the estimate", 100 * statistics.mean(each.covered for each in solved), "%")
        report("true error as a share of the rise, median", statistics.median(errors), "%")
        report("true error as a share of the rise, worst", max(errors), "%")
    seconds = [each.seconds for each in trials[:: len(SCALES)]]
    report("one run, median", statistics.median(seconds), "s")
    report("one run, longest", max(seconds), "s")
    report("all runs", sum(seconds), "s")
    return "pass" not in false and decided >= LEAST_DECIDED


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200, metavar="N", help="how many problems (200)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="which series of problems (0)")
    parser.add_argument("--only", type=int, metavar="INDEX", help="print one problem's case and its results")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="how many processes (1)")
    options = parser.parse_args()
    if min(options.count, options.jobs) < 1 or min(options.seed, options.only or 0) < 0:
        parser.error("--count and --jobs start at 1, --seed and --only at 0")
    if options.only is not None:
        show_one(options.only, options.seed)
        return 0
    solve, indices = partial(both_sides, seed=options.seed), range(options.count)
    if options.jobs == 1:
        pairs = list(map(solve, indices))
    else:
        with ProcessPoolExecutor(options.jobs, multiprocessing.get_context("spawn")) as pool:
            pairs = list(pool.map(solve, indices))
    return 0 if summarise([trial for pair in pairs for trial in pair]) else 1


if __name__ == "__main__":
    sys.exit(main())
