"""Warnings about trials that are not independent, because their random numbers repeat."""

from typing import Any

from srmlib._support import checks as check
from srmlib._sweeps.fingerprint import Fingerprint
from srmlib._sweeps.result import Sweep
from srmlib._sweeps.trials import Experiment, digest

_NO_NUMBERS = digest(None)
_CONSEQUENCE = "so the confidence intervals are too narrow"


def warn_of_copied_generator() -> None:
    """Say that the workers drew from copies of one generator."""
    check.warn(
        "the trials use a random generator that was created outside them. Each worker has its own "
        f"copy, and the copies repeat the same random numbers, {_CONSEQUENCE}. Use only the "
        "generator that draw receives; draw can return it, if rates needs it too"
    )


def warn_of_repeated_draws(data: Sweep, experiment: Experiment) -> None:
    """Warn if draws repeat for another reason than chance."""
    first_with: dict[str, int] = {}
    repeats = []  # pairs of trials with the same digest
    for trial, its_digest in zip(data.trial.tolist(), data.digest.tolist()):
        first = first_with.setdefault(its_digest, trial)
        if first != trial:
            repeats.append((first, trial))

    if callable(experiment.draw):
        repeats = [pair for pair in repeats if data.digest[pair[0]] != _NO_NUMBERS]
        # A draw from a finite set repeats by chance. Such a draw does use its generator.
        if repeats and _uses_its_generator(experiment, repeats[0][1]):
            return
        advice = "Take all random numbers from the generator that draw receives, and set no seed"
    else:
        draws = experiment.draw
        repeats = [pair for pair in repeats if _are_equal(draws[pair[0]], draws[pair[1]])]
        advice = "If a loop filled one array again and again, append a copy each time"
    if repeats:
        first, trial = repeats[0]
        check.warn(
            f"only {data.trials - len(repeats)} of {data.trials} draws are distinct (trial {trial} "
            f"repeats trial {first}), {_CONSEQUENCE}. {advice}"
        )


def _are_equal(first: Any, second: Any) -> bool:
    """Compare two listed draws with one digest, which covers only arrays, to single precision."""
    if digest(first) == _NO_NUMBERS:  # objects of the user's own classes
        return first is second and hasattr(first, "__dict__")
    return Fingerprint(first).digest == Fingerprint(second).digest


def _uses_its_generator(experiment: Experiment, trial: int) -> bool:
    assert callable(experiment.draw)
    generator = experiment.generator(trial)
    before = Fingerprint(generator).digest
    try:
        experiment.draw(generator)
    except Exception:  # it may need files that only a cluster has
        return False
    return Fingerprint(generator).digest != before
