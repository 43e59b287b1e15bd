"""Where the trials of a sweep run."""

import contextlib
import dataclasses
import functools
import uuid
import warnings
from collections.abc import Generator, Sequence
from concurrent.futures import BrokenExecutor
from typing import Any

from srmlib._support.processes import in_parallel
from srmlib._sweeps import own_code
from srmlib._sweeps.fingerprint import Fingerprint
from srmlib._sweeps.trials import Experiment, Failure, Report

CHUNK = 16  # trials in one task: a multiple of the compiled solver's lanes
_DIED = "a worker died in this trial or one near it, as when memory runs out"

_received: list[bytes] = []  # in a worker, the experiment


def _chunks(trials: Sequence[int], workers: int) -> list[Sequence[int]]:
    """Split the trials into tasks: at least eight for each worker, to share the load evenly."""
    size = min(max(len(trials) // (8 * workers), 1), CHUNK)
    return [trials[start : start + size] for start in range(0, len(trials), size)]


def _pack(experiment: Experiment) -> bytes:
    contents = Fingerprint(experiment.draw, experiment.rates)
    copied = contents.generators
    if not callable(experiment.draw) and len(copied) >= len(experiment.draw):
        copied = Fingerprint(experiment.rates).generators  # each listed draw brings its own
    experiment = dataclasses.replace(experiment, copied_generators=copied)
    return own_code.pack(experiment, contents.imports)


_unpack = functools.lru_cache(1)(own_code.unpack)


def _run(trials: Sequence[int], packed: bytes | None = None) -> Report:
    report: Report = _unpack(packed or _received[0]).run(trials)
    return report


def _receive(packed: bytes) -> None:
    _received.append(packed)


def on_this_machine(
    experiment: Experiment, trials: Sequence[int], workers: int
) -> Generator[Report]:
    """Yield each task's report as it finishes. Every worker has one BLAS thread."""
    from threadpoolctl import threadpool_limits

    chunks = _chunks(trials, workers)
    if min(workers, len(chunks)) <= 1:
        with threadpool_limits(1):
            yield from map(experiment.run, chunks)
        return
    unfinished = set(trials)
    reports = in_parallel(_run, chunks, min(workers, len(chunks)), _receive, _pack(experiment))
    try:
        with contextlib.closing(reports):
            for report in reports:
                unfinished -= report.outcomes.keys()
                yield report
    except BrokenExecutor as error:
        yield Report({}, Failure(min(unfinished), _DIED, str(error)), {})


def _run_on_one_thread(trials: Sequence[int], packed: bytes) -> Report:
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return _run(trials, packed)


def on_cluster(experiment: Experiment, trials: Sequence[int], cluster: Any) -> Generator[Report]:
    """Yield each task's report from a Dask cluster, given its client or its scheduler's address."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise ImportError("a sweep on a cluster needs Dask: pip install distributed") from None
    if not isinstance(cluster, str | Client):
        raise ValueError(f"cluster must be a Dask Client or an address, not {cluster!r:.60}")
    with contextlib.ExitStack() as stack:
        if isinstance(cluster, str):
            cluster = stack.enter_context(Client(cluster, set_as_default=False))
        if not (threads := sum(cluster.nthreads().values())):
            warnings.warn("the cluster has no workers yet; the sweep waits for one", stacklevel=4)
        # As a task's result the experiment is sent once, and survives the loss of any worker.
        key, chunks = f"srmlib-{uuid.uuid4().hex}", _chunks(trials, max(threads, 1))
        packed = cluster.submit(bytes, _pack(experiment), key=f"{key}-experiment")
        futures = cluster.map(_run_on_one_thread, chunks, key=key, pure=False, packed=packed)
        stack.callback(cluster.cancel, [packed, *futures])
        for future in as_completed(futures, loop=cluster.loop):
            try:
                yield future.result()
            except KilledWorker as error:
                yield Report({}, Failure(chunks[futures.index(future)][0], _DIED, str(error)), {})
