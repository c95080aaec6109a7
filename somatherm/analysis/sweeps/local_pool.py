"""Running batches in processes on this machine."""

import concurrent.futures
import contextlib
import os
import queue
import signal
import threading
import time
from collections.abc import Iterator
from typing import Any

from .batches import Batch
from .pool import ONE_THREAD, Pool
from .worker import run_in_own_process


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def local_pool(jobs: int | None) -> Iterator[Pool]:
    """One executor for each process, since a death breaks a whole executor and must have one culprit."""
    import loky
    from loky.process_executor import TerminatedWorkerError

    workers = jobs or loky.cpu_count()
    executors: list[Any] = []
    idle: queue.SimpleQueue[Any] = queue.SimpleQueue()
    closing = threading.Event()

    def run(batch: Batch) -> None:
        if closing.is_set():
            return
        try:
            executor = idle.get_nowait()
        except queue.Empty:
            executor = loky.ProcessPoolExecutor(
                1, initializer=_follow_parent, initargs=(os.getpid(),), env=ONE_THREAD
            )
            executors.append(executor)
        executor.submit(run_in_own_process, batch).result()
        idle.put(executor)

    threads = concurrent.futures.ThreadPoolExecutor(workers)
    try:
        yield Pool(lambda batch: threads.submit(run, batch), workers, TerminatedWorkerError)
    finally:
        closing.set()
        threads.shutdown(wait=False, cancel_futures=True)
        for executor in executors:
            executor.shutdown(kill_workers=True)
