"""What one worker does: run some trials, and reduce each to its rates."""

import dataclasses
import hashlib
import re
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple, Self

import numpy as np

from .._batch import scenario_list
from .._checks import Array
from .._design import Design
from .._designs.optimal import recording, solve_many
from .._scenario import Scenario
from .files_read import watching
from .result import Sweep


class TrialError(RuntimeError):
    """A trial of a sweep raised an exception.

    Attributes:
        trial: its number.
        seed: the sweep's seed.
        finished: a `Sweep` of the trials that did finish, or None if none did.
    """

    def __init__(
        self, message: str, trial: int = 0, seed: int = 0, finished: Sweep | None = None
    ) -> None:
        super().__init__(message)
        self.trial, self.seed, self.finished = trial, seed, finished


class _Later(NamedTuple):
    scenarios: list[Scenario]
    options: tuple[Any, ...]


def solve_later(
    scenarios: Iterable[Scenario],
    an: str = "optimal",
    method: str | None = None,
    solver: str | None = None,
    *,
    subject_to: Any = None,
) -> object:
    """Stand for `solve_many(scenarios, ...)` as a curve that a sweep's trial returns.

    The rates are the same, but the sweep solves the scenarios of many trials together, which is
    faster. Use `solve_many` if the trial itself needs the designs.
    """
    return _Later(scenario_list("scenarios", scenarios), (an, method, solver, subject_to))


class Outcome(NamedTuple):
    """One finished trial; the fields are those of `Sweep`."""

    rates: dict[str, Array]
    gap: float
    missed: int
    digest: str

    @classmethod
    def of(cls, rates: dict[str, Array], solved: list[Design], digest: str) -> Self:
        """Return the outcome of a trial that solved these designs."""
        gap = max((d.gap for d in solved if d.gap is not None), default=np.nan)
        return cls(rates, gap, sum(not d.accurate for d in solved), digest)


class Failure(NamedTuple):
    """One trial that raised. It holds text, since not every exception survives pickling."""

    trial: int
    summary: str
    details: str


class Report(NamedTuple):
    """What came of some trials. `files` are those that they opened, True if to write."""

    outcomes: dict[int, Outcome]
    failure: Failure | None
    files: dict[str, bool]


@dataclasses.dataclass(frozen=True)
class Experiment:
    """All that a worker needs to run any trial."""

    draw: Callable[[np.random.Generator], Any] | list[Any]
    rates: Callable[..., Mapping[str, Any]]
    points: int
    seed: int
    watch_files: bool

    def run(self, trials: Sequence[int]) -> Report:
        """Run trials up to the first that fails."""
        with watching(self.watch_files) as files:
            return Report(*self._run(trials), files)

    def _run(self, trials: Sequence[int]) -> tuple[dict[int, Outcome], Failure | None]:
        if len(trials) > 1:
            try:
                return self._together(trials), None
            except Exception:  # one by one, below, shows which trial it was
                pass
        outcomes: dict[int, Outcome] = {}
        for trial in trials:
            try:
                outcomes |= self._together([trial])
            except Exception as error:
                summary = f"{type(error).__name__}: {error}"
                return outcomes, Failure(trial, summary, traceback.format_exc())
        return outcomes, None

    def _together(self, trials: Sequence[int]) -> dict[int, Outcome]:
        curves, solved, digests = {}, {}, {}
        waiting = defaultdict(list)
        for i in trials:
            rng = np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(i,)))
            with recording() as solved[i]:
                channels = self.draw(rng) if callable(self.draw) else self.draw[i]
                digests[i] = digest(channels)
                result = self.rates(*channels) if type(channels) is tuple else self.rates(channels)
            if not isinstance(result, Mapping) or not result:
                raise ValueError("rates must return a dict with one entry for each curve")
            curves[i] = dict(result)
            for name, curve in result.items():
                if isinstance(curve, _Later):
                    waiting[curve.options].append((i, name, curve.scenarios))
        for (*options, subject_to), requests in waiting.items():
            together = [s for *_, some in requests for s in some]
            with recording():
                designs = iter(solve_many(together, *options, subject_to=subject_to))
            for i, name, scenarios in requests:
                curves[i][name] = [next(designs) for _ in scenarios]
                solved[i] += curves[i][name]
        return {
            i: Outcome.of(
                {name: self._numbers(name, curve) for name, curve in curves[i].items()},
                solved[i],
                digests[i],
            )
            for i in trials
        }

    def _numbers(self, name: str, curve: Any) -> Array:
        if not isinstance(name, str) or not re.fullmatch("[^\0\ud800-\udfff]+", name):
            raise ValueError(f"rates must name each curve with a string of text, not {name!r}")
        masked = np.ma.masked
        items = list(curve) if isinstance(curve, Iterable) and curve is not masked else [curve]
        missing = [item is masked for item in items]
        items = [0 if item is masked else item for item in items]
        values = np.array([item.rate if isinstance(item, Design) else item for item in items])
        if values.shape != (self.points,):
            raise ValueError(
                f"curve {name!r} must have one value for each x ({self.points}), "
                f"not shape {values.shape}"
            )
        if values.dtype.kind not in "biuf" or not np.isfinite(values).all():
            raise ValueError(
                f"curve {name!r} must hold designs or finite real numbers; np.ma.masked "
                "marks a missing one"
            )
        return np.where(missing, np.nan, values.astype(float))


def digest(channels: Any) -> str:
    """Hash the numbers in a draw, at single precision so that rounding does not count."""
    summary = hashlib.sha256()

    def visit(item: Any) -> None:
        if isinstance(item, Scenario):
            item = (item.h, item.G)
        if isinstance(item, Mapping):
            item = list(item.values())
        if isinstance(item, tuple | list):
            for part in item:
                visit(part)
        elif isinstance(item, np.ndarray | Number) and np.asarray(item).dtype.kind in "biufc":
            summary.update(np.asarray(item, dtype="<c8").tobytes())

    visit(channels)
    return summary.hexdigest()[:16]
