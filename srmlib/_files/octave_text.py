"""Octave's text format, which a plain `save` writes.

A record starts with lines of the form "# key: value", and its numbers follow::

    # name: G
    # type: complex matrix
    # rows: 2
    # columns: 2
     (1,0) (0,2)
     (3,-1) (4,0)
"""

import math
import re

import numpy as np

from srmlib._files.limits import FileError, Unread
from srmlib._files.octave import OctaveReader
from srmlib._files.octave_types import REAL_MATRIX, OctaveType
from srmlib._files.values import DOUBLE_BYTES, Sparse
from srmlib._support.checks import Array

# A file starts with at most 20 comments, and then the name and the type of its first variable.
_FILE_START = re.compile(rb"\s*(?:[#%].*\s+){0,20}?[#%] name: .*\s+[#%] type: ")
_KEY_LINE = re.compile(rb"\s*[#%] (?P<key>\w+): ?(?P<value>.*)\n")
_COMMENTS = re.compile(rb"(?:\s*[#%](?! name: ).*\n)*+\s*")  # up to the next "# name:"
_RANGE_COMMENT = re.compile(rb"\s*[#%] base, limit, increment.*\n")
_ONE_LINE = re.compile(rb".*\n")
_NUMBERS = re.compile(rb"[^#%]*")  # everything up to the next key or comment
# A complex number is a pair "(re,im)". In a sparse matrix, its row and its column come first.
_PAIRS = re.compile(rb"(?:\s*+(?:\d+ \d+ )?\([^\s(),]++,[^\s(),]++\))*+\s*")
_PUNCTUATION_TO_SPACES = bytes.maketrans(b"(,)", b"   ")


def is_octave_text(head: bytes) -> bool:
    """Return whether the first bytes of a file, in UTF-8, are those of this format."""
    return _FILE_START.match(head) is not None


class TextReader(OctaveReader):
    """The reader of Octave's text. `OctaveReader` says what each method returns."""

    def find_next_record(self) -> bool:
        self._read_match(_COMMENTS)
        return self.position < len(self.raw)

    def read_header(self) -> tuple[str, str]:
        name = self._read_key("name")
        type_name = self._read_key("type")
        return name, type_name

    def read_rows_and_columns(self) -> tuple[int, ...]:
        rows = self._read_count("rows")
        columns = self._read_count("columns")
        return rows, columns

    def read_shape(self) -> tuple[int, ...]:
        # The shape is either "# rows:" and "# columns:", or "# ndims:" and a line of sizes.
        ndims = self._read_optional_key("ndims")
        if ndims is None:
            return self.read_rows_and_columns()
        sizes = self._read_match(_ONE_LINE).split()
        if len(sizes) != int(ndims) or len(sizes) < 2 or not all(map(bytes.isdigit, sizes)):
            raise self._damage_error(f"{ndims} sizes are missing")
        return tuple(map(int, sizes))

    def read_struct_size(self, kind: OctaveType) -> tuple[tuple[int, ...], int]:
        shape = self.read_shape()
        field_count = self._read_count("length")
        return shape, field_count

    def read_numbers(self, count: int, kind: OctaveType) -> Array:
        return self._read_entries(count, kind, indices=0)[:, 0]

    def read_matrix(self, kind: OctaveType) -> Array:
        # After "# ndims:" the entries run column by column, and after "# rows:" row by row.
        next_line = _KEY_LINE.match(self.raw, self.position)
        if next_line and next_line["key"] == b"ndims":
            return super().read_matrix(kind)
        if next_line and next_line["key"] == b"rows":
            shape = self.read_rows_and_columns()
            return self.read_numbers(math.prod(shape), kind).reshape(shape)
        return self._read_matrix_without_sizes(kind)

    def _read_matrix_without_sizes(self, kind: OctaveType) -> Array:
        """Return a matrix with one row on each line, as in a file that was written by hand."""
        start = self.position
        lines = self._read_match(_NUMBERS).splitlines()
        widths = [len(line.split()) for line in lines if line.strip()]
        if len(set(widths)) != 1:
            raise self._damage_error("the sizes are missing")
        self.position = start
        height = len(widths)
        return self.read_numbers(height * widths[0], kind).reshape(height, -1)

    def read_string(self) -> str:
        # The text is either a matrix of bytes, or "# elements:" rows that each have a "# length:".
        row_count = self._read_optional_key("elements")
        if row_count is None:
            return super().read_string()
        rows = []
        for _ in range(int(row_count)):
            length = self._read_count("length")
            rows.append(self.read_bytes(length))
        return b"\n".join(rows).decode(errors="replace")

    def read_range_bounds(self) -> Array:
        self._read_match(_RANGE_COMMENT)
        return super().read_range_bounds()

    def read_sparse(self, kind: OctaveType) -> Sparse:
        # Each of the "# nnz:" entries is a line "row column value". The indices count from 1.
        count = self._read_count("nnz")
        shape = self.read_rows_and_columns()
        rows, columns, values = self._read_entries(count, kind, indices=2).T
        return Sparse(values, rows.real - 1, columns.real - 1, shape)

    def read_permutation(self) -> tuple[Array, bool]:
        size = self._read_count("size")
        by_column = self._read_key("orient") == "c"
        positions = self.read_numbers(size, REAL_MATRIX) - 1
        return positions, by_column

    def skip_object(self, kind: OctaveType, depth: int) -> Unread:
        if kind.name == "class":
            self._read_key("classname")
        elif kind.name == "function handle":
            self._skip_function()
        else:
            return super().skip_object(kind, depth)

        # The fields of an object, or the variables that a function has captured, follow as records.
        record_count = self._read_optional_key("length")
        if record_count:
            for _ in range(int(record_count)):
                self.read_record(depth)
        return Unread(f"Octave {kind.name}")

    def _skip_function(self) -> None:
        """Move past the optional keys of a function handle, its name, and any formula."""
        found_key = True
        while found_key:
            found_key = any(map(self._read_optional_key, ("octaveroot", "path", "subtype")))
        name = self._read_match(_ONE_LINE).strip()
        if name == b"@<anonymous>":
            self._read_match(_ONE_LINE)

    def _read_entries(self, count: int, kind: OctaveType, indices: int) -> Array:
        """Return `count` entries as rows. Each has so many indices, and then one value."""
        start = self.position
        text = self._read_match(_NUMBERS)
        end = self.position
        self.position = start  # so that an error names the line on which the numbers start

        # Split the text into real numbers. A complex value gives two of them.
        is_complex = kind.is_complex
        width = indices + 1
        if is_complex:
            if not _PAIRS.fullmatch(text):
                raise self._damage_error("the numbers are not pairs such as (1,2)")
            text = text.translate(_PUNCTUATION_TO_SPACES)
            width += 1
        words = text.replace(b"NA", b"NaN").split()  # NA is Octave's missing value

        # Python would read 1_0 as 10, so an underscore is refused here.
        if b"_" in text or len(words) != count * width:
            raise self._damage_error(f"{count} numbers should follow")
        # A real number at the very end of the file may have lost its last digits.
        if end == len(self.raw) and text[-1:].strip() and not is_complex:
            raise self._damage_error(
                "the last line is not terminated, so its number may be incomplete"
            )

        self.budget.add(DOUBLE_BYTES * len(words))
        self.position = end
        entries = np.array(words, float).reshape(-1, width)
        if is_complex:
            values = np.ascontiguousarray(entries[:, -2:]).view(complex)
            entries = np.hstack([entries[:, :-2], values])
        return entries

    def _read_optional_key(self, key: str) -> str | None:
        """Return the value of the line "# key: value", or None if another line comes next."""
        line = _KEY_LINE.match(self.raw, self.position)
        if not line or line["key"].decode() != key:
            return None
        self.position = line.end()
        return line["value"].decode(errors="replace").strip()

    def _read_key(self, key: str) -> str:
        """Return the value of the line "# key: value", which must come next."""
        value = self._read_optional_key(key)
        if value is None:
            raise self._damage_error(f'"# {key}:" is missing')
        return value

    def _read_count(self, key: str) -> int:
        """Return the whole number in a line such as "# rows: 2", which must come next."""
        value = self._read_key(key)
        if not value.isdigit():
            raise self._damage_error(f"{key} is not a whole number")
        return int(value)

    def _read_match(self, pattern: re.Pattern[bytes]) -> bytes:
        """Return the next bytes if they match a pattern, and else no bytes."""
        match = pattern.match(self.raw, self.position)
        if not match:
            return b""
        return self.read_bytes(match.end() - self.position)

    def _damage_error(self, why: str) -> FileError:
        line = self.raw.count(b"\n", 0, self.position) + 1
        return FileError(f"is Octave's text, but cut short or damaged: at line {line}, {why}")
