"""NumPy's .npy and .npz."""

import math
import zipfile
from typing import IO, Any

import numpy as np

from srmlib._files.limits import Budget, FileError, Unread
from srmlib._files.values import numbers

NO_PICKLE = (
    "holds pickled Python objects, and loading those can run any code. Save plain arrays, as in "
    "np.savez(file, h=h, G=G); Eves of unequal sizes need a name each, such as G1 and G2"
)


def _check(stream: IO[bytes], budget: Budget) -> None:
    formats = np.lib.format
    first = formats.read_magic(stream) == (1, 0)
    shape, _, dtype = (formats.read_array_header_1_0 if first else formats.read_array_header_2_0)(
        stream
    )
    if dtype.hasobject:
        raise FileError(NO_PICKLE)
    budget.charge(abs(math.prod(shape)) * max(dtype.itemsize, 8), items=1)


def _load(stream: IO[bytes]) -> Any:
    array = np.lib.format.read_array(stream, allow_pickle=False)
    if array.dtype.kind in "biufc":
        return numbers(array)
    return str(array) if array.dtype.kind == "U" else Unread("array of something but numbers")


def read_npy(file: IO[bytes]) -> Any:
    """Return the array of an open .npy file."""
    _check(file, Budget())
    file.seek(0)
    return _load(file)


def read_npz(file: IO[bytes]) -> dict[str, Any]:
    """Return the arrays of an open .npz file."""
    budget = Budget()
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if not all(name.endswith(".npy") for name in names):
            raise FileError(
                "is a zip archive, a workbook or a PyTorch file, not an .npz; save a table as CSV, "
                "and arrays by np.savez(file, h=h, G=G)"
            )
        for name in names:
            _check(archive.open(name), budget)
        return {name.removesuffix(".npy"): _load(archive.open(name)) for name in names}
