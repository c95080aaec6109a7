"""Running a sweep: plan, resume, share out, collect."""

import contextlib
import os
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ...case.case import Case, as_case
from ...errors import InputError, RunError
from ...progress import Progress, has_other_ranks, progress_bar
from ...storage.files import check_writable
from .batch_jobs import CLUSTERS
from .batches import Batch, make_batches
from .checking import next_to_check
from .dask_pool import dask_pool
from .local_pool import local_pool
from .plan import Point, Points, Vary, plan_points
from .pool import Pool
from .running import Running
from .store import TABLE, Record, Store, open_store
from .table import Sweep
from .training import Training, remove_shared_solves

_CHECKED_FIRST = 20


def sweep(
    case: Case | str | os.PathLike[str],
    vary: Vary | None = None,
    values: Mapping[str, Any] | None = None,
    *,
    points: Points | None = None,
    samples: int | None = None,
    seed: int = 0,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    site: str | os.PathLike[str] | None = None,
    fields: bool = False,
    progress: Progress | None = None,
) -> Sweep:
    """Solve a case at many points. A point that fails is recorded, and the others go on.

    The points that lie closest to a limit are then solved again, with an estimate of their error.

    Args:
        case: A case, a case file or a bundled case.
        vary: For each parameter or dotted path, a list of values or a range like "1W:5W:9".
        values: What to set first.
        points: A table's file, or rows of values; combined with every point of `vary`.
        samples: The number of Sobol samples from the ranges that have no count.
        seed: For the samples.
        out: Keeps each finished point and `results.csv`, so that the same call resumes.
        jobs: Local processes, by default one for each core; with a batch system, its jobs.
        scheduler: A Dask scheduler's address, or "slurm", "pbs", "sge" or "lsf".
        site: The site file for a batch system.
        fields: Also write each point's fields for ParaView.
        progress: Is told how far the work has come; by default a bar shows it.
    """
    if has_other_ranks():
        raise InputError(
            "a sweep starts its own workers: run it without mpiexec, and use --jobs or --scheduler"
        )
    case = as_case(case, values)
    planned = plan_points(vary or {}, points, samples, seed)
    if twice := planned[0].keys() & (values or {}).keys():
        raise InputError(f"{twice.pop()!r} is both set and varied")
    check_some_point_is_valid(case, planned)
    with contextlib.ExitStack() as stack:
        folder = Path(
            out if out is not None else stack.enter_context(tempfile.TemporaryDirectory())
        ).absolute()
        check_writable(folder)
        pool = open_pool(jobs, scheduler, Path(site) if site else None)
        store = open_store(folder, case, planned, fields)
        stack.callback(remove_shared_solves, folder)
        records = [store.read(point) for point in planned]
        to_do = {index for index, record in enumerate(records) if not _is_done(record, fields)}
        try:
            if to_do or (case.spec.mesh.estimate and next_to_check(planned, records)):
                with (
                    pool as opened,
                    progress_bar() if progress is None else contextlib.nullcontext(progress) as tell,
                ):
                    if to_do:
                        batches = make_batches(case, store, planned, to_do, opened.workers, fields)
                        Running(opened, batches, len(planned)).finish(tell)
                        records = [store.read(point) for point in planned]
                    while case.spec.mesh.estimate and (worst := next_to_check(planned, records)):
                        batches = [
                            Batch(case, store, {index: planned[index]}, Training(), fields, True)
                            for index in worst
                        ]
                        Running(opened, batches, len(worst)).finish(
                            lambda doing, share: tell(f"checking {doing}", share)
                        )
                        for index in worst:
                            records[index] = store.read(planned[index])
        except (KeyboardInterrupt, RunError):
            with contextlib.suppress(RunError):
                store.put(TABLE, Sweep(planned, [store.read(point) for point in planned]).to_csv())
            raise
        table = table_of(store, planned, records)
        store.put(TABLE, table.to_csv())
        return table


def table_of(store: Store, points: Sequence[Point], records: Sequence[Record | None]) -> Sweep:
    """That of a finished sweep, unless every point was bad input."""
    table = Sweep(points, records)
    if all(record and record.get("bad_input") for record in records):
        # Only the mesh could show this mistake. The corrected sweep must be able to use the folder.
        store.withdraw(points)
        raise InputError(table.failures[0])
    return table


def open_pool(
    jobs: int | None, scheduler: str | None, site: Path | None
) -> contextlib.AbstractContextManager[Pool]:
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1")
    if site and (scheduler or "").lower() not in CLUSTERS:
        raise InputError(f"--site goes with --scheduler {' or '.join(CLUSTERS)}")
    return dask_pool(scheduler, site, jobs) if scheduler else local_pool(jobs)


def check_some_point_is_valid(case: Case, points: Sequence[Point]) -> None:
    """A mistyped name or unit spoils every point; that is bad input, not a sweep of failures."""
    for name in points[0]:
        given = [point[name] for point in points]
        if len({isinstance(value, str) for value in given}) > 1 and isinstance(case.value(name), str):
            bare = next(value for value in given if not isinstance(value, str))
            raise InputError(f"{name}: {bare!r} has no unit; give every value its own")
    errors = []
    for point in points[:: max(1, len(points) // _CHECKED_FIRST)]:
        try:
            case.with_values(point)
            return
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _is_done(record: Record | None, fields: bool) -> bool:
    return record is not None and record["status"] == "ok" and (record["fields"] or not fields)
