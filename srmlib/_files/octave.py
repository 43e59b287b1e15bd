"""The records that Octave's text format and its binary format have in common.

A file is a sequence of records, and each record has a name, a type and a value. The value of a
cell array or of a struct is again a sequence of records. The two formats differ only in how they
write names, sizes and numbers; see octave_text.py and octave_binary.py.
"""

import math
from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from srmlib._files.limits import Budget, FileError, Unread
from srmlib._files.octave_types import REAL_MATRIX, OctaveType
from srmlib._files.values import (
    Cell,
    Sparse,
    expand_range,
    make_cell,
    make_struct_array,
    to_dense,
)
from srmlib._support.checks import Array

RESAVE = "in Octave, load it and save just the channels: save -v7 channels.mat h G"


class Record(NamedTuple):
    """A variable, a field of a struct, or an item of a cell array."""

    name: str
    value: Any


class OctaveReader(ABC):
    """A reader of the records in a file. Each `read_…` method moves past what it returns.

    Attributes
    ----------
    raw : bytes
        The whole file.
    position : int
        The index of the next byte to read.
    budget : Budget
        The count of what has been read so far.
    """

    def __init__(self, raw: bytes, start: int = 0) -> None:
        self.raw = raw
        self.position = start
        self.budget = Budget()

    # A subclass reads the pieces that depend on the format.

    @abstractmethod
    def find_next_record(self) -> bool:
        """Move to the next variable, and return whether there is one."""

    @abstractmethod
    def read_header(self) -> tuple[str, str]:
        """Return the name of a record and the name of its type."""

    @abstractmethod
    def read_shape(self) -> tuple[int, ...]:
        """Return the shape of an array with any number of axes."""

    @abstractmethod
    def read_rows_and_columns(self) -> tuple[int, ...]:
        """Return the shape of a matrix that always has two axes."""

    @abstractmethod
    def read_struct_size(self, kind: OctaveType) -> tuple[tuple[int, ...], int]:
        """Return the shape of a struct or struct array, and the number of its fields."""

    @abstractmethod
    def read_numbers(self, count: int, kind: OctaveType) -> Array:
        """Return a vector of `count` real or complex doubles."""

    @abstractmethod
    def read_sparse(self, kind: OctaveType) -> Sparse:
        """Return a sparse matrix."""

    @abstractmethod
    def read_permutation(self) -> tuple[Array, bool]:
        """Return the positions of the ones, from 0, and whether there is one for each column."""

    # The methods below are the same for both formats, unless a subclass extends them.

    def read_variables(self) -> dict[str, Any]:
        """Return all variables of the file. As in Octave, the last one with each name counts."""
        variables = {}
        while self.find_next_record():
            record = self.read_record(depth=0)
            variables[record.name] = record.value
        return variables

    def read_record(self, depth: int) -> Record:
        """Return the next record, which lies `depth` cells or structs deep."""
        self.budget.add(items=1, depth=depth)
        name, type_name = self.read_header()
        kind = OctaveType(type_name.removeprefix("global "))
        return Record(name, self._read_value(kind, depth + 1))

    def _read_value(self, kind: OctaveType, depth: int) -> Any:
        if kind.is_cell:
            return self._read_cell(depth)
        if kind.is_struct:
            return self._read_struct(kind, depth)
        if kind.is_lazy_index:
            return self.read_record(depth).value
        if kind.is_string:
            return self.read_string()
        if kind.is_range_of_doubles:
            return expand_range(self.read_range_bounds(), self.budget)
        if kind.is_sparse:
            return to_dense(self.read_sparse(kind), self.budget)
        if kind.is_permutation:
            return to_dense(self._read_permutation_matrix(), self.budget)
        if kind.is_diagonal:
            return to_dense(self._read_diagonal_matrix(kind), self.budget)
        if not kind.is_full_numeric:
            return self.skip_object(kind, depth)
        if kind.is_matrix:
            return self.read_matrix(kind)
        return self.read_numbers(1, kind)[:, np.newaxis]  # a scalar is 1×1, as in MATLAB

    def _read_cell(self, depth: int) -> Cell:
        shape = self.read_shape()
        count = math.prod(shape)
        # Each item is counted when it is read. This advance count refuses a huge shape at once.
        self.budget.add(items=count // 2)
        items = [self.read_record(depth).value for _ in range(count)]
        return make_cell(items, shape)

    def _read_struct(self, kind: OctaveType, depth: int) -> Any:
        shape, field_count = self.read_struct_size(kind)
        fields = {}
        for _ in range(field_count):
            field = self.read_record(depth)
            fields[field.name] = field.value
        if kind.is_struct_array:
            return make_struct_array(fields, shape)
        return fields

    def _read_permutation_matrix(self) -> Sparse:
        positions, by_column = self.read_permutation()
        size = len(positions)
        ones = np.ones(size)
        in_order = np.arange(size)
        if by_column:
            return Sparse(ones, rows=positions, columns=in_order, shape=(size, size))
        return Sparse(ones, rows=in_order, columns=positions, shape=(size, size))

    def _read_diagonal_matrix(self, kind: OctaveType) -> Sparse:
        shape = self.read_rows_and_columns()
        diagonal = self.read_numbers(min(shape), kind)
        in_order = np.arange(len(diagonal))
        return Sparse(diagonal, rows=in_order, columns=in_order, shape=shape)

    def read_matrix(self, kind: OctaveType) -> Array:
        """Return an array that is stored as its shape and then its entries, column by column."""
        shape = self.read_shape()
        entries = self.read_numbers(math.prod(shape), kind)
        return entries.reshape(shape, order="F")

    def read_string(self) -> str:
        """Return a text that is stored like a matrix of bytes. Each row becomes one line."""
        shape = self.read_shape()
        letters = self.read_bytes(math.prod(shape))
        if not letters:
            return ""
        rows = np.frombuffer(letters, "u1").reshape(shape[0], -1, order="F")
        return join_text_rows(rows)

    def read_range_bounds(self) -> Array:
        """Return the first value, the last value and the step of a range."""
        return self.read_numbers(3, REAL_MATRIX)

    def read_bytes(self, size: int) -> bytes:
        """Return the next `size` bytes."""
        if not 0 <= size <= len(self.raw) - self.position:
            raise EOFError
        start = self.position
        self.position += size
        return self.raw[start : self.position]

    def skip_object(self, kind: OctaveType, depth: int) -> Unread:
        """Move past a value of any other type, if the subclass knows where that value ends.

        A record does not state its length, so an unknown type hides all records after it.
        """
        raise FileError(
            f"holds an Octave {kind.name:.40}, and the data after it cannot be read; {RESAVE}"
        )


def join_text_rows(rows: Array) -> str:
    """Return Octave's matrix of UTF-8 bytes as a text, with one line for each row."""
    return "\n".join(row.tobytes().decode(errors="replace") for row in rows)
