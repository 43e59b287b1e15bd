"""What one worker does: run some trials, and reduce each to its rates."""

import dataclasses
import hashlib
import pickle
import re
import traceback
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Number
from typing import Any, NamedTuple, Self

import numpy as np

from srmlib._engine.accuracy import recording
from srmlib._engine.batch import scenario_list
from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib._sweeps.files_read import watching
from srmlib._sweeps.result import Sweep
from srmlib.designs import solve_many
from srmlib.scenario import Design, Scenario

MAX_COPIED = 2**20  # entries; a larger array in a listed draw is a table that the trials share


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
    if subject_to is not None:
        # The function may refer to variables that change later. Waiting would also gain nothing,
        # since such scenarios are solved one at a time.
        return solve_many(scenarios, an, method, solver, subject_to=subject_to)
    return _Later(scenario_list("scenarios", scenarios), (an, method, solver))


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
    """What came of some trials.

    Attributes:
        outcomes: by the trial's number.
        failure: the first trial that raised, if any did.
        files: those that the trials opened, with True for one that was opened to write.
        used_copied_generator: whether they drew from one of the experiment's `copied_generators`.
    """

    outcomes: dict[int, Outcome]
    failure: Failure | None
    files: dict[str, bool]
    used_copied_generator: bool = False


class _Started(NamedTuple):
    """A trial whose curves are arrays, except those that wait for `solve_later`."""

    curves: dict[str, Any]
    designs: list[Design]
    digest: str


@dataclasses.dataclass(frozen=True)
class Experiment:
    """All that a worker needs to run any trial.

    `copied_generators` are the random generators that `draw` and `rates` refer to. Each worker
    gets a copy of them in the same state.
    """

    draw: Callable[[np.random.Generator], Any] | list[Any]
    rates: Callable[..., Mapping[str, Any]]
    points: int
    seed: int
    watch_files: bool
    copied_generators: Sequence[Any] = ()

    def generator(self, trial: int) -> np.random.Generator:
        """Return a trial's own random generator."""
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(trial,)))

    def run(self, trials: Sequence[int]) -> Report:
        """Run trials up to the first that fails."""
        states = pickle.dumps(self.copied_generators)
        with watching(self.watch_files) as files:
            outcomes, failure = self._run(trials)
        return Report(outcomes, failure, files, pickle.dumps(self.copied_generators) != states)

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
        """Run the trials, and then solve the scenarios that they left for later, in batches."""
        started = {trial: self._start(trial) for trial in trials}

        waiting = defaultdict(list)
        for trial in started.values():
            for name, curve in trial.curves.items():
                if isinstance(curve, _Later):
                    waiting[curve.options].append((trial, name, curve.scenarios))

        for options, requests in waiting.items():
            scenarios = [scenario for *_, own in requests for scenario in own]
            with recording():  # each trial counts its own inaccurate designs
                designs = iter(solve_many(scenarios, *options))
            for trial, name, own in requests:
                own_designs = [next(designs) for _ in own]
                trial.curves[name] = self._numbers(name, [design.rate for design in own_designs])
                trial.designs.extend(own_designs)
        return {number: Outcome.of(*trial) for number, trial in started.items()}

    def _start(self, trial: int) -> _Started:
        """Run one trial. Copy its results at once, since its code may reuse their arrays."""
        with recording() as designs:
            if callable(self.draw):
                channels = self.draw(self.generator(trial))
            else:
                channels = snapshot(self.draw[trial])  # the trial may change its arguments
            channels_digest = digest(channels)
            result = self.rates(*channels) if type(channels) is tuple else self.rates(channels)
            if not isinstance(result, Mapping) or not result:
                raise ValueError("rates must return a dict with one entry for each curve")
            curves = {name: _items(curve) for name, curve in result.items()}

        # A returned design counts even if it was made elsewhere. A copy with another rate has the
        # same array w as its original, and counts only if that adds an inaccuracy.
        counted = {(id(design.w), design.accurate) for design in designs}
        for name, curve in curves.items():
            if isinstance(curve, _Later):
                continue
            for item in curve:
                if isinstance(item, Design) and (id(item.w), item.accurate) not in counted:
                    counted.add((id(item.w), item.accurate))
                    designs.append(item)
            curves[name] = self._numbers(name, curve)
        return _Started(curves, designs, channels_digest)

    def _numbers(self, name: str, items: list[Any]) -> Array:
        """Return a curve as a new array, with NaN for a masked value."""
        if not isinstance(name, str) or not re.fullmatch("[^\0\ud800-\udfff]+", name):
            raise ValueError(f"rates must name each curve with a string of text, not {name!r}")
        missing = [item is np.ma.masked for item in items]
        values = np.array([_value(item) for item in items])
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


def _items(curve: Any) -> Any:
    """Return a curve as a list, from one value, a row, a column or any other sequence."""
    if isinstance(curve, _Later):
        return curve
    if curve is np.ma.masked or not isinstance(curve, Iterable):
        return [curve]
    if isinstance(curve, np.ndarray) and check.is_vector(curve):
        return list(np.ma.ravel(curve) if np.ma.isMaskedArray(curve) else np.ravel(curve))
    return list(curve)


def _value(item: Any) -> Any:
    if isinstance(item, float):
        return item
    if isinstance(item, Design):
        return item.rate
    return 0 if item is np.ma.masked else check.plain_number(item)


def snapshot(draw: Any) -> Any:
    """Return a draw with copies of its arrays, which later changes leave alone."""
    if isinstance(draw, np.ndarray) and draw.dtype != object and draw.size <= MAX_COPIED:
        return draw.copy(order="K")
    if type(draw) in (list, tuple):
        return type(draw)(map(snapshot, draw))
    if type(draw) is dict:
        return {key: snapshot(value) for key, value in draw.items()}
    return draw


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
