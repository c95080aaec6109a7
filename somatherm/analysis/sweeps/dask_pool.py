"""Running batches on a Dask scheduler, or through a batch system."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...errors import InputError, RunError
from ...inputs.names import match_name
from .batch_jobs import CLUSTERS, BatchJobs
from .batches import Batch
from .pool import Pool
from .worker import run_batch


@contextlib.contextmanager
def dask_pool(scheduler: str, site: Path | None, jobs: int | None) -> Iterator[Pool]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: run scripts/setup cluster, or install with the extra [cluster]"
        ) from None
    with contextlib.ExitStack() as stack:
        if ":" in scheduler:
            try:
                client = stack.enter_context(distributed.Client(scheduler, timeout=20, set_as_default=False))
            except (OSError, ValueError) as error:
                raise RunError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None
            workers, tries, tend = jobs or max(1, len(client.nthreads())), 1, lambda: None
        else:
            queue = BatchJobs(match_name(scheduler.lower(), CLUSTERS, "scheduler"), site, jobs)
            stack.enter_context(queue.cluster)
            queue.submit()
            client = stack.enter_context(distributed.Client(queue.cluster, set_as_default=False))
            # A job's time limit ends whichever points are under way, so these get a second try.
            workers, tries, tend = queue.workers, 2, queue.tend

        def submit(batch: Batch) -> Any:
            return client.submit(run_batch, replace(batch, tries=tries), pure=False)

        yield Pool(submit, workers, distributed.KilledWorker, tend)
