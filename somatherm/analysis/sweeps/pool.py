"""What the sweep runner asks of a place to run batches."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .batches import Batch

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Pool:
    """Runs batches.

    Attributes:
        submit: Gives a future with `done` and `exception`.
        death: The exception that such a future has when its worker died.
        tend: Is called often while batches run, to replace lost workers.
    """

    submit: Callable[[Batch], Any]
    workers: int
    death: type[BaseException]
    tend: Callable[[], None] = lambda: None
