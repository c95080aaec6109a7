"""The full solves of a training, shared between workers through a folder.

Every worker goes through the same solves, and any of them would get the same bits. So the folder only saves time:
where it fails, or where a worker that has begun a solve has died, the solve is simply made again.
"""

import contextlib
import time
import uuid
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from ...geometries import Floats

# Another worker's solve is awaited for this many times as long as it took to get to the first round.
_PATIENCE = 3


class SharedSolves:
    """A `Sharing` for the reduced solver. Without a folder, it makes every solve itself."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._count, self._started = folder, 0, time.monotonic()
        self._patience = 0.0

    def __call__(self, solves: Sequence[Callable[[], Floats]]) -> list[Floats]:
        if self._folder is None:
            return [solve() for solve in solves]
        # By now this worker has made a mesh and one full solve, so it knows how long those take.
        self._patience = self._patience or _PATIENCE * (time.monotonic() - self._started)
        paths = [self._folder / f"{self._count + number}.npy" for number in range(len(solves))]
        self._count += len(solves)
        own = {path: _put(path, solve()) for path, solve in zip(paths, solves, strict=True) if _claim(path)}
        deadline = time.monotonic() + self._patience
        for path, solve in zip(paths, solves, strict=True):
            if path not in own:
                field = _await(path, deadline)
                own[path] = _put(path, solve()) if field is None else field
        return [own[path] for path in paths]


def _claim(path: Path) -> bool:
    """Whether no other worker has begun this solve."""
    try:
        path.parent.mkdir(exist_ok=True)
        path.with_suffix(".begun").touch(exist_ok=False)
    except OSError as error:
        return not isinstance(error, FileExistsError)
    return True


def _put(path: Path, field: Floats) -> Floats:
    with contextlib.suppress(OSError):
        np.save(draft := path.with_stem(uuid.uuid4().hex), field)
        draft.replace(path)
    return field


def _await(path: Path, deadline: float) -> Floats | None:
    while True:
        with contextlib.suppress(OSError, ValueError, EOFError):
            return np.asarray(np.load(path))
        if time.monotonic() > deadline:
            return None
        time.sleep(0.005)
