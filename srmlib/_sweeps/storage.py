"""Saving and loading a sweep, without losing the trials in an earlier file."""

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from srmlib._support import checks as check
from srmlib._support import guard
from srmlib._support.paths import PathLike
from srmlib._sweeps import formats
from srmlib._sweeps.result import Sweep

SAME_RATE = 1e-6  # rates that differ by less, relative to their curve's largest, count as equal


def save_sweep(data: Sweep, path: PathLike) -> None:
    """Write a sweep to a MATLAB file if the name ends in .mat, and otherwise to a netCDF file.

    An earlier sweep is replaced in one step, unless that would lose trials; see docs/data.md.
    """
    path = Path(path)
    with guard.rescuing("sweep", path.suffix, functools.partial(formats.write, data, {})):
        write_with(data, path, [])


def load_sweep(path: PathLike) -> Sweep:
    """Read a file that `save_sweep`, `figures.save` or a sweep's checkpoint wrote."""
    return formats.read(path).data


def sweep_objection(path: Path) -> str | None:
    """Say why a file must not be replaced by a sweep."""
    return _objection(_earlier(path), allow_checkpoint=False)


def checkpoint_objection(path: Path) -> str | None:
    """Say why a file must not be replaced by the checkpoint that continues it."""
    return _objection(_earlier(path), allow_checkpoint=True)


def write_with(data: Sweep, path: Path, others: Sequence[guard.Output]) -> None:
    """Write a sweep together with other files: all of them, or none."""
    earlier = _earlier(path)
    if earlier and _contains(earlier.data, data):
        has_more = earlier.data.trials > data.trials or len(earlier.data.rates) > len(data.rates)
        if has_more or earlier.is_checkpoint:
            guard.write(others)
            if has_more:
                check.warn(
                    f"{path} is left as it is, since it holds this sweep and more: "
                    f"{earlier.data.trials} trials of {len(earlier.data.rates)} curves. "
                    "Delete that file to replace it"
                )
            return

    backup = None
    if earlier and earlier.data.trials > data.trials:
        backup = guard.unused_name(path, f"{earlier.data.trials}-trials")
    fill = functools.partial(formats.write, data, {})
    guard.write([*others, guard.Output(path, fill, sweep_objection, backup)])
    if backup:
        check.warn(f"the earlier {path} had more trials, so it is kept as {backup}")


def _earlier(path: Path) -> formats.Stored | None:
    try:
        return formats.read(path)
    except (ValueError, OSError):
        return None


def _objection(earlier: formats.Stored | None, allow_checkpoint: bool) -> str | None:
    if earlier is None:
        return "is not a sweep that this version of srmlib wrote"
    if earlier.additions:
        return f"also holds {', '.join(earlier.additions)}"
    if earlier.is_checkpoint and not allow_checkpoint:
        return f"is a checkpoint with {earlier.data.trials} other trials"
    return None


def _contains(whole: Sweep, part: Sweep) -> bool:
    """Return whether one sweep holds every curve and trial of another, with the same rates."""
    for setting in ("x_name", "seed", "parameters"):
        if getattr(whole, setting) != getattr(part, setting):
            return False
    if not np.array_equal(whole.x, part.x) or not part.rates.keys() <= whole.rates.keys():
        return False
    rows = np.isin(whole.trial, part.trial)
    if not np.array_equal(whole.digest[rows], part.digest):
        return False
    for name, rates in part.rates.items():
        tolerance = SAME_RATE * np.nan_to_num(abs(rates)).max()
        if not np.allclose(whole.rates[name][rows], rates, rtol=0, atol=tolerance, equal_nan=True):
            return False
    return True
