"""NumPy's files. An .npy holds one array, and an .npz is a zip archive of .npy files."""

import math
import zipfile
from typing import IO, Any

import numpy as np

from srmlib._files.limits import Budget, FileError, Unread
from srmlib._files.values import DOUBLE_BYTES, NUMERIC_KINDS, as_doubles

NO_PICKLE = (
    "holds pickled Python objects, and loading those can run any code. Save plain arrays, as in "
    "np.savez(file, h=h, G=G); Eves of unequal sizes need a name each, such as G1 and G2"
)


def read_npy(file: IO[bytes]) -> Any:
    """Return the array of an open .npy file."""
    _check_npy_header(file, Budget())
    file.seek(0)
    return _load_npy(file)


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
        # All sizes are checked before the first array is loaded.
        for name in names:
            _check_npy_header(archive.open(name), budget)
        return {name.removesuffix(".npy"): _load_npy(archive.open(name)) for name in names}


def _check_npy_header(stream: IO[bytes], budget: Budget) -> None:
    """Refuse an array of Python objects, and add the size of any other array to the budget."""
    version = np.lib.format.read_magic(stream)
    if version == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise FileError(NO_PICKLE)
    entries = abs(math.prod(shape))
    budget.add(entries * max(dtype.itemsize, DOUBLE_BYTES), items=1)


def _load_npy(stream: IO[bytes]) -> Any:
    array = np.lib.format.read_array(stream, allow_pickle=False)
    if array.dtype.kind in NUMERIC_KINDS:
        return as_doubles(array)
    if array.dtype.kind == "U":
        return str(array)
    return Unread("array that does not hold numbers")
