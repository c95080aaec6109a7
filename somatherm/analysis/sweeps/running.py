"""Batches that are under way in a pool."""

import contextlib
import time
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ...errors import RunError
from ...progress import Progress
from .batches import Batch
from .pool import Pool

_FRUITLESS_DEATHS = 3


class Running:
    """Submits the batches at once. `total` also counts the points that were finished before."""

    def __init__(self, pool: Pool, batches: Sequence[Batch], total: int) -> None:
        self._pool, self._total, self._journals = pool, total, batches[0].store.journals()
        self._running = {batch.name: (batch, pool.submit(batch)) for batch in batches}

    def finish(self, progress: Progress) -> None:
        """Wait for every batch, and submit it again each time that its worker dies."""
        pool, total, journals, running = self._pool, self._total, self._journals, self._running
        done = total - sum(len(batch.points) for batch, _ in running.values())
        deaths: Counter[tuple[str, int]] = Counter()
        while running:
            for _ in range(10):
                if not any(future.done() for _, future in running.values()):
                    time.sleep(0.01)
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
