"""Worker processes that start fresh for each job, and never outlive it."""

import os
import signal
import threading
import time
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, wait
from itertools import islice
from typing import Any

from srmlib._support import checks as check

TASKS_PER_WORKER = 2  # submitted at a time: one that runs, and one that is ready to start
PARENT_POLL_SECONDS = 0.2  # how often a worker checks that its parent is alive
WAIT_SECONDS = 0.25  # on Windows, Ctrl-C cannot interrupt a wait that has no timeout

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def thread_limits(threads: int) -> dict[str, str]:
    """Return the environment variables that limit the BLAS threads of a new process."""
    return dict.fromkeys(_THREAD_VARIABLES, str(threads))


def worker_count(workers: int | None) -> int:
    """Return `workers` if it is given, then SRMLIB_WORKERS, then the number of usable cores."""
    from joblib import cpu_count

    if workers is not None:
        return check.whole("workers", workers)
    setting = os.environ.get("SRMLIB_WORKERS")
    if setting:
        # Any text other than digits goes to the check as it is, so that the error can quote it.
        value = int(setting) if setting.isdigit() else setting
        return check.whole("SRMLIB_WORKERS", value)
    return int(cpu_count())


def in_parallel(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    workers: int,
    prepare: Callable[..., None] | None = None,
    *arguments: Any,
) -> Generator[Any]:
    """Yield `function(task)` for each task as it finishes.

    Each worker first calls `prepare(*arguments)`. A worker has one BLAS thread, and the current
    folder, search path and environment of this process.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    pool = ProcessPoolExecutor(
        workers,
        initializer=_start_worker,
        initargs=(os.getpid(), prepare, arguments),
        env=thread_limits(1),
    )
    remaining_tasks = iter(tasks)
    submitted: set[Any] = set()
    try:
        while True:
            free_places = TASKS_PER_WORKER * workers - len(submitted)
            for task in islice(remaining_tasks, free_places):
                submitted.add(pool.submit(function, task))
            if not submitted:
                # The workers exit normally, so that their printed output is not lost.
                pool.shutdown()
                return
            finished, submitted = wait(submitted, timeout=WAIT_SECONDS, return_when=FIRST_COMPLETED)
            for future in finished:
                yield future.result()
    finally:
        pool.shutdown(kill_workers=True)


def _start_worker(
    parent_id: int, prepare: Callable[..., None] | None, arguments: tuple[Any, ...]
) -> None:
    # A worker ignores Ctrl-C. The parent receives it too, and then ends the workers.
    signal.signal(signal.SIGINT, lambda *_: None)
    threading.Thread(target=_exit_with_parent, args=(parent_id,), daemon=True).start()
    if prepare:
        prepare(*arguments)


def _exit_with_parent(parent_id: int) -> None:
    """End this process once its parent is gone. A killed parent cannot end its workers."""
    import psutil

    try:
        parent = psutil.Process(parent_id)
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(PARENT_POLL_SECONDS)
    finally:
        os._exit(1)
