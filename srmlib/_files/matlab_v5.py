"""MATLAB's formats v5, v6 and v7, read by SciPy once the sizes that they declare have been checked.

SciPy trusts those sizes and allocates before it reads, so a damaged file could use up the memory.

After a header of 128 bytes, the file is a sequence of elements. An element has one of two forms::

    normal   | type: 4 bytes | size: 4 bytes | data, padded to a multiple of 8 bytes |
    small    | size × 2¹⁶ + type: 4 bytes    | data, padded to 4 bytes               |

The first 8 bytes are called the tag. A variable is an element of the type "matrix", which may be
wrapped in an element of the type "compressed". The data of a matrix are again elements::

    | flags and class | shape | name | numbers, or a matrix for each cell or field |
"""

import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any, BinaryIO

import numpy as np
import scipy.io
import scipy.sparse

from srmlib._files.limits import Budget, Unread
from srmlib._files.values import (
    DOUBLE_BYTES,
    NUMERIC_KINDS,
    Sparse,
    as_doubles,
    make_cell,
    make_struct_array,
    to_dense,
)

_HEADER_BYTES = 128
_TAG_BYTES = 8
_PIECE_BYTES = 2**12  # a compressed piece of this size unpacks to about 4 MB at most
# These two limits keep a damaged tag from making the check itself read a large block.
_MAX_AXES = 64
_MAX_NAME_BYTES = 4096

# The types of element.
_MATRIX = 14
_COMPRESSED = 15
_NUMBER_AND_TEXT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}

# The classes of matrix.
_CELL = 1
_STRUCT = 2
_OBJECT = 3
_SPARSE = 5
_OPAQUE = 17  # a newer object, such as a string or a table


def read(file: BinaryIO) -> dict[str, Any]:
    """Return the variables of an open file."""
    header = file.read(_HEADER_BYTES)
    byte_order = "<" if header[126:] == b"IM" else ">"
    budget = Budget()
    objects = {}
    while True:
        tag = file.read(_TAG_BYTES)
        if not tag:
            break
        element_type, size = struct.unpack(f"{byte_order}II", tag)
        end = file.tell() + size
        is_compressed = element_type == _COMPRESSED
        stream = _Stream(_read_pieces(file, size, is_compressed), byte_order)
        if is_compressed:  # the tag of the matrix is inside
            _, size = stream.unpack("II")
        budget.add(size, items=1)
        object_name = _check_matrix(stream, size, budget, depth=0)
        if object_name:
            objects[object_name] = Unread("MATLAB object")
        file.seek(end)
    return objects | load_with_scipy(file, budget)


def load_with_scipy(file: BinaryIO, budget: Budget) -> dict[str, Any]:
    """Return what SciPy reads from a file whose sizes have been checked."""
    file.seek(0)
    with warnings.catch_warnings(action="error", category=scipy.io.matlab.MatReadWarning):
        # SciPy gives the name "None" to each opaque object.
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"')
        loaded = scipy.io.loadmat(file)
    variables = {}
    for name, value in loaded.items():
        if not name.startswith("__") and not isinstance(value, scipy.io.matlab.MatlabOpaque):
            variables[name] = _convert_from_scipy(value, budget)
    return variables


def _convert_from_scipy(value: Any, budget: Budget) -> Any:
    """Return a value from `loadmat` in the form that values.py describes."""
    if scipy.sparse.issparse(value):
        if value.format == "csc":
            value.check_format()
        entries = value.tocoo()
        return to_dense(Sparse(entries.data, entries.row, entries.col, value.shape), budget)
    if type(value) is not np.ndarray:  # SciPy uses subclasses for objects and functions
        return Unread("MATLAB object")
    if value.dtype.kind in NUMERIC_KINDS:
        return as_doubles(value)
    if value.dtype.kind == "U":
        return "\n".join(value.ravel())
    if value.dtype.names:
        fields = {name: _convert_from_scipy(value[name], budget) for name in value.dtype.names}
        return make_struct_array(fields, value.shape)

    # What is left is a cell array. SciPy gives None for a struct without fields.
    items: list[Any] = []
    for item in value.ravel("F"):
        if item is None:
            items.append({})
        else:
            items.append(_convert_from_scipy(item, budget))
    return make_cell(items, value.shape)


def _read_pieces(file: BinaryIO, size: int, is_compressed: bool) -> Iterator[bytes]:
    """Yield the next `size` bytes of a file in small pieces, unpacked if they are compressed."""
    decompressor = zlib.decompressobj()
    while True:
        piece = file.read(min(size, _PIECE_BYTES))
        if not piece:
            return
        size -= len(piece)
        yield decompressor.decompress(piece) if is_compressed else piece


class _Stream:
    """The bytes of one variable. Only a small buffer of them is in memory at a time."""

    def __init__(self, pieces: Iterator[bytes], byte_order: str) -> None:
        self._pieces = pieces
        self._byte_order = byte_order
        self._buffer = memoryview(b"")
        self.position = 0

    def skip(self, size: int) -> None:
        """Move past the next `size` bytes."""
        self.position += size
        while size > len(self._buffer):
            size -= len(self._buffer)
            self._buffer = memoryview(next(self._pieces))
        self._buffer = self._buffer[size:]

    def has_more(self) -> bool:
        """Return whether any bytes are left."""
        while not self._buffer:
            piece = next(self._pieces, None)
            if piece is None:
                return False
            self._buffer = memoryview(piece)
        return True

    def unpack(self, layout: str) -> tuple[Any, ...]:
        """Return the next values, for a layout in the notation of Python's `struct` module."""
        layout = self._byte_order + layout
        size = struct.calcsize(layout)
        while size > len(self._buffer):
            self._buffer = memoryview(bytes(self._buffer) + next(self._pieces))
        values = struct.unpack_from(layout, self._buffer)
        self.skip(size)
        return values


def _check_matrix(stream: _Stream, size: int, budget: Budget, depth: int) -> str:
    """Add what a matrix of `size` bytes declares to the budget, and move past the matrix.

    Return the name of an opaque object, because SciPy drops that name. Otherwise return "".
    """
    if not size:
        return ""
    end = stream.position + size

    # The first element has the class in the lowest byte of its flags.
    _type, _size, flags, _max_nonzeros = stream.unpack("IIII")
    matrix_class = flags & 0xFF

    # The second element is the shape. An opaque object has no shape, so its name comes next.
    name = b""
    if matrix_class == _OPAQUE:
        name = _read_name(stream)
    else:
        count = _read_entry_count(stream)
        if matrix_class != _SPARSE:
            # The stored bytes are in the budget already, but as doubles the entries may need more.
            extra_bytes = max(DOUBLE_BYTES * count - size, 0)
            items = count if matrix_class in (_CELL, _STRUCT, _OBJECT) else 0
            budget.add(extra_bytes, items, depth)

    _check_remaining_elements(stream, end, matrix_class, budget, depth)
    return name.decode()


def _check_remaining_elements(
    stream: _Stream, end: int, matrix_class: int, budget: Budget, depth: int
) -> None:
    """Check each inner matrix up to the position `end`, and skip the numbers and the text."""
    # Octave overstates the size of a short text, so the stream may stop before `end`.
    while stream.position + _TAG_BYTES <= end and stream.has_more():
        element_type, size = stream.unpack("II")
        is_small = element_type >> 16 != 0  # the data of a small element were part of the tag
        if element_type == _MATRIX:
            items = 0 if matrix_class == _CELL else 1  # cells were counted from the shape
            budget.add(items=items, depth=depth + 1)
            _check_matrix(stream, size, budget, depth + 1)
        elif element_type & 0xFFFF not in _NUMBER_AND_TEXT_TYPES:
            raise ValueError("unknown type of element")
        elif not is_small:
            # Skip all the data, and as much of the padding as lies inside the matrix.
            padded_size = size + _padding(size, 8)
            bytes_left = end - stream.position
            stream.skip(min(padded_size, max(size, bytes_left)))


def _read_entry_count(stream: _Stream) -> int:
    """Read the element with the shape, which has 4 bytes for each axis, and return its product."""
    _type, size = stream.unpack("II")
    ndims = min(size // 4, _MAX_AXES)
    shape = stream.unpack(f"{ndims}i{_padding(4 * ndims, 8)}x")
    return math.prod(map(abs, shape))


def _read_name(stream: _Stream) -> bytes:
    """Read the element with the name, in the small form or the normal one."""
    (first_word,) = stream.unpack("I")
    length = first_word >> 16
    if length:
        padding = _padding(length, 4)
    else:
        (size,) = stream.unpack("I")
        length = min(size, _MAX_NAME_BYTES)
        padding = _padding(length, 8)
    (name,) = stream.unpack(f"{length}s{padding}x")
    return name


def _padding(size: int, multiple: int) -> int:
    """Return the number of bytes that fill `size` bytes up to the next multiple."""
    return -size % multiple
