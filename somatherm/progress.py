"""Telling the user how far long work has come."""

import contextlib
import os
import sys
import time
from collections.abc import Callable, Iterator

type Progress = Callable[[str, float | None], None]
"""Takes what is being done, and the share that is done if that is known."""


def silent(activity: str, share: float | None) -> None:
    """The progress of those who did not ask for any."""


def launcher_rank() -> int | None:
    """This process's rank under mpiexec or srun, told without starting MPI."""
    for name in ("PMI_RANK", "PMIX_RANK", "OMPI_COMM_WORLD_RANK"):
        if name in os.environ:
            return int(os.environ[name])
    return None


def has_other_ranks() -> bool:
    size = os.environ.get("PMI_SIZE") or os.environ.get("OMPI_COMM_WORLD_SIZE") or 1
    return launcher_rank() is not None and int(size) > 1


@contextlib.contextmanager
def progress_bar() -> Iterator[Progress]:
    """A bar on standard error if that is a terminal; in a log, a line for each tenth of long work."""
    if launcher_rank():
        yield silent
    elif sys.stderr.isatty():
        from rich import progress
        from rich.console import Console

        columns = (
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TimeElapsedColumn(),
        )
        with progress.Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task("starting", total=None)
            yield lambda activity, share: bar.update(
                task, description=activity, completed=share or 0, total=None if share is None else 1.0001
            )
    else:
        yield _Log()


class _Log:
    def __init__(self) -> None:
        self._tenth, self._written = 0, time.monotonic()

    def __call__(self, activity: str, share: float | None) -> None:
        if share is not None and int(10 * share) != self._tenth and time.monotonic() - self._written > 2:
            self._tenth, self._written = int(10 * share), time.monotonic()
            print(f"{share:4.0%}  {activity}", file=sys.stderr, flush=True)
