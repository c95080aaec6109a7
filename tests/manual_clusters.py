"""Clusters of one worker on this machine, which listen only on the loopback address.

Each gives the value for `--scheduler`, and checks afterwards that the work went through it.
"""

import contextlib
import os
import signal
import tomllib
from pathlib import Path

import pytest
import tomli_w

LOOPBACK = "127.0.0.1"
SBATCH = """#!/bin/bash
cp "$1" job.sh
setsid bash job.sh >job.log 2>&1 </dev/null &
echo $! >>jobs
echo "Submitted batch job $!"
"""
SCANCEL = """#!/bin/bash
kill -KILL -- "-$1" && sed -i "/^$1\\$/d" jobs
"""


@contextlib.contextmanager
def dask_scheduler():
    """Dask's own, with its worker in this process."""
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host=LOOPBACK,
        dashboard_address=f"{LOOPBACK}:0",
        worker_dashboard_address=f"{LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
    ) as cluster:
        yield cluster.scheduler_address
        assert cluster.workers[0].state.executed_count > 0


@contextlib.contextmanager
def slurm(name_given, site):
    """Stand-ins for `sbatch` and `scancel`, which run the job script here. The site file asks for one core meanwhile."""
    (programs := Path("slurm").absolute()).mkdir()
    for name, script in (("sbatch", SBATCH), ("scancel", SCANCEL)):
        (programs / name).write_text(script)
        (programs / name).chmod(0o755)
    (jobs := Path("jobs")).touch()
    settings = tomllib.loads(as_given := site.read_text())
    here = {
        "jobs": 1,
        "cores": 1,
        "nanny": False,
        "scheduler_options": {"host": LOOPBACK, "dashboard_address": f"{LOOPBACK}:0"},
        "worker_extra_args": ["--host", LOOPBACK, "--no-dashboard"],
    }
    site.write_text(tomli_w.dumps(settings | here))
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("PATH", str(programs), prepend=os.pathsep)
            yield name_given
    finally:
        site.write_text(as_given)
        for job in jobs.read_text().split():
            with contextlib.suppress(ProcessLookupError):
                os.killpg(int(job), signal.SIGKILL)
    script = Path("job.sh").read_text()
    assert f"#SBATCH -p {settings['queue']}" in script and f"#SBATCH -t {settings['walltime']}" in script, (
        script
    )
