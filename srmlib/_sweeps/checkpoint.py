"""Finished trials on disk, so that a sweep can resume. The file is an ordinary saved sweep."""

import functools
import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from srmlib._support import checks as check
from srmlib._support import guard
from srmlib._support.paths import PathLike
from srmlib._sweeps import files_read, formats, storage
from srmlib._sweeps.fingerprint import Fingerprint
from srmlib._sweeps.own_code import source_of
from srmlib._sweeps.result import Sweep
from srmlib._sweeps.trials import Experiment, Outcome

INTERVAL = 2.0  # seconds between writes, at least
RERUNS = 8  # stored trials that are run again, at most; or one in eight, if that is fewer
AGREEMENT = 1e-4  # between a stored trial and its rerun, over the curve's largest value


class Checkpoint:
    """The file of one experiment. With no path, it keeps nothing."""

    def __init__(
        self,
        path: PathLike | None,
        experiment: Experiment,
        assemble: Callable[[dict[int, Outcome]], Sweep],
    ) -> None:
        self._path = None if path is None else Path(path).absolute()  # a trial may change folder
        self._experiment, self._assemble = experiment, assemble
        self._written, self._due, self._warned = 0, 0.0, False
        self._inputs: dict[str, str | None] = {}  # a hash of each file that the trials read
        self._outputs: set[str] = set()
        self._backup: Path | None = None  # for stored trials that no longer hold
        if self._path:
            code = Fingerprint(experiment.draw, experiment.rates)
            self._code: dict[str, Any] = {"code": code.digest, "code_parts": code.parts()}
            self._named = code.texts  # a library written in C opens its files unseen
            for source in filter(None, map(source_of, code.imports)):
                self._inputs[source] = files_read.content(source)

    def load(self, settings: dict[str, Any], insist: bool) -> dict[int, Outcome]:
        """Return the stored trials, if they come from this experiment or the user insists."""
        if self._path is None:
            return {}
        done = {}
        if guard.holds_something(self._path):
            done = self._load(self._path, settings, insist)
        self.note_files(dict.fromkeys(self._named, False))
        self._written = len(done)
        return done

    def check_writable(self) -> None:
        """Refuse a file that could not take further trials, before they are run."""
        if self._path:
            guard.check(self._path, storage.checkpoint_objection)

    def _load(self, path: Path, settings: dict[str, Any], insist: bool) -> dict[int, Outcome]:
        data, notes, _ = formats.read(path)
        kept = "It is unchanged; delete it or name another file"
        if changed := [k for k in ("x", "seed") if not np.array_equal(vars(data)[k], settings[k])]:
            raise ValueError(
                f"the checkpoint {path} has other values of {', '.join(changed)}. {kept}"
            )
        done = {
            int(trial): Outcome(
                {name: rates[row] for name, rates in data.rates.items()},
                data.gap[row],
                data.missed[row],
                data.digest[row],
            )
            for row, trial in enumerate(data.trial)
        }
        self.note_files(dict.fromkeys(notes["inputs"] or {}, False))
        difference = self._difference(data, notes, settings)
        if difference and not insist:
            raise ValueError(
                f"the checkpoint {path} {difference}. {kept}, or pass insist=True if its trials "
                "still belong to this experiment"
            )
        misfit = self._rerun(data, done)
        if misfit and not insist:
            raise ValueError(f"the checkpoint {path} {misfit}. {kept}")
        if misfit:  # mixing the two kinds of trial would give a mean that belongs to neither
            self._backup = guard.unused_name(path, "earlier")
            check.warn(
                f"the checkpoint {path} {misfit}. All trials are run anew, and the stored ones "
                f"will be kept in {self._backup.name}"
            )
            return {}
        if difference:
            check.warn(
                f"the checkpoint {path} {difference}. The stored trials that were run again gave "
                "the same results; resuming as you insist"
            )
        return done

    def _difference(self, data: Sweep, notes: dict[str, Any], settings: dict[str, Any]) -> str:
        """Say what is not as it was when the checkpoint was written."""
        found = []
        if data.x_name != settings["x_name"]:
            found.append(f"has other values of x_name ({data.x_name!r})")
        if names := _changed(data.parameters, settings["parameters"]):
            found.append(f"has other values of parameters ({names})")
        if notes["code"] != self._code["code"]:
            names = notes["code_parts"] and _changed(notes["code_parts"], self._code["code_parts"])
            which = f" (changed: {names})" if names else ""
            found.append(f"comes from other trial functions, or other values that they use{which}")
        now = {name: self._inputs.get(name) for name in notes["inputs"] or {}}
        if names := _changed(notes["inputs"] or {}, now):
            found.append(f"was made with other contents of the file {names}")
        return ", and ".join(found)

    def _rerun(self, data: Sweep, done: dict[int, Outcome]) -> str:
        """Say how some stored trials come out differently now, as after a change in a library."""
        rows = np.linspace(0, len(done) - 1, min(RERUNS, -(-len(done) // 8))).astype(int)
        again, failure, *_ = self._experiment.run(data.trial[rows].tolist())
        if failure:
            return f"does not fit: its trial {failure.trial} now fails ({failure.summary})"
        for trial, outcome in again.items():
            start = f"does not fit: its trial {trial} now gives another result"
            if outcome.digest != done[trial].digest:
                return f"{start}, from other channels"
            if list(outcome.rates) != list(data.rates):
                return f"{start}, with the curves {list(outcome.rates)}"
            for name, rates in outcome.rates.items():
                then, size = done[trial].rates[name], np.nan_to_num(abs(data.rates[name])).max()
                if not np.allclose(rates, then, rtol=0, atol=AGREEMENT * size, equal_nan=True):
                    error = abs(rates - then).max()
                    return f"{start}, by {error:.3g} in {name!r}"
        return ""

    def note_files(self, opened: dict[str, bool]) -> None:
        """Remember the files that trials have opened. One that they write is no input."""
        self._outputs |= {os.path.abspath(name) for name, written in opened.items() if written}
        for name in opened.keys() - self._inputs.keys():
            if files_read.is_data(name) and Path(name).absolute() != self._path:
                self._inputs[name] = files_read.content(name)

    def save(self, done: dict[int, Outcome], now: bool = False) -> None:
        """Write the trials if there are new ones, and a write is due or asked for `now`."""
        start = time.monotonic()
        if not self._path or len(done) <= self._written or not (now or start >= self._due):
            return
        inputs = {n: h for n, h in self._inputs.items() if os.path.abspath(n) not in self._outputs}
        notes = self._code | {"inputs": inputs}
        fill = functools.partial(formats.write, self._assemble(done), notes)
        try:
            guard.write(
                [guard.Output(self._path, fill, storage.checkpoint_objection, self._backup)]
            )
            self._written = len(done)
            self._backup = None
        except OSError as error:  # the trials are still in memory, so the sweep goes on
            if now or not self._warned:
                warnings.warn(
                    f"the checkpoint {self._path} could not be written ({error}), and has "
                    f"{self._written} of {len(done)} finished trials; save the sweep's result",
                    stacklevel=3,
                )
            self._warned = True
        end = time.monotonic()
        self._due = end + max(INTERVAL, 20 * (end - start))


def _changed(then: dict[str, Any], now: dict[str, Any]) -> str:
    return ", ".join(name for name in now | then if now.get(name, ...) != then.get(name, ...))
