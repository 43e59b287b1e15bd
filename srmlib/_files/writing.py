"""A design as a file for MATLAB or NumPy."""

import functools
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from srmlib._files.reading import read_channels
from srmlib._support import guard
from srmlib._support.paths import PathLike
from srmlib.scenario import Design

FORMAT_VERSION = 1
# These variables describe only the design in the file, so a new design makes them obsolete.
_OWN_VARIABLES = {"w", "Sigma", "rate", "upper_bound", "srmlib_format", "convention", "power_unit"}


def check_suffix(path: PathLike) -> str:
    """Return ".mat" or ".npz", whichever the path ends in."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mat", ".npz"):
        raise ValueError(f"the design's file must end in .mat or .npz, not {str(path)!r}")
    return suffix


def design_objection(notes: Collection[str], draws: int, path: Path) -> str | None:
    """Say why a file must not be replaced by designs for so many draws, with these notes."""
    try:
        earlier = read_channels(path)
    except ValueError:
        earlier = {}
    if "w" not in earlier or not np.array_equal(
        np.ravel(earlier.get("srmlib_format", [])), [FORMAT_VERSION]
    ):
        return "is not an earlier design"
    others = [name for name in earlier if name not in _OWN_VARIABLES and name not in notes]
    if others:
        return f"also holds {', '.join(others)}"
    if count_draws(earlier["w"]) > draws:
        return f"holds the designs of {count_draws(earlier['w'])} draws"
    return None


def count_draws(w: Any) -> int:
    """Return the number of draws of a beamformer, which is (draws, powers, Nt) if it has many."""
    return len(w) if np.ndim(w) == 3 else 1


def save_design(design: Design, path: PathLike, **notes: Any) -> None:
    """Write w, Sigma, rate, upper_bound (NaN if none) and any `notes` to a .mat or .npz file.

    Send x = w s + z as it stands, whichever convention the channels had. In a .mat, w is a column.
    An earlier design is replaced. Any other file, and one that holds more variables, is an error.
    """
    from scipy.io import savemat

    suffix = check_suffix(path)
    bound = np.nan if design.upper_bound is None else design.upper_bound
    content: dict[str, Any] = notes | {"w": design.w, "Sigma": design.Sigma, "rate": design.rate}
    content |= {"upper_bound": bound, "srmlib_format": FORMAT_VERSION}

    def fill(target: Path) -> None:
        with target.open("wb") as file:
            if suffix == ".mat":
                savemat(file, content, oned_as="column")
            else:
                np.savez(file, **content)

    objection = functools.partial(design_objection, notes, count_draws(design.w))
    with guard.rescuing("design", suffix, fill):
        guard.write([guard.Output(Path(path), fill, objection)])
