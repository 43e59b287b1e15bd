"""MATLAB's format v4, read by SciPy once its declared sizes have been checked."""

import struct
from typing import Any, BinaryIO

from srmlib._files.limits import Budget

_WIDTHS = (8, 4, 4, 2, 2, 1)  # bytes, for each precision


def _size(header: bytes) -> tuple[int, int] | None:
    """Return how many numbers and how many bytes follow a header, if it is one."""
    for machine, order in enumerate("<>" if len(header) == 20 else ""):
        code, rows, columns, imaginary, name = struct.unpack(f"{order}5I", header)
        precision, kind = divmod(code - 1000 * machine, 10)
        if 0 <= precision < 6 and kind < 3 and imaginary < 2 and 1 < name < 256:
            count = rows * columns * (1 + imaginary * (kind != 2))
            return count, name + count * _WIDTHS[precision]
    return None


def is_v4(head: bytes) -> bool:
    """Whether a file starts like one of this format, which has no mark of its own."""
    return _size(head[:20]) is not None and head[20:21].isalpha()


def read(file: BinaryIO) -> dict[str, Any]:
    """Return the variables of an open file."""
    from srmlib._files.matlab_v5 import load

    budget, end = Budget(), file.seek(0, 2)
    file.seek(0)
    while header := file.read(20):
        if (size := _size(header)) is None or file.seek(size[1], 1) > end:
            raise EOFError
        budget.charge(8 * size[0], items=1)
    return load(file, budget)
