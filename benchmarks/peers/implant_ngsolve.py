"""The implant in time in NGSolve, as its user would write it: order 2, a fixed step and one kept factorisation.

Run it with a Python that has NGSolve, on a file from export.py. It is timed from the finished mesh to the end of the
run, and prints one line of JSON. `dose` is the highest CEM43, in minutes, in the regions of the case's dose limit.
"""

import argparse
import json
import math
import time

import ngsolve as ngs
import numpy as np
from ngsolve.krylovspace import CGSolver
from steady_ngsolve import TwoLevel
from wearable_ngsolve import read_mesh

# The largest that lands on the switches of a duty cycle of 0.3. The peak is then 0.006 K too high.
STEP = 60.0
# Of the first residual. It leaves an error under 0.001 K in the initial state.
REDUCTION = 1e-4


def assemble(mesh: ngs.Mesh, model: dict) -> list:
    """The forms of conductance and capacity, of the constant loads, and of the pulse."""
    k = ngs.CF([region["conductivity"][0] for region in model["regions"].values()])
    w, rho_c, q = (
        ngs.CF([region[key] for region in model["regions"].values()])
        for key in ("perfusion", "heat_capacity", "source")
    )
    space = ngs.H1(mesh, order=2)
    u, v = space.TnT()
    a, m = (ngs.BilinearForm(space, symmetric=True, symmetric_storage=True) for _ in range(2))
    a += k * ngs.grad(u) * ngs.grad(v) * ngs.dx + w * u * v * ngs.dx
    m += rho_c * u * v * ngs.dx
    f, heating = ngs.LinearForm(space), ngs.LinearForm(space)
    f += q * v * ngs.dx
    for name, film in model["films"].items():
        a += film["h"] * u * v * ngs.ds(name)
        f += film["h"] * film["ambient"] * v * ngs.ds(name)
    (pulse,) = model["time"]["pulses"]
    heating += pulse["density"] * v * ngs.dx(pulse["region"])
    return [form.Assemble() for form in (a, m, f, heating)]


def dose_rate(kelvin: np.ndarray, cutoff: float) -> np.ndarray:
    """CEM43, in minutes for each second."""
    excess = kelvin - 316.15
    return np.where(kelvin < cutoff, 0.0, np.exp2(np.minimum(2 * excess, excess)) / 60)


def run(mesh: ngs.Mesh, model: dict, step: float) -> dict[str, float]:
    """Crank-Nicolson for the rise above the blood's temperature, from the steady state with the device off."""
    course, blood = model["time"], model["blood_temperature"]
    (pulse,) = course["pulses"]
    for switch in (pulse["seconds"], pulse["period"], course["end"]):
        if abs(math.remainder(switch, step)) > 1e-9 * switch:
            raise SystemExit(f"steps of {step:g} s do not land on {switch:g} s")
    a, m, f, heating = assemble(mesh, model)
    rise, residual = ngs.GridFunction(a.space), f.vec.CreateVector()
    # Four times as fast as a second factorisation, or as CG with the first.
    rise.vec.data = CGSolver(a.mat, TwoLevel(a), tol=REDUCTION, maxiter=1000) * f.vec
    m.mat.AsVector().data = (1 / step) * m.mat.AsVector() + 0.5 * a.mat.AsVector()
    inverse = m.mat.Inverse(a.space.FreeDofs(), "sparsecholesky")

    # The first coefficients are the values at the vertices. They miss the peak between them by 0.001 K.
    at_vertices = rise.vec.FV().NumPy()[: mesh.nv]
    dosed = np.flatnonzero(np.array(a.space.GetDofs(mesh.Materials("|".join(course["dosed"]))))[: mesh.nv])
    peaks, doses = at_vertices.copy(), np.zeros(len(dosed))
    rate = dose_rate(blood + at_vertices[dosed], course["dose_cutoff"])
    for number in range(steps := round(course["end"] / step)):
        is_on = (number + 0.5) * step % pulse["period"] < pulse["seconds"]
        residual.data = f.vec + float(is_on) * heating.vec - a.mat * rise.vec
        rise.vec.data += inverse * residual
        np.maximum(peaks, at_vertices, out=peaks)
        earlier, rate = rate, dose_rate(blood + at_vertices[dosed], course["dose_cutoff"])
        doses += step * (earlier + rate) / 2
    return {"peak_K": blood + peaks.max(), "dose": doses.max(), "unknowns": a.space.ndof, "steps": steps}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", help="the file from export.py")
    parser.add_argument("--step", type=float, default=STEP, help="in seconds")
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    data = np.load(options.model)
    (model,) = json.loads(str(data["models"]))
    ngs.ngsglobals.msg_level = 0
    ngs.SetNumThreads(options.threads)
    with ngs.TaskManager():
        mesh = read_mesh(data, model)
        started, used = time.perf_counter(), time.process_time()
        figures = run(mesh, model, options.step)
        times = {"seconds": time.perf_counter() - started, "cpu_seconds": time.process_time() - used}
    print(json.dumps(times | figures))


if __name__ == "__main__":
    main()
