"""The Python form of what a file holds, which is the same for all formats.

In the file               In Python
numeric array             NumPy array of real or complex doubles
sparse matrix, range      the same, with all entries written out
text                      str
struct                    dict
cell or struct array      `Cell`, which is a list
anything else             `Unread`
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srmlib._files.limits import Budget, Unread
from srmlib._support.checks import Array

DOUBLE_BYTES = 8
COMPLEX_BYTES = 16
NUMERIC_KINDS = "biufc"  # NumPy's letters for bool, signed, unsigned, float and complex

MAX_SPARSE = 2**20  # entries of a sparse matrix that is made dense
RANGE_TOL = 1e-10  # in steps; rounding must not drop the last value of a range such as 0:0.1:0.3

# These limits keep a description short enough for an error message.
MAX_ITEMS_INSPECTED = 100  # of a cell array
MAX_KINDS_LISTED = 6  # of those items
MAX_VARIABLES_LISTED = 100
MAX_FIELDS_LISTED = 12


class Cell(list[Any]):
    """A cell array or a struct array. A vector is a list, and a matrix is a list of rows.

    Attributes
    ----------
    items : list
        All items in MATLAB's order, which is column by column.
    shape : tuple of int
        The shape in the file, which MATLAB's indices refer to.
    """

    items: list[Any]
    shape: tuple[int, ...]


class Sparse(NamedTuple):
    """A sparse matrix A with A[rows[i], columns[i]] = values[i]. The indices count from 0."""

    values: Array
    rows: Array
    columns: Array
    shape: Sequence[int]


def as_doubles(array: Array) -> Array:
    """Return an array as real or complex doubles.

    MATLAB stores whole doubles as small integers, which would overflow in a calculation.
    """
    if array.dtype.kind == "c":
        return np.asarray(array, complex)
    return np.asarray(array, float)


def make_cell(items: Sequence[Any], shape: Sequence[int]) -> Cell:
    """Return a cell array, from its items in MATLAB's order."""
    if len(items) != math.prod(shape):
        raise ValueError("a cell array has too few or too many items")
    if not items or max(shape, default=1) == len(items):
        cell = Cell(items)
    else:
        # The items run column by column, so row i has the items i, i + height, i + 2 height, ….
        height = shape[0]
        cell = Cell(make_cell(items[i::height], shape[1:]) for i in range(height))
    cell.items = list(items)
    cell.shape = tuple(shape)
    return cell


def make_struct_array(fields: dict[str, Cell], shape: Sequence[int]) -> Any:
    """Return an array of structs, from a cell array for each field. An array of one is a dict."""
    if not all(type(field) is Cell for field in fields.values()):
        raise ValueError("a struct array has a field that is not a cell array")
    items_by_field = [field.items for field in fields.values()]
    structs = []
    for items_of_one_struct in zip(*items_by_field, strict=True):
        structs.append(dict(zip(fields, items_of_one_struct)))
    if len(structs) == 1:
        return structs[0]
    if not fields:
        return make_cell([], (0, 0))
    return make_cell(structs, shape)


def from_compressed_columns(
    values: Array, rows: Array, starts: Array, height: int, count: int
) -> Sparse:
    """Return a matrix with `count` entries that is stored as compressed sparse columns (CSC).

    Column j has the entries from starts[j] up to, but without, starts[j + 1]::

        [ a  0  c ]      values = a b c
        [ b  0  0 ]      rows   = 0 1 0
                         starts = 0 2 2 3
    """
    # Entry i lies in the last column that starts at i or before.
    columns = np.searchsorted(starts, np.arange(count), "right") - 1
    width = len(starts) - 1
    return Sparse(values[:count], rows[:count], columns, (height, width))


def to_dense(matrix: Sparse, budget: Budget) -> Array | Unread:
    """Return a sparse matrix as an array, unless the array would be too large."""
    values, rows, columns, shape = matrix
    if math.prod(shape) > MAX_SPARSE:
        return Unread("large sparse matrix")
    budget.add(COMPLEX_BYTES * math.prod(shape))
    array = as_doubles(np.zeros(shape, values.dtype))
    if (np.mod([rows, columns], 1) != 0).any():
        raise ValueError("a sparse matrix has indices that are not whole numbers")
    if len(values):
        # Values with the same row and column add up, as in MATLAB's `sparse`.
        positions = np.ravel_multi_index((rows.astype(int), columns.astype(int)), tuple(shape))
        np.add.at(array.reshape(-1), positions, values)
    return array


def expand_range(bounds: Sequence[float] | Array, budget: Budget) -> Array:
    """Return the row first:step:last. The bounds are in Octave's order: first, last, step."""
    first, last, step = bounds
    count = 0
    if step:
        whole_steps = math.floor((last - first) / step + RANGE_TOL)
        count = max(whole_steps + 1, 0)
    budget.add(DOUBLE_BYTES * count)
    return first + step * np.arange(count, dtype=float)[np.newaxis]


def shape_text(shape: Sequence[int]) -> str:
    """Return a shape as a text such as "4×2". The text is empty for a scalar."""
    return "×".join(map(str, shape))


def describe(value: Any) -> str:
    """Say briefly what a value is, with its shape."""
    if isinstance(value, np.ndarray):
        return shape_text(value.shape) or "scalar"
    if isinstance(value, dict):
        return f"struct with {listing(value, shapes=False)}"
    if type(value) is Cell and len(value) < len(value.items):  # a matrix of cells
        return f"cell of {shape_text(value.shape)}"
    if isinstance(value, list):
        return _describe_list(value)
    if isinstance(value, Unread):
        return value.kind
    return "text"


def _describe_list(items: list[Any]) -> str:
    if not items:
        return "cell of 0"
    descriptions = [describe(item) for item in items[:MAX_ITEMS_INSPECTED]]
    distinct = list(dict.fromkeys(descriptions))
    return f"cell of {len(items)}: {', '.join(distinct[:MAX_KINDS_LISTED])}"


def listing(variables: dict[str, Any], shapes: bool = True) -> str:
    """List variables on one line. A name that is not a plain word is quoted."""
    if not variables:
        return "nothing"
    max_entries = MAX_VARIABLES_LISTED if shapes else MAX_FIELDS_LISTED
    entries = []
    for name in list(variables)[:max_entries]:
        entry = name if name.isidentifier() else repr(name)
        if shapes:
            entry += f" ({describe(variables[name])})"
        entries.append(entry)
    if len(variables) > max_entries:
        entries.append("…")
    return ", ".join(entries)
