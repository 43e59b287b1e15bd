"""MATLAB's formats v5, v6 and v7, read by SciPy once their declared sizes have been checked."""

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
from srmlib._files.values import cell, dense, numbers, structs

_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CONTAINERS, _SPARSE, _OPAQUE = {1, 2, 3}, 5, 17  # classes of array


def read(file: BinaryIO) -> dict[str, Any]:
    """Return the variables of an open file."""
    order = "<" if file.read(128)[126:] == b"IM" else ">"
    budget, objects = Budget(), {}
    while tag := file.read(8):
        kind, size = struct.unpack(f"{order}II", tag)
        end = file.tell() + size
        stream = _Stream(_pieces(file, size, kind == _COMPRESSED), order)
        if kind == _COMPRESSED:
            kind, size = stream.numbers("II")
        budget.charge(size, items=1)
        if name := _check_array(stream, size, budget, 0):
            objects[name] = Unread("MATLAB object")
        file.seek(end)
    return objects | load(file, budget)


def load(file: BinaryIO, budget: Budget) -> dict[str, Any]:
    """Return what SciPy reads from a file whose sizes have been checked."""
    file.seek(0)
    with warnings.catch_warnings(action="error", category=scipy.io.matlab.MatReadWarning):
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"')  # SciPy's for objects
        variables = scipy.io.loadmat(file)
    return {
        name: _plain(value, budget)
        for name, value in variables.items()
        if not name.startswith("__") and not isinstance(value, scipy.io.matlab.MatlabOpaque)
    }


def _pieces(file: BinaryIO, size: int, compressed: bool) -> Iterator[bytes]:
    inflater = zlib.decompressobj()
    while piece := file.read(min(size, 2**12)):  # inflates to 4 MB at most
        size -= len(piece)
        yield inflater.decompress(piece) if compressed else piece


class _Stream:
    """The bytes of one variable, of which only a little is held at a time."""

    def __init__(self, pieces: Iterator[bytes], order: str) -> None:
        self._pieces, self._order, self._held, self.position = pieces, order, memoryview(b""), 0

    def skip(self, size: int) -> None:
        self.position += size
        while size > len(self._held):
            size, self._held = size - len(self._held), memoryview(next(self._pieces))
        self._held = self._held[size:]

    def has_more(self) -> bool:
        while not self._held and (piece := next(self._pieces, None)) is not None:
            self._held = memoryview(piece)
        return bool(self._held)

    def numbers(self, layout: str) -> tuple[Any, ...]:
        size = struct.calcsize(self._order + layout)
        while size > len(self._held):
            self._held = memoryview(bytes(self._held) + next(self._pieces))
        values = struct.unpack_from(self._order + layout, self._held)
        self.skip(size)
        return values


def _check_array(stream: _Stream, size: int, budget: Budget, depth: int) -> str:
    """Charge what an array declares. SciPy trusts that, and allocates before it reads.

    Return the name if it is an object, such as a string or a table, since SciPy drops that.
    """
    if not size:
        return ""
    end, name = stream.position + size, b""
    its_class = stream.numbers("IIII")[2] & 0xFF
    if its_class != _OPAQUE:
        rank = min(stream.numbers("II")[1] // 4, 64)
        count = math.prod(map(abs, stream.numbers(f"{rank}i{rank % 2 * 4}x")))
        if (
            its_class != _SPARSE
        ):  # its stored bytes are charged already; as doubles they may need more
            budget.charge(max(8 * count - size, 0), count * (its_class in _CONTAINERS), depth)
    else:
        (tag,) = stream.numbers("I")
        length = tag >> 16 or min(stream.numbers("I")[0], 4096)
        (name,) = stream.numbers(f"{length}s{-length % (4 if tag >> 16 else 8)}x")
    while stream.position + 8 <= end and stream.has_more():  # Octave overstates a short text
        kind, size = stream.numbers("II")
        if kind == _MATRIX:
            budget.charge(items=its_class != 1, depth=depth + 1)
            _check_array(stream, size, budget, depth + 1)
        elif kind & 0xFFFF not in _PLAIN_TYPES:
            raise ValueError("unknown type of element")
        elif not kind >> 16:  # else its few bytes were in the tag itself
            stream.skip(min(size + -size % 8, max(size, end - stream.position)))
    return name.decode()


def _plain(value: Any, budget: Budget) -> Any:
    if scipy.sparse.issparse(value):
        if value.format == "csc":
            value.check_format()
        entries = value.tocoo()
        return dense((entries.data, entries.row, entries.col, value.shape), budget)
    if type(value) is not np.ndarray:
        return Unread("MATLAB object")
    if value.dtype.kind in "biufc":
        return numbers(value)
    if value.dtype.kind == "U":
        return "\n".join(value.ravel())
    if names := value.dtype.names:
        return structs({name: _plain(value[name], budget) for name in names}, value.shape)
    items: list[Any] = [{} if item is None else _plain(item, budget) for item in value.ravel("F")]
    return cell(items, value.shape)
