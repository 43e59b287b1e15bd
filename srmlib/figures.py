"""The end of a figure notebook: saving, the regression check, and the paper's claims."""

import csv
import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ._paths import FIGURES, PathLike, atomically, output_folder
from ._sweeps.result import Sweep
from ._sweeps.storage import load_sweep, save_sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["TOLERANCE", "check", "claim", "save", "stored"]

TOLERANCE = 1e-3
"""Bits by which any one rate of any one trial may differ from the stored value."""


def save(name: str, figure: "Figure", data: Sweep | None = None, out: PathLike = "results") -> None:
    """Write `name`.png and .pdf into the folder `out`; with `data`, also .csv and .nc."""
    from matplotlib import rc_context

    stem = output_folder(out) / _file_name(name)
    if data is not None:
        save_sweep(data, f"{stem}.nc")
        _write_csv(data, Path(f"{stem}.csv"))
    with rc_context({"pdf.fonttype": 42}):  # IEEE does not accept Type 3 fonts
        figure.savefig(f"{stem}.png", dpi=220, metadata={"Software": None})
        figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})


def stored(name: str) -> Sweep:
    """Return the stored data of a figure, such as "fig2"."""
    path = FIGURES / f"{_file_name(name)}.nc"
    if not path.exists():
        known = ", ".join(sorted(file.stem for file in FIGURES.glob("*.nc")))
        raise ValueError(f"name must be that of a stored figure ({known}), not {name!r}")
    return load_sweep(path)


def check(name: str, data: Sweep) -> None:
    """Compare a fresh sweep with the stored figure, trial by trial, and print the outcome.

    A shorter or longer run is compared on the trials that both have.

    Raises:
        AssertionError: if the settings are the stored ones but a rate differs by more than
            `TOLERANCE`.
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
    errors = np.array([abs(data.rates[c][new] - reference.rates[c][old]) for c in data.rates])
    if errors.max() <= TOLERANCE:
        print(f"All rates of {len(trials)} trials match the stored {name} within {TOLERANCE} bit.")
        return
    if (data.digest[new] != reference.digest[old]).any():
        raise AssertionError(
            f"the channels differ from those of the stored {name}: either draw has changed, or "
            f"NumPy {data.versions['numpy']} has another random stream than NumPy "
            f"{reference.versions['numpy']}. {advice}"
        )
    curve, row, point = np.unravel_index(errors.argmax(), errors.shape)
    raise AssertionError(
        f"{np.count_nonzero(~(errors <= TOLERANCE))} of the rates differ from the stored {name} by "
        f"more than {TOLERANCE} bit, on the same channels. The worst is {errors.max():.4f} bit, in "
        f"{list(data.rates)[curve]!r} at {data.x_name} = {data.x[point]:g}, trial {trials[row]}. "
        + advice
    )


def claim(statement: str, holds: bool, measured: str) -> None:
    """Print a claim, whether this run bears it out, and the values that decide it."""
    verdict = "holds    " if holds else "DIFFERS  "
    margin = " " * len(verdict)
    print(textwrap.fill(statement, 96, initial_indent=verdict, subsequent_indent=margin))
    print(f"{margin}Measured: {measured}")


def _file_name(name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"\w[\w .+-]*", name):
        raise ValueError(f"name must be a plain file name with no folder, not {name!r}")
    return name


def _settings(data: Sweep) -> dict[str, object]:
    return {**data.parameters, "seed": data.seed, data.x_name: data.x.tolist()}


def _write_csv(data: Sweep, path: Path) -> None:
    header, columns = [data.x_name], [data.x]
    for (name, mean), half_width in zip(data.mean.items(), data.half_width.values()):
        header += [f"{name} mean", f"{name} half-width"]
        columns += [mean, half_width]
    with atomically(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        # A spreadsheet would run a cell that starts like a formula; the apostrophe keeps it text.
        writer.writerow([f"'{cell}" if re.match(r"\s*[=+@-]", cell) else cell for cell in header])
        writer.writerows([f"{value:.8g}" for value in row] for row in zip(*columns))
