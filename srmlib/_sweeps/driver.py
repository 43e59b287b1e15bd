"""The Monte Carlo driver."""

import contextlib
import functools
import json
import platform
import warnings
from collections.abc import Callable, Generator, Iterable, Mapping
from importlib import metadata
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib._support.paths import PathLike
from srmlib._support.processes import worker_count
from srmlib._support.progress import bar
from srmlib._support.version import __version__
from srmlib._sweeps import repeats
from srmlib._sweeps.checkpoint import Checkpoint
from srmlib._sweeps.result import Sweep
from srmlib._sweeps.trials import Experiment, Failure, Outcome, Report, TrialError, snapshot
from srmlib._sweeps.workers import on_cluster, on_this_machine
from srmlib.scenario import AccuracyWarning

MAX_POINTS = 10**8


def sweep(
    draw: Callable[[np.random.Generator], Any] | Iterable[Any],
    rates: Callable[..., Mapping[str, Any]],
    x: ArrayLike,
    *,
    x_name: str = "x",
    trials: int | None = None,
    seed: int = 0,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = None,
    progress: bool = True,
    checkpoint: PathLike | None = None,
    cluster: Any = None,
    insist: bool = False,
) -> Sweep:
    """Run a Monte Carlo experiment on all cores, and keep every trial's rates.

    Trial i draws from `default_rng(SeedSequence(seed, spawn_key=(i,)))`, so its result depends on
    neither the number of trials nor the number of workers.

    Args:
        draw: from a random generator to one trial's channels; or a list of channels, with one item
            for each trial. A tuple is unpacked for `rates`.
        rates: from the channels to a dict of curves. A curve is a list with a number or a
            `Design` for each x, or the result of `solve_later`. `np.ma.masked` marks a gap.
        x: the swept values.
        x_name: their name, for tables and files.
        trials: the number of channel draws; by default 1000, or all of a list.
        seed: 0 or more.
        parameters: settings to record with the result: numbers, strings, lists, None.
        workers: the number of processes; by default, one for each core.
        progress: whether to show a progress bar.
        checkpoint: a file that keeps the finished trials. The same call resumes from it, and
            more trials extend it. A file from other settings, functions or data is refused.
        cluster: a Dask `Client`, or its scheduler's address, to run on instead of this machine.
        insist: resume from a checkpoint that would be refused, as after a harmless edit. If the
            stored trials that are run again give other results, all trials are run anew.

    Raises:
        TrialError: if a trial raises. It names the trial and holds the finished ones.
    """
    if not callable(rates):
        raise ValueError(f"rates must be a function, not {type(rates).__name__}")
    if not callable(draw):
        draw = _listed(draw, trials)
    trials = check.whole(
        "trials", (1000 if callable(draw) else len(draw)) if trials is None else trials
    )
    x, seed = _points(x), check.whole("seed", seed, 0)
    if trials * len(x) > MAX_POINTS:
        raise ValueError(
            f"trials times the number of points must be at most {MAX_POINTS:,}, since every rate "
            f"is kept, but is {trials * len(x):,}; run several sweeps with seeds of their own"
        )
    settings = {"x_name": str(x_name), "x": x, "seed": seed, "parameters": _plain(parameters or {})}
    gather = functools.partial(assemble, settings)
    experiment = Experiment(draw, rates, len(x), seed, watch_files=checkpoint is not None)
    workers = worker_count(workers)
    store = Checkpoint(checkpoint, experiment, gather)
    done = store.load(settings, insist)
    copied_generator = False
    missing = [i for i in range(trials) if i not in done]
    if missing:
        store.check_writable()
        if cluster is None:
            reports = on_this_machine(experiment, missing, workers)
        else:
            reports = on_cluster(experiment, missing, cluster)
        try:
            shown = bar(trials, "trial", progress, initial=trials - len(missing))
            failure, copied_generator = _collect(reports, done, store, shown)
        finally:
            store.save(done, now=True)
        if failure:
            raise _error(failure, experiment, gather(done) if done else None)
    data = gather({i: done[i] for i in range(trials)})
    if copied_generator:
        repeats.warn_of_copied_generator()
    else:
        repeats.warn_of_repeated_draws(data, experiment)
    return warn_of_misses(data)


def _listed(draws: Any, trials: int | None) -> list[Any]:
    if not isinstance(draws, Iterable) or isinstance(draws, str | bytes | Mapping | set):
        raise ValueError(f"draw must be a function or a list of draws, not {type(draws).__name__}")
    if isinstance(draws, list | tuple | np.ndarray):
        listed = list(draws)
    else:  # a generator may yield one array again and again, with other contents
        listed = [snapshot(draw) for draw in draws]
    if len(listed) < check.whole("trials", 1 if trials is None else trials):
        raise ValueError(f"the list has {len(listed)} draws, too few for {trials or 'any'} trials")
    return listed


def warn_of_misses(data: Sweep) -> Sweep:
    """Return a sweep, with a warning if any of its solves was inaccurate."""
    if data.missed.any():
        missed = data.trial[data.missed > 0]
        warnings.warn(
            f"{len(missed)} of {data.trials} trials had an inaccurate solve, the first being trial "
            f"{missed[0]}. Their rates are achievable but may be below the optimum; see the "
            "sweep's `missed` and `gap`.",
            AccuracyWarning,
            stacklevel=3,
        )
    return data


def _collect(
    reports: Generator[Report], done: dict[int, Outcome], store: Checkpoint, shown: Any
) -> tuple[Failure | None, bool]:
    """Add the reports to `done` as they come, up to the first failure.

    Return that failure, and whether any worker used a copied generator.
    """
    copied_generator = False
    with shown, contextlib.closing(reports):
        for report in reports:
            store.note_files(report.files)
            copied_generator = copied_generator or report.used_copied_generator
            for i, outcome in report.outcomes.items():
                names = list(next(iter(done.values()), outcome).rates)
                if list(outcome.rates) != names:
                    summary = f"it has the curves {list(outcome.rates)}, but others have {names}"
                    return Failure(i, summary, ""), copied_generator
                done[i] = outcome
            store.save(done)
            shown.update(len(report.outcomes))
            if report.failure:
                return report.failure, copied_generator
    return None, copied_generator


def _error(failure: Failure, experiment: Experiment, finished: Sweep | None) -> TrialError:
    seed = experiment.seed
    rng = f"np.random.default_rng(np.random.SeedSequence({seed}, spawn_key=({failure.trial},)))"
    how = (
        f"give draw {rng}"
        if callable(experiment.draw)
        else f"take item {failure.trial} of the list"
    )
    error = TrialError(
        f"trial {failure.trial} (seed {seed}) failed: {failure.summary}",
        failure.trial,
        seed,
        finished,
    )
    error.add_note(
        f"To repeat it, {how}. The {finished.trials if finished else 0} finished "
        f"trials are in this error's `finished`.\n\n{failure.details}"
    )
    return error


def _points(x: ArrayLike) -> Array:
    points = check.complex_array("x", x)
    if (
        points.ndim == 0
        or points.size == 0
        or not (check.is_vector(points) and check.is_real(points))
    ):
        raise ValueError(f"x must be a list of one or more real numbers, not {x!r:.60}")
    return points.real.flatten()


def _plain(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return the parameters as they will be once saved and loaded."""
    try:
        return dict(json.loads(json.dumps(dict(parameters), default=lambda v: v.tolist())))
    except (TypeError, ValueError, AttributeError):
        raise ValueError("parameters must be a dict of real numbers, strings and lists") from None


@functools.cache
def _versions() -> dict[str, str]:
    libraries = {name: metadata.version(name) for name in ("numpy", "scipy", "numba", "cvxpy")}
    return {"srmlib": __version__, "python": platform.python_version(), **libraries}


def assemble(settings: dict[str, Any], done: dict[int, Outcome]) -> Sweep:
    """Return finished trials as a sweep."""
    trials = sorted(done)
    rates, gap, missed, digest = zip(*(done[i] for i in trials))
    return Sweep(
        rates={name: np.array([curves[name] for curves in rates]) for name in rates[0]},
        trial=np.array(trials),
        gap=np.array(gap),
        missed=np.array(missed),
        digest=np.array(digest),
        versions=dict(_versions()),
        **settings,
    )
