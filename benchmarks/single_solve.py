"""One solve of the wearable beside NGSolve, on the same mesh. Usage: single_solve.py PYTHON_WITH_NGSOLVE

Each is timed from a finished mesh to the converged field: space, assembly, preconditioner and the
iteration on h. Two cores are two MPI ranks for somatherm, and two threads for NGSolve.
"""

import json
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

from measure import MPIEXEC, measure, report

HERE = Path(__file__).absolute().parent
REFINEMENTS = (1.5, 3.4)
VARIANTS = (
    "bddc",
    "bddc, vertex coarse space",
    "bddc, vertex coarse space, amg",
    "two-level, block smoother",
    "two-level, point smoother",
    "cholesky",
)


def our_solve(refinement: float) -> None:
    from peers.export import PROBE

    from somatherm import Simulator, fem, load_case

    simulator, small = Simulator(), load_case("wearable", {"mesh.refinement": 0.5})
    simulator.run(small, fields=False)  # Loads the compiled forms.
    problem = simulator.set_up(small)[1].problem
    domain = fem.Domain(small.spec.geometry.mesh(refinement) if simulator.comm.rank == 0 else None)
    domain.comm.barrier()
    started = time.perf_counter()
    solver = fem.HeatSolver(domain)
    temperature = solver.solve(problem).temperature
    figures = {
        "seconds": time.perf_counter() - started,
        "unknowns": solver.space.global_size,
        "probe_K": fem.Probes(solver.space, [PROBE])(temperature)[0],
        "memory_GB": domain.comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6),
    }
    if domain.comm.rank == 0:
        print(json.dumps(figures))


def figures_of(*command: object) -> dict[str, float]:
    return json.loads(measure(command).output.splitlines()[-1])


def compare(python: str, folder: Path) -> None:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    peer, best, alone = HERE / "peers" / "wearable_ngsolve.py", None, []
    for refinement in REFINEMENTS:
        model = folder / "model.npz"
        measure([sys.executable, HERE / "peers" / "export.py", refinement, model])
        if best is None:
            trials = {variant: figures_of(python, peer, model, 1, variant)["seconds"] for variant in VARIANTS}
            for variant, seconds in trials.items():
                report(f"NGSolve, {variant}", seconds, "s")
            best = min(trials, key=trials.get)
        for cores, most in ((1, 0.6), (2, 1.0)):
            ours = figures_of(MPIEXEC, "-n", cores, sys.executable, __file__, "--ours", refinement)
            theirs = figures_of(python, peer, model, cores, best)
            alone += [ours] * (cores == 1)
            print(f"{ours['unknowns']:,} unknowns on {cores} core(s); NGSolve with {best}")
            for name, each in (("somatherm", ours), ("NGSolve", theirs)):
                report(f"  {name}", each["seconds"], "s")
                report(f"  {name}, memory", each["memory_GB"], "GB")
            report("  ratio of the times", ours["seconds"] / theirs["seconds"], "x", most)
            report(
                "  difference at a point in the converters",
                abs(ours["probe_K"] - theirs["probe_K"]),
                "K",
                1e-4,
            )
    for key in ("seconds", "memory_GB"):
        report(f"growth of {key} between the sizes", alone[1][key] / alone[0][key], "x", 14)


if __name__ == "__main__":
    if sys.argv[1] == "--ours":
        our_solve(float(sys.argv[2]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            compare(sys.argv[1], Path(scratch))
