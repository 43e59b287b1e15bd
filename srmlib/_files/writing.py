"""A design as a file for MATLAB or NumPy."""

from pathlib import Path
from typing import Any

import numpy as np

from .._design import Design
from .._paths import PathLike, atomically

FORMAT_VERSION = 1


def check_suffix(path: PathLike) -> str:
    """Return ".mat" or ".npz", whichever the path ends in."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".mat", ".npz"):
        raise ValueError(f"the design's file must end in .mat or .npz, not {str(path)!r}")
    return suffix


def save_design(design: Design, path: PathLike, **notes: Any) -> None:
    """Write w, Sigma, rate, upper_bound (NaN if none) and any `notes` to a .mat or .npz file.

    Send x = w s + z as it stands, whichever convention the channels had. In a .mat, w is a column.
    """
    from scipy.io import savemat

    suffix = check_suffix(path)
    bound = np.nan if design.upper_bound is None else design.upper_bound
    content: dict[str, Any] = notes | {"w": design.w, "Sigma": design.Sigma, "rate": design.rate}
    content |= {"upper_bound": bound, "srmlib_format": FORMAT_VERSION}
    with atomically(path) as scratch, scratch.open("wb") as file:
        if suffix == ".mat":
            savemat(file, content, oned_as="column")
        else:
            np.savez(file, **content)
