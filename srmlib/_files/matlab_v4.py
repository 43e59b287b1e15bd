"""MATLAB's format v4, read by SciPy once the sizes that it declares have been checked.

Each variable has a header of five integers of 4 bytes, then its name, and then its numbers::

    | type code | rows | columns | is complex | length of the name | name | numbers |

The type code is 1000 × machine + 10 × precision + kind. The machine is 0 for little-endian and
1 for big-endian. The kind is 0 for numbers, 1 for text and 2 for a sparse matrix.
"""

import os
import struct
from typing import Any, BinaryIO, NamedTuple

from srmlib._files.limits import Budget
from srmlib._files.values import DOUBLE_BYTES

_HEADER_BYTES = 20
_BYTE_ORDERS = ("<", ">")  # for each machine
_NUMBER_BYTES = (8, 4, 4, 2, 2, 1)  # for each precision
_SPARSE = 2  # the last of the kinds
_MAX_NAME_BYTES = 255  # with the zero byte at its end; a larger length suggests another format


class _Body(NamedTuple):
    """What follows a header: so many real numbers, in so many bytes together with the name."""

    numbers: int
    size: int


def is_v4(head: bytes) -> bool:
    """Return whether a file starts with a header and a name. The format has no signature."""
    first_letter = head[_HEADER_BYTES : _HEADER_BYTES + 1]
    return _parse_header(head[:_HEADER_BYTES]) is not None and first_letter.isalpha()


def read(file: BinaryIO) -> dict[str, Any]:
    """Return the variables of an open file."""
    from srmlib._files.matlab_v5 import load_with_scipy  # SciPy is slow to import

    budget = Budget()
    file_size = file.seek(0, os.SEEK_END)
    file.seek(0)
    while file.tell() < file_size:
        body = _parse_header(file.read(_HEADER_BYTES))
        if body is None:
            raise EOFError
        end = file.seek(body.size, os.SEEK_CUR)
        if end > file_size:
            raise EOFError
        budget.add(DOUBLE_BYTES * body.numbers, items=1)
    return load_with_scipy(file, budget)


def _parse_header(header: bytes) -> _Body | None:
    """Return what follows a header, or None if these bytes are not a header."""
    if len(header) != _HEADER_BYTES:
        return None
    for machine, byte_order in enumerate(_BYTE_ORDERS):
        code, rows, columns, is_complex, name_bytes = struct.unpack(f"{byte_order}5I", header)
        precision, kind = divmod(code - 1000 * machine, 10)
        is_known_type = 0 <= precision < len(_NUMBER_BYTES) and kind <= _SPARSE
        if is_known_type and is_complex in (0, 1) and 1 < name_bytes <= _MAX_NAME_BYTES:
            numbers = rows * columns
            if is_complex and kind != _SPARSE:  # a sparse matrix has a column of imaginary parts
                numbers *= 2
            return _Body(numbers, name_bytes + numbers * _NUMBER_BYTES[precision])
    return None
