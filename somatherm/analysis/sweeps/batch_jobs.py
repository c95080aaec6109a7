"""A batch system's jobs, which are submitted again when they end early."""

import asyncio
import shutil
import time
import tomllib
from pathlib import Path
from typing import Any

from ...errors import InputError, RunError
from ...inputs.text import read_text
from .pool import ONE_THREAD

CLUSTERS = {"slurm": "SLURMCluster", "pbs": "PBSCluster", "sge": "SGECluster", "lsf": "LSFCluster"}


class BatchJobs:
    """Keeps a number of jobs queued or running.

    Dask's own adaptive scaling cannot: it looks for a lost job under the name of a worker, and the workers of a job
    with several cores have other names (dask-jobqueue issue 611). It also only logs a job that is refused.
    """

    def __init__(self, kind: str, site: Path | None, jobs: int | None) -> None:
        import dask
        from distributed.deploy.spec import ProcessInterface

        self._kind = kind
        self.cluster, self._count, self.workers = _cluster(kind, site, jobs)
        # A worker that crashes is started again inside its job, which may take this long.
        self._patience = dask.utils.parse_timedelta(dask.config.get("distributed.deploy.lost-worker-timeout"))
        self._next_look = 0.0

        plain: Any = self.cluster.job_cls

        class Job(plain):
            refusal: str | None = None
            last_seen: float | None = None

            async def start(self) -> None:
                try:
                    await super().start()
                except RuntimeError as error:
                    self.refusal, self.last_seen = (
                        str(error).rpartition("stderr:")[2].strip(),
                        time.monotonic(),
                    )
                    await ProcessInterface.start(self)  # So that the cluster can close it like any other.

            async def close(self) -> None:
                await super().close()
                await ProcessInterface.close(self)

        self.cluster.new_spec["cls"] = Job

    def submit(self) -> None:
        """Submit the jobs that are missing."""
        self.cluster.scale(jobs=self._count)
        self.cluster.sync(asyncio.wait_for, self.cluster, None)
        refusals = [job.refusal for job in list(self.cluster.workers.values())]
        if refusals and None not in refusals:
            raise RunError(f"{self._kind} did not take the job: {refusals[0]}")

    def tend(self) -> None:
        """Replace the jobs that have lost all their workers, as at their time limit, and those that were refused."""
        if (now := time.monotonic()) < self._next_look:
            return
        self._next_look = now + 0.2
        workers = [worker.name for worker in list(self.cluster.scheduler.workers.values())]
        for name, job in list(self.cluster.workers.items()):
            if any(each == name or each.startswith(f"{name}-") for each in workers):
                job.last_seen = now
            elif (
                job.last_seen
                and now - job.last_seen > self._patience
                and self.cluster.workers.pop(name, None)
            ):
                self.cluster.sync(job.close)
        if len(self.cluster.workers) < self._count:
            self.submit()


def _cluster(kind: str, site: Path | None, jobs: int | None) -> tuple[Any, int, int]:
    """A dask-jobqueue cluster with one single-threaded worker for each core; the number of jobs, and of workers."""
    import dask_jobqueue

    if site is None:
        raise InputError(f'--scheduler {kind} needs --site FILE, with at least cores = 4 and memory = "8 GB"')
    try:
        settings = tomllib.loads(read_text(site, 1_000_000))
        count = jobs or settings.pop("jobs", 1)
        settings.pop("jobs", None)
        settings.setdefault("processes", settings.get("cores"))
        exports = [f"export {name}={value}" for name, value in ONE_THREAD.items()]
        settings["job_script_prologue"] = [*exports, *settings.get("job_script_prologue", [])]
        settings["scheduler_options"] = {"dashboard": False, **settings.get("scheduler_options", {})}
        cluster_type = getattr(dask_jobqueue, CLUSTERS[kind])
        submit = settings.get("submit_command") or cluster_type.job_cls.submit_command
        if not shutil.which(submit.split()[0]):
            raise InputError(f"{submit} is not on PATH; start the sweep where {kind} jobs can be submitted")
        cluster = cluster_type(**settings)
    except (tomllib.TOMLDecodeError, TypeError, ValueError) as error:
        raise InputError(f"{site}: {error}") from None
    return cluster, count, count * settings["processes"]
