"""The end of a figure notebook: saving, the regression check, and the paper's claims."""

import functools
import re
import textwrap
import warnings
from typing import TYPE_CHECKING

import numpy as np

from srmlib._support import guard
from srmlib._support.paths import FIGURES, PathLike, output_folder
from srmlib._sweeps import figure_files, formats
from srmlib._sweeps.result import Sweep
from srmlib._sweeps.storage import load_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["TOLERANCE", "check", "claim", "save", "stored"]

TOLERANCE = 1e-3
"""Bits by which any one rate of any one trial may differ from the stored value."""

_MEAN_TOLERANCE = 1e-4  # the same for a mean, over at least `_MANY` trials
_MANY = 100


def save(name: str, figure: "Figure", data: Sweep | None = None, out: PathLike = "results") -> None:
    """Write `name`.png and .pdf into the folder `out`; with `data`, also .csv and .nc.

    A letter that a file's name cannot hold becomes "_", with a warning. If the data cannot be
    written, they go to a temporary folder, which the error names. An earlier figure is replaced,
    but no file that you have edited, and no trials are lost; see docs/data.md.
    """
    plain = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]|^\.|^$', "_", str(name))
    if plain != name:
        warnings.warn(
            f"{name!r} cannot be a file's name, so it is saved as {plain!r}", stacklevel=2
        )
    if data is None:
        figure_files.write(output_folder(out) / plain, figure, None)
        return
    with guard.rescuing("sweep", ".nc", functools.partial(formats.write, data, {})):
        figure_files.write(output_folder(out) / plain, figure, data)


def stored(name: str) -> Sweep:
    """Return the stored data of a figure, such as "fig2"."""
    known = {file.stem: file for file in sorted(FIGURES.glob("*.nc"))}
    if name not in known:
        raise ValueError(f"name must be that of a stored figure ({', '.join(known)}), not {name!r}")
    return load_sweep(known[name])


def check(name: str, data: Sweep) -> None:
    """Compare a fresh sweep with the stored figure, trial by trial, and print the outcome.

    A shorter or longer run is compared on the trials that both have.

    Raises:
        AssertionError: if the settings are the stored ones but a rate differs by more than
            `TOLERANCE`, or a mean over 100 trials or more by a tenth of that.
    """
    reference = stored(name)
    now, then = _settings(data), _settings(reference)
    if changed := [key for key in now | then if now.get(key) != then.get(key)]:
        print(f"Nothing to compare: the stored {name} has other values of {', '.join(changed)}.")
        return
    advice = "If you changed the experiment on purpose, drop this check or set compare = False."
    if list(data.rates) != list(reference.rates):
        raise AssertionError(f"the stored {name} has the curves {list(reference.rates)}. {advice}")
    trials, new, old = np.intersect1d(data.trial, reference.trial, return_indices=True)
    changes = np.array([data.rates[c][new] - reference.rates[c][old] for c in data.rates])
    errors, shifts = abs(changes), abs(changes.mean(axis=1))
    if errors.max() <= TOLERANCE and (len(trials) < _MANY or shifts.max() <= _MEAN_TOLERANCE):
        print(f"All rates of {len(trials)} trials match the stored {name} within {TOLERANCE} bit.")
        return
    if (data.digest[new] != reference.digest[old]).any():
        raise AssertionError(
            f"the channels differ from those of the stored {name}: either draw has changed, or "
            f"NumPy {data.versions['numpy']} has another random stream than NumPy "
            f"{reference.versions['numpy']}. {advice}"
        )
    if errors.max() <= TOLERANCE:
        curve, point = np.unravel_index(shifts.argmax(), shifts.shape)
        raise AssertionError(
            f"the mean of {list(data.rates)[curve]!r} at {data.x_name} = {data.x[point]:g} differs "
            f"from the stored {name} by {shifts.max():.5f} bit, where {_MEAN_TOLERANCE} is "
            f"allowed. {advice}"
        )
    curve, row, point = np.unravel_index(errors.argmax(), errors.shape)
    raise AssertionError(
        f"{np.count_nonzero(~(errors <= TOLERANCE))} of the rates differ from the stored {name} by "
        f"more than the {TOLERANCE} bit allowed, on the same channels. The worst is "
        f"{errors.max():.4f} bit, in "
        f"{list(data.rates)[curve]!r} at {data.x_name} = {data.x[point]:g}, trial {trials[row]}. "
        + advice
    )


def claim(statement: str, holds: bool, measured: str) -> None:
    """Print a claim, whether this run bears it out, and the values that decide it."""
    verdict = "holds    " if holds else "DIFFERS  "
    margin = " " * len(verdict)
    print(textwrap.fill(statement, 96, initial_indent=verdict, subsequent_indent=margin))
    print(f"{margin}Measured: {measured}")


def _settings(data: Sweep) -> dict[str, object]:
    return {**data.parameters, "seed": data.seed, data.x_name: data.x.tolist()}
