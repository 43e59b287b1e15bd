"""Octave's binary format, which `save -binary` writes.

The file starts with "Octave-1-L" (little-endian) or "Octave-1-B" (big-endian), and one byte for
the format of its floats. The records follow.
"""

import re
import struct

import numpy as np

from srmlib._files.limits import FileError
from srmlib._files.octave import RESAVE, OctaveReader
from srmlib._files.octave_types import OctaveType
from srmlib._files.values import DOUBLE_BYTES, Sparse, as_doubles, from_compressed_columns
from srmlib._support.checks import Array

_LITTLE_ENDIAN = b"Octave-1-L"
_BIG_ENDIAN = b"Octave-1-B"
_FILE_HEADER_BYTES = 11
_TYPE_NAME_FOLLOWS = 255  # early versions of Octave have the number of the type in this byte
_INTEGER_TYPE = re.compile(r"(?P<unsigned>u?)int(?P<bits>\d+)")
# Octave may store floats in a narrower form. A byte before them is an index into this list.
_STORED_DTYPES = ("u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8")


def is_octave_binary(head: bytes) -> bool:
    """Return whether the first bytes of a file are those of this format."""
    return head.startswith((_LITTLE_ENDIAN, _BIG_ENDIAN))


class BinaryReader(OctaveReader):
    """The reader of Octave's binary files. `OctaveReader` says what each method returns."""

    def __init__(self, raw: bytes) -> None:
        super().__init__(raw, start=_FILE_HEADER_BYTES)
        self._byte_order = "<" if raw.startswith(_LITTLE_ENDIAN) else ">"

    def find_next_record(self) -> bool:
        return self.position < len(self.raw)

    def read_header(self) -> tuple[str, str]:
        # | name | documentation | is global | 255    | name of the type |
        # | text | text          | 1 byte    | 1 byte | text             |
        name = self._read_text()
        self._read_text()
        _is_global, type_code = self.read_bytes(2)
        if type_code != _TYPE_NAME_FOLLOWS:
            raise FileError(f"is in the binary format of an early Octave; {RESAVE}")
        return name.decode(), self._read_text().decode()

    def read_rows_and_columns(self) -> tuple[int, ...]:
        return tuple(self._read_array(2, "u4").tolist())

    def read_shape(self) -> tuple[int, ...]:
        # | minus the number of axes | the length of each axis |
        ndims = -self._read_int()
        return tuple(self._read_array(ndims, "u4").tolist())

    def read_struct_size(self, kind: OctaveType) -> tuple[tuple[int, ...], int]:
        shape = self.read_shape() if kind.is_struct_array else (1, 1)
        field_count = self._read_int()
        return shape, field_count

    def read_numbers(self, count: int, kind: OctaveType) -> Array:
        dtype = self._read_dtype(kind)
        if kind.is_complex:  # the parts alternate: re, im, re, im, …
            parts = as_doubles(self._read_array(2 * count, dtype)).copy()
            return parts.view(complex)
        # The copy can be written to, unlike a view of the file's bytes.
        return as_doubles(self._read_array(count, dtype)).copy()

    def read_sparse(self, kind: OctaveType) -> Sparse:
        # | −2 | height | width | count | width + 1 starts | count rows | count values |
        _, height, width, count = self._read_array(4, "u4").tolist()
        starts = self._read_array(width + 1, "i4")
        rows = self._read_array(count, "i4")
        values = self.read_numbers(count, kind)
        return from_compressed_columns(values, rows, starts, height, count)

    def read_permutation(self) -> tuple[Array, bool]:
        # | size    | by column | positions    |
        # | 4 bytes | 1 byte    | 8 bytes each |
        size = self._read_int()
        by_column = self.read_bytes(1) != b"\0"
        positions = self._read_array(size, "i8")
        return positions, by_column

    def _read_dtype(self, kind: OctaveType) -> str:
        """Return NumPy's code for the numbers that follow. Only floats have a byte for that."""
        integer = _INTEGER_TYPE.match(kind.name)
        if integer:
            letter = "u" if integer["unsigned"] else "i"
            size = int(integer["bits"]) // 8
            return f"{letter}{size}"
        if kind.is_logical:
            return "u1"
        (index,) = self.read_bytes(1)
        return _STORED_DTYPES[index]

    def _read_array(self, count: int, code: str) -> Array:
        dtype = np.dtype(self._byte_order + code)
        self.budget.add(DOUBLE_BYTES * count)
        return np.frombuffer(self.read_bytes(count * dtype.itemsize), dtype)

    def _read_int(self) -> int:
        (value,) = struct.unpack(f"{self._byte_order}i", self.read_bytes(4))
        return int(value)

    def _read_text(self) -> bytes:
        """Return a text that is stored as its length, in 4 bytes, and then its letters."""
        length = self._read_int()
        return self.read_bytes(length)
