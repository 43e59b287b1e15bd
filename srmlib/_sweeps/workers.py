"""Where the trials of a sweep run."""

import contextlib
import functools
import os
import pickle
import uuid
from collections.abc import Generator, Sequence
from typing import Any, cast

from .. import _checks as check
from .trials import Experiment, Failure, Outcome

Report = tuple[dict[int, Outcome], Failure | None]

CHUNK = 16  # trials in one task: a multiple of the compiled solver's lanes


def worker_count(workers: int | None) -> int:
    """Return `workers`, else SRMLIB_WORKERS, else the number of cores that we may use."""
    from joblib import cpu_count

    if workers is not None:
        return check.whole("workers", workers)
    if setting := os.environ.get("SRMLIB_WORKERS"):
        return check.whole("SRMLIB_WORKERS", int(setting) if setting.isdigit() else setting)
    return int(cpu_count())


def _chunks(trials: Sequence[int], workers: int) -> list[Sequence[int]]:
    """Split the trials into tasks: at least eight for each worker, to share the load evenly."""
    size = min(max(len(trials) // (8 * workers), 1), CHUNK)
    return [trials[start : start + size] for start in range(0, len(trials), size)]


def on_this_machine(
    experiment: Experiment, trials: Sequence[int], workers: int
) -> Generator[Report]:
    """Yield each task's report as it finishes. Every worker has one BLAS thread."""
    from joblib import Parallel, delayed, parallel_config
    from threadpoolctl import threadpool_limits

    chunks = _chunks(trials, workers)
    if min(workers, len(chunks)) <= 1:
        with threadpool_limits(1):
            yield from map(experiment.run, chunks)
        return
    with parallel_config("loky", inner_max_num_threads=1):
        pool = Parallel(workers, return_as="generator_unordered", batch_size=1)
        yield from pool(delayed(experiment.run)(chunk) for chunk in chunks)


def _run_pickled(experiment: bytes, trials: Sequence[int]) -> Report:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return cast(Experiment, pickle.loads(experiment)).run(trials)


def on_cluster(experiment: Experiment, trials: Sequence[int], cluster: Any) -> Generator[Report]:
    """Yield each task's report from a Dask cluster, given its client or its scheduler's address."""
    import cloudpickle

    try:
        from distributed import Client, as_completed
    except ImportError:
        raise ImportError("a sweep on a cluster needs Dask: pip install distributed") from None
    if not isinstance(cluster, str | Client):
        raise ValueError(f"cluster must be a Dask Client or an address, not {cluster!r:.60}")
    with contextlib.ExitStack() as stack:
        if isinstance(cluster, str):
            cluster = stack.enter_context(Client(cluster, set_as_default=False))
        # By value, since the workers cannot import a function that a notebook defined.
        task = functools.partial(_run_pickled, cloudpickle.dumps(experiment))
        chunks = _chunks(trials, max(sum(cluster.nthreads().values()), 1))
        futures = cluster.map(task, chunks, key=f"srmlib-{uuid.uuid4().hex}", pure=False)
        stack.callback(cluster.cancel, futures)
        for future in as_completed(futures, loop=cluster.loop):
            yield future.result()
