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


def thread_limits(threads: int) -> dict[str, str]:
    """Return the environment that limits a new process's BLAS."""
    names = "OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "VECLIB_MAXIMUM"
    return {f"{name}_THREADS": str(threads) for name in names}


def worker_count(workers: int | None) -> int:
    """Return `workers`, else SRMLIB_WORKERS, else the number of cores that we may use."""
    from joblib import cpu_count

    if workers is not None:
        return check.whole("workers", workers)
    if setting := os.environ.get("SRMLIB_WORKERS"):
        return check.whole("SRMLIB_WORKERS", int(setting) if setting.isdigit() else setting)
    return int(cpu_count())


def _start(parent: int, prepare: Callable[..., None] | None, arguments: tuple[Any, ...]) -> None:
    def watch() -> None:  # a parent that is killed cannot tell us
        import psutil

        try:
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the parent, who ends us
    threading.Thread(target=watch, daemon=True).start()
    if prepare:
        prepare(*arguments)


def in_parallel(
    function: Callable[[Any], Any],
    tasks: Iterable[Any],
    workers: int,
    prepare: Callable[..., None] | None = None,
    *arguments: Any,
) -> Generator[Any]:
    """Yield `function(task)` for each task as it finishes. Each worker first calls `prepare`.

    A worker has one BLAS thread, and today's folder, search path and environment.
    """
    from joblib.externals.loky import ProcessPoolExecutor

    start = os.getpid(), prepare, arguments
    pool = ProcessPoolExecutor(workers, initializer=_start, initargs=start, env=thread_limits(1))
    waiting, running = iter(tasks), set[Any]()
    try:
        while True:
            room = 2 * workers - len(running)
            running |= {pool.submit(function, task) for task in islice(waiting, room)}
            if not running:
                pool.shutdown()  # gently, so that what they have printed is not lost
                return
            # On Windows, Ctrl-C cannot interrupt a wait that has no timeout.
            finished, running = wait(running, timeout=0.25, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)
    finally:
        pool.shutdown(kill_workers=True)
