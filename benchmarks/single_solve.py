"""One steady solve beside NGSolve, on the same mesh: the wearable on hexahedra, and the example sensor on tetrahedra.

Each is timed from a finished mesh to the converged field: space, assembly, preconditioner and iterations, with
those on h. somatherm's time also has its heat flows and figures. Both are a process's first solve, and both stop at
an error of about 1e-6 K. The sensor's glue is left out, since NGSolve has no such contact.
Two cores are two MPI ranks for somatherm, and two threads for NGSolve.
"""

import argparse
import json
import os
import pickle
import resource
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from measure import MPIEXEC, measure, report

HERE = Path(__file__).absolute().parent
TOLERANCE = 1e-6
FASTEST = ("bddc, vertex coarse space", "two-level by hand")
OTHERS = ("bddc", "bddc, vertex coarse space, amg", "two-level", "two-level, point smoother", "cholesky")

type Figures = dict[str, float]


@dataclass(frozen=True)
class Comparison:
    """`ratios` and `gigabytes` are the targets on one core and on two. Those for memory were measured at 970f86e.

    The ratio's target holds against NGSolve's solver `reference`, or without one against its fastest.
    """

    name: str
    case: str
    values: dict[str, str]
    refinement: float
    ratios: tuple[float, float]
    gigabytes: tuple[float, float]
    variants: tuple[str, ...] = FASTEST
    reference: str | None = None


SENSOR = Comparison(
    "sensor",
    str(HERE.parent / "docs" / "examples" / "sensor.toml"),
    {"contacts.glue.resistance": "0 m²K/W"},
    1.15,
    (0.45, 1.0),
    (0.345, 0.563),
    (*FASTEST, "two-level, point smoother"),
    "two-level, point smoother",
)
WEARABLE = Comparison("wearable", "wearable", {}, 1.5, (0.35, 1.0), (0.514, 0.77))
LARGE = Comparison("wearable", "wearable", {}, 3.4, (0.35, 1.0), (3.42, 4.32), FASTEST[:1])


def write_models(comparison: Comparison, folder: Path) -> None:
    from peers.export import PROBES, export

    from somatherm import Simulator, load_case

    case = load_case(comparison.case, comparison.values)
    mesh = export([case], comparison.refinement, folder / "model.npz")
    problem = Simulator().set_up(case)[1].problem
    (folder / "model.pickle").write_bytes(pickle.dumps((mesh, problem, PROBES[comparison.name])))


def our_solve(model: Path, tolerance: float) -> None:
    from somatherm.fem import Domain, HeatSolver, Probes

    mesh, problem, probe = pickle.loads(model.read_bytes())
    domain = Domain(mesh)
    domain.comm.barrier()
    started, used = time.perf_counter(), time.process_time()
    solver = HeatSolver(domain)
    temperature = solver.solve(problem, tolerance=tolerance).temperature
    figures = {
        "seconds": time.perf_counter() - started,
        "cpu_seconds": time.process_time() - used,
        "unknowns": solver.space.global_size,
        "memory_GB": domain.comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6),
        "probe_K": Probes(solver.space, [probe])(temperature)[0],
    }
    if domain.comm.rank == 0:
        print(json.dumps(figures))


def fastest_runs(commands: dict[str, list[object]], repeats: int, clock: str) -> dict[str, Figures]:
    """They take turns, so that a slow spell of the machine meets all."""
    runs: dict[str, list[Figures]] = {name: [] for name in commands}
    for _ in range(repeats):
        for name, command in commands.items():
            runs[name].append(json.loads(measure(command).output.splitlines()[-1]))
    return {name: min(each, key=lambda figures: figures[clock]) for name, each in runs.items()}


def compare(comparison: Comparison, options: argparse.Namespace, folder: Path) -> Figures:
    """Returns somatherm's figures on one core."""
    peer, clock = (
        HERE / "peers" / f"{comparison.name}_ngsolve.py",
        "cpu_seconds" if options.cpu else "seconds",
    )
    is_large, alone = comparison is LARGE, {}
    variants = FASTEST + OTHERS if options.all_solvers and not is_large else comparison.variants
    for cores in (1,) if options.cpu else (1, 2):
        ours = [MPIEXEC, "-n", cores, sys.executable, __file__, "--ours", folder / "model.pickle"]
        commands = {"somatherm": [*ours, TOLERANCE]}
        if cores == 1:
            commands["somatherm, to its default of 1e-8 K"] = [*ours, 1e-8]
        peers = {
            f"NGSolve, {each}": [options.python, peer, folder / "model.npz", cores, each] for each in variants
        }
        runs = fastest_runs(commands | peers, 1 if is_large else options.repeats, clock)
        mine, best = runs["somatherm"], min(peers, key=lambda name: runs[name][clock])
        alone = alone or mine
        print(f"{comparison.name}: {mine['unknowns']:,} unknowns on {cores} core(s)")
        for name, figures in runs.items():
            report(f"  {name}", figures[clock], "s")
        reference = f"NGSolve, {comparison.reference}" if comparison.reference else best
        for name in peers:
            target = comparison.ratios[cores - 1] if name == reference else None
            report(f"  ratio to {name}", mine[clock] / runs[name][clock], "x", target)
        report("  somatherm, memory", mine["memory_GB"], "GB", comparison.gigabytes[cores - 1])
        report("  NGSolve, memory", runs[best]["memory_GB"], "GB")
        difference = max(abs(mine["probe_K"] - runs[name]["probe_K"]) for name in peers)
        report("  difference at a point in the heated part", difference, "K", 1e-4)
    return alone


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="a Python that has NGSolve")
    parser.add_argument("--large", action="store_true", help="add the wearable with a million unknowns")
    parser.add_argument("--all-solvers", action="store_true", help="try NGSolve's slower solvers too")
    parser.add_argument("--repeats", type=int, default=3, help="the fastest of so many runs counts")
    parser.add_argument(
        "--cpu", action="store_true", help="compare CPU times on one core, for a busy machine"
    )
    options = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    comparisons, alone = [SENSOR, WEARABLE, *[LARGE] * options.large], []
    for index, comparison in enumerate(comparisons):
        with tempfile.TemporaryDirectory() as folder:
            # In a process of its own, since a child's peak memory starts from its parent's.
            measure([sys.executable, __file__, "--write", index, folder])
            alone.append(compare(comparison, options, Path(folder)))
    for key in ("seconds", "memory_GB") if options.large else ():
        report(f"growth of {key} between the wearable's sizes", alone[2][key] / alone[1][key], "x", 14)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--ours", model, tolerance]:
            our_solve(Path(model), float(tolerance))
        case ["--write", index, folder]:
            write_models((SENSOR, WEARABLE, LARGE)[int(index)], Path(folder))
        case _:
            main()
