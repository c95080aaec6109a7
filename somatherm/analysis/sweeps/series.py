"""Sweeps of one case that follow each other, as a report's do."""

import contextlib
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from ...case.case import Case
from ...progress import Progress
from .batches import make_batches
from .plan import Point
from .pool import Pool
from .runner import check_some_point_is_valid, open_pool, table_of
from .running import Running
from .store import open_store
from .table import Sweep
from .training import Training


class SweepSeries:
    """Its workers keep their mesh and basis from one sweep to the next. No point is checked for its error."""

    def __init__(self, case: Case, pool: Pool, folder: Path) -> None:
        self._case, self._pool, self._folder = case, pool, folder
        self._trainings: dict[str, Training] = {}

    def start(self, points: Sequence[Point]) -> Callable[[Progress], Sweep]:
        """Set the workers going. The function that is returned waits for them."""
        case, pool = self._case, self._pool
        check_some_point_is_valid(case, points)
        store = open_store(Path(tempfile.mkdtemp(dir=self._folder)), case, points)
        batches = make_batches(case, store, points, range(len(points)), pool.workers, False, self._trainings)
        running = Running(pool, batches, len(points))

        def finish(progress: Progress) -> Sweep:
            running.finish(progress)
            return table_of(store, points, [store.read(point) for point in points])

        return finish


@contextlib.contextmanager
def sweep_series(case: Case, jobs: int | None) -> Iterator[SweepSeries]:
    """On this machine, in a temporary folder. No worker starts before the first sweep."""
    with tempfile.TemporaryDirectory() as folder, open_pool(jobs, None, None) as pool:
        yield SweepSeries(case, pool, Path(folder))
