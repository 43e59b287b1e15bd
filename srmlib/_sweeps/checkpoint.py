"""Finished trials on disk, so that a sweep can resume. The file is an ordinary saved sweep."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._paths import PathLike
from . import storage
from .fingerprint import fingerprint
from .result import Sweep
from .trials import Experiment, Outcome

INTERVAL = 2.0  # seconds between writes, at least
AGREEMENT = 1e-4  # bits, between a stored trial and the same trial run again


class Checkpoint:
    """The file of one experiment. With no path, it keeps nothing."""

    def __init__(
        self,
        path: PathLike | None,
        experiment: Experiment,
        assemble: Callable[[dict[int, Outcome]], Sweep],
    ) -> None:
        self._path = None if path is None else Path(path)
        self._experiment, self._assemble = experiment, assemble
        self._code = None if path is None else fingerprint(experiment.draw, experiment.rates)
        self._written, self._due = 0, 0.0

    def load(self, settings: dict[str, Any]) -> dict[int, Outcome]:
        """Return the stored trials, if they come from these settings and these functions."""
        if self._path is None or not self._path.exists():
            return {}
        data, notes = storage.read(self._path, "code")
        if changed := [k for k, v in settings.items() if not _same(getattr(data, k), v)]:
            raise self._refusal(f"has other values of {', '.join(changed)}")
        if notes["code"] != self._code:
            raise self._refusal("comes from other trial functions, or other values that they use")
        done = {
            int(trial): Outcome(
                {name: rates[row] for name, rates in data.rates.items()},
                data.gap[row],
                data.missed[row],
                data.digest[row],
            )
            for row, trial in enumerate(data.trial)
        }
        # A hash of the code cannot see a file that a trial reads, or a change in a library.
        first = min(done)
        again, failure = self._experiment.run([first])
        if failure or not _agree(again[first], done[first]):
            outcome = f"fails ({failure.summary})" if failure else "gives another result"
            raise self._refusal(f"does not fit: its trial {first} now {outcome}")
        self._written = len(done)
        return done

    def _refusal(self, why: str) -> ValueError:
        return ValueError(
            f"the checkpoint {self._path} {why}. It is unchanged; delete it or name another file"
        )

    def save(self, done: dict[int, Outcome], now: bool = False) -> None:
        """Write the trials if there are new ones, and a write is due or asked for `now`."""
        start = time.monotonic()
        if self._path and len(done) > self._written and (now or start >= self._due):
            storage.write(self._assemble(done), self._path, code=self._code)
            self._written, end = len(done), time.monotonic()
            self._due = end + max(INTERVAL, 20 * (end - start))


def _same(a: Any, b: Any) -> bool:
    return bool(np.array_equal(a, b) if isinstance(a, np.ndarray) else a == b)


def _agree(a: Outcome, b: Outcome) -> bool:
    if a.digest != b.digest or list(a.rates) != list(b.rates):
        return False
    return all(np.allclose(a.rates[c], b.rates[c], rtol=0, atol=AGREEMENT) for c in a.rates)
