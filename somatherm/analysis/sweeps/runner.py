"""Running a sweep: plan, resume, share out, collect."""

import contextlib
import os
import tempfile
import time
from collections import Counter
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
from .store import TABLE, Store, open_store
from .table import Sweep

_CHECKED_FIRST = 20
_FRUITLESS_DEATHS = 3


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
    _check_some_point_is_valid(case, planned)
    with contextlib.ExitStack() as stack:
        folder = Path(
            out if out is not None else stack.enter_context(tempfile.TemporaryDirectory())
        ).absolute()
        check_writable(folder)
        pool = _open_pool(jobs, scheduler, Path(site) if site else None)
        store = open_store(folder, case, planned, fields)
        try:
            to_do = {index for index, point in enumerate(planned) if not _is_done(store, point, fields)}
            if to_do or (case.spec.mesh.estimate and next_to_check(planned, list(map(store.read, planned)))):
                with (
                    pool as opened,
                    progress_bar() if progress is None else contextlib.nullcontext(progress) as tell,
                ):
                    if to_do:
                        batches = make_batches(case, store, planned, to_do, opened.workers, fields)
                        _run_batches(opened, batches, len(planned), tell)
                    while case.spec.mesh.estimate and (
                        worst := next_to_check(planned, list(map(store.read, planned)))
                    ):
                        batches = [
                            Batch(case, store, {index: planned[index]}, [], fields, True) for index in worst
                        ]
                        _run_batches(
                            opened, batches, len(worst), lambda doing, share: tell(f"checking {doing}", share)
                        )
        except (KeyboardInterrupt, RunError):
            with contextlib.suppress(RunError):
                _collect(store, planned)
            raise
        if all(record and record.get("bad_input") for record in map(store.read, planned)):
            # Only the mesh could show this mistake. The corrected sweep must be able to use the folder.
            reason = Sweep(planned, [store.read(planned[0])]).failures[0]
            store.withdraw(planned)
            raise InputError(reason)
        return _collect(store, planned)


def _open_pool(
    jobs: int | None, scheduler: str | None, site: Path | None
) -> contextlib.AbstractContextManager[Pool]:
    if jobs is not None and jobs < 1:
        raise InputError("--jobs must be at least 1")
    if site and (scheduler or "").lower() not in CLUSTERS:
        raise InputError(f"--site goes with --scheduler {' or '.join(CLUSTERS)}")
    return dask_pool(scheduler, site, jobs) if scheduler else local_pool(jobs)


def _check_some_point_is_valid(case: Case, points: Sequence[Point]) -> None:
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


def _is_done(store: Store, point: Point, fields: bool) -> bool:
    record = store.read(point)
    return record is not None and record["status"] == "ok" and (record["fields"] or not fields)


def _collect(store: Store, points: Sequence[Point]) -> Sweep:
    table = Sweep(points, [store.read(point) for point in points])
    store.put(TABLE, table.to_csv())
    return table


def _run_batches(pool: Pool, batches: Sequence[Batch], total: int, progress: Progress) -> None:
    """Submit every batch, and again each time that its worker dies."""
    journals = batches[0].store.journals()
    running = {batch.name: (batch, pool.submit(batch)) for batch in batches}
    done = total - sum(len(batch.points) for batch in batches)
    deaths: Counter[tuple[str, int]] = Counter()
    while running:
        time.sleep(0.05)
        pool.tend()
        for name, (batch, future) in list(running.items()):
            if not future.done():
                continue
            error = future.exception()
            if isinstance(error, pool.death):
                deaths[(stage := (name, _lines(journals / name)))] += 1
                if deaths[stage] >= _FRUITLESS_DEATHS:
                    raise RunError(f"workers die before they start on a point: {error}")
                running[name] = batch, pool.submit(batch)
            elif error is not None:
                raise error
            else:
                done += len(running.pop(name)[0].points)
                (journals / name).unlink(missing_ok=True)
        under_way = sum(max(0, _lines(path) - 2) for path in journals.iterdir() if path.name in running)
        progress(f"{done + under_way} of {total} points", (done + under_way) / total)
    with contextlib.suppress(OSError):
        journals.rmdir()


def _lines(path: Path) -> int:
    with contextlib.suppress(OSError):
        return path.read_bytes().count(b"\n")
    return 0
