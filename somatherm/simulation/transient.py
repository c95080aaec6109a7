"""A run in time."""

import numpy as np

from .. import fem
from ..case.settings import Time
from ..progress import Progress
from .flow_figures import blood_damage
from .history import History
from .model import Model
from .outcome import Course, Outcome
from .setup import Setup, tissue_laws
from .snapshots import take_snapshot
from .trends import Watch
from .verdicts import needs_baseline


def run_in_time(
    model: Model, setup: Setup, time: Time, with_fields: bool, progress: Progress, with_trends: bool = True
) -> Outcome:
    """Only a run with linear elements finds its trends."""
    solver, problem, spec = model.solver, setup.problem, setup.case.spec
    initial = time.initial or _device_off(solver, setup)
    # The outer face of a coating follows the device at once, so the baseline is read with the device off.
    baseline = fem.Transient(solver, setup.device_off, initial).solution() if needs_baseline(setup) else None
    transient = fem.Transient(solver, problem, initial)
    start, history = transient.solution(), History(list(spec.probes))
    exposure = fem.Exposure(
        solver, tissue_laws(setup), time.dose_cutoff, model.reading_points(spec), baseline
    )
    watch = Watch(model, setup, exposure) if with_trends and spec.limits and model.degree == 1 else None

    def note(moment: float) -> None:
        probes = [exposure.highest(exposure.now, [("probe", number)]) for number in range(len(spec.probes))]
        history.add(moment, exposure.highest(exposure.now, model.all_regions), probes)

    exposure.hold(start, 0.0)
    note(0.0)
    snapshots = (
        take_snapshot(model, problem, start.temperature, start.nodal, 0.0, exposure) if with_fields else []
    )
    frames = np.linspace(0, time.end, time.frames + 1)[1:].tolist()

    for step in transient.steps(time.end, time.tolerance, time.max_step, list(frames)):
        exposure.add(step)
        note(step.end)
        if watch:
            watch.note(step)
        if (
            with_fields
            and step.end >= frames[0] - 1e-9 * time.end
            and (len(frames) > 1 or step.end == time.end)
        ):
            solved, as_read = (
                each.temperature for each in (step.states[2], solver.system.as_read(step.states[2]))
            )
            snapshots += take_snapshot(model, problem, solved, as_read, frames.pop(0), exposure)
        progress(f"{step.end:.4g} of {time.end:.4g} s", step.end / time.end)

    solution = transient.solution()
    probes = model.read_probes(spec, model.for_probes(solution))
    damage = blood_damage(model, setup, problem.stream, exposure.peak)
    trends = watch.trends() if watch else {}
    return Outcome(
        solution=solution,
        probes=probes,
        stream=problem.stream,
        baseline=start,
        exposure=exposure,
        carried_damage=damage,
        course=Course(history, transient.energy, transient.sudden_change, trends),
        snapshots=snapshots,
    )


def _device_off(solver: fem.HeatSolver, setup: Setup) -> np.ndarray:
    try:
        return solver.solve(setup.device_off).temperature
    except fem.ProblemError as error:
        raise fem.ProblemError(
            f'time.initial: {error}; or start from a temperature, like "37 degC"'
        ) from None
