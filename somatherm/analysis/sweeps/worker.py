"""What a worker does with a batch, on this machine or on a cluster's node."""

import gc
import os
import threading
import traceback
from pathlib import Path
from typing import TYPE_CHECKING

from ... import simulation
from ...case.case import Case
from ...errors import InputError, RunError
from ...provenance import solver_digest
from ...writers import write_fields
from .batches import Batch
from .checking import with_check
from .ledger import Ledger
from .plan import Point
from .store import Record
from .trainee import Trainee
from .training import Training

if TYPE_CHECKING:
    from ...simulation.steady import Basis

DIED = "its worker died, most likely for lack of memory or at a job's time limit"
_TRAINING = "training"
# A dense sweep always has points right at a limit. Deciding those would cost more than all the others together, so
# only an error over this share of the rise is refined.
_FINEST = 0.01
# Gmsh and PETSc serve one thread at a time, whatever a Dask worker was started with.
_one_at_a_time = threading.Lock()
# At most one, from the last batch.
_kept: list[Trainee] = []


def run_batch(batch: Batch) -> None:
    """Solve and store a batch's points. Run again after its worker died, it goes on past the culprit."""
    _leave_launcher()
    if solver_digest() != batch.store.solver:
        raise RunError("a worker has another version of somatherm than the one that started the sweep")
    with _one_at_a_time:
        _run(batch)


def run_in_own_process(batch: Batch) -> None:
    """`run_batch`, in a process that does nothing else."""
    if not gc.get_freeze_count():
        # The libraries' objects are never garbage, and searching them would take a tenth of a second for each mesh.
        gc.disable()
        _leave_launcher()
        _ = simulation.Simulator
        gc.freeze()
        gc.enable()
    run_batch(batch)


def _leave_launcher() -> None:
    """A worker started by srun or mpiexec would try to join that launcher's ranks."""
    for name in [name for name in os.environ if name.startswith(("PMI_", "PMIX_"))]:
        del os.environ[name]


def _run(batch: Batch) -> None:
    from threadpoolctl import threadpool_limits

    store, order = batch.store, list(batch.points)
    journal = store.journals() / batch.name
    # Its lines name what was begun. The last one, if there is any, was under way when a worker died.
    begun = journal.read_text().split() if journal.exists() else []
    # One death in training may be chance. After two, the points are solved in full, to find the culprit.
    untrained = begun[-2:] == [_TRAINING] * 2 or "untrained" in begun
    finished = {int(word) for word in begun if word.isdecimal()}
    last = next((int(word) for word in reversed(begun) if word.isdecimal()), None)
    if last is not None and not (
        (record := store.read(batch.points[last])) and record.get("batch") == batch.name
    ):
        if begun.count(str(last)) < batch.tries:
            finished.remove(last)
        else:
            died: Record = {"status": "failed", "reason": DIED}
            died = with_check(store.read(batch.points[last]), died) if batch.checks else died
            store.write(batch.points[last], died | {"batch": batch.name})
    if not (order := [index for index in order if index not in finished]):
        return

    def note(word: object) -> None:
        try:
            with journal.open("a") as stream:
                stream.write(f"{word}\n")
        except OSError as error:
            raise store.cannot_write(error) from None

    with threadpool_limits(1):
        training = Training() if untrained else batch.training
        trainee = _trainee_for(training)
        simulator = trainee.simulator
        if not batch.checks:
            note("untrained" if untrained else _TRAINING)
        trainee.learn(batch.case, training)
        for index in order:
            note(index)
            point, folder = batch.points[index], store.fields_folder(index) if batch.fields else None
            record = solve_point(simulator, batch.case, point, None if batch.checks else "use", folder)
            store.write(
                point,
                (with_check(store.read(point), record) if batch.checks else record) | {"batch": batch.name},
            )
        if training.is_kept and training.stages:
            _kept.append(trainee)
        else:
            simulator.release()


def _trainee_for(training: Training) -> Trainee:
    if _kept:
        if (earlier := _kept.pop()).name == training.name:
            return earlier
        earlier.simulator.release()
    return Trainee(training)


def solve_point(
    simulator: "simulation.Simulator",
    case: Case,
    point: Point,
    basis: "Basis | None",
    fields_folder: Path | None = None,
) -> Record:
    """Without a `basis`, the point gets an estimate of its error, and is refined if that is large."""
    try:
        if basis:
            result = simulator.run(
                case.with_values(point),
                fields=fields_folder is not None,
                basis=basis,
                joint_errors=bool(case.spec.limits),
            )
        else:
            simulator.meshes.start_over()
            result = simulation.solve_adaptively(
                simulator, case.with_values(point), fields_folder is not None, finest=_FINEST
            )
    except (InputError, RunError) as error:
        return {"status": "failed", "reason": str(error), "bad_input": isinstance(error, InputError)}
    except Exception as error:
        return {"status": "failed", "reason": repr(error), "traceback": traceback.format_exc()}
    if fields_folder:
        with Ledger(fields_folder.parents[1]).writing(fields_folder) as stage:
            write_fields(result, stage)
    return {"status": "ok", "fields": fields_folder is not None, "figures": result.figures}
