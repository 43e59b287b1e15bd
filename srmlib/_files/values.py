"""The plain Python form of what a file holds."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from srmlib._files.limits import Budget, Unread
from srmlib._support.checks import Array

MAX_SPARSE = 2**20  # entries of a sparse matrix that is made dense

Sparse = tuple[Array, Array, Array, Sequence[int]]  # values, their rows and columns from 0, shape


def numbers(array: Array) -> Array:
    """Return doubles. MATLAB stores whole doubles as small integers, which would overflow."""
    return np.asarray(array, complex if array.dtype.kind == "c" else float)


class Cell(list[Any]):
    """A cell or struct array: a list, or lists of rows. It keeps its shape, for indexing."""

    items: list[Any]  # in MATLAB's order, by columns
    shape: tuple[int, ...]


def cell(items: Sequence[Any], shape: Sequence[int]) -> Cell:
    """Arrange a cell array's items, which are given in MATLAB's order."""
    if len(items) != math.prod(shape):
        raise ValueError("a cell array has too few or too many items")
    flat = not items or max(shape, default=1) == len(items)
    made = Cell(items if flat else (cell(items[i :: shape[0]], shape[1:]) for i in range(shape[0])))
    made.items, made.shape = list(items), tuple(shape)
    return made


def structs(fields: dict[str, Cell], shape: Sequence[int]) -> Any:
    """Return an array of structs, from a cell array for each field. An array of one is a dict."""
    if not all(type(field) is Cell for field in fields.values()):
        raise ValueError("a struct array has a field that is no cell array")
    rows = zip(*(field.items for field in fields.values()), strict=True)
    items = [dict(zip(fields, row)) for row in rows]
    return items[0] if len(items) == 1 else cell(items, shape if fields else (0, 0))


def dense(matrix: Sparse, budget: Budget) -> Any:
    """Return a sparse matrix as an array."""
    values, rows, columns, shape = matrix
    if math.prod(shape) > MAX_SPARSE:
        return Unread("large sparse matrix")
    budget.charge(16 * math.prod(shape))
    array = numbers(np.zeros(shape, values.dtype))
    if (np.mod([rows, columns], 1) != 0).any():
        raise ValueError("a sparse matrix has places that are not whole")
    if len(values):
        places = np.ravel_multi_index((rows.astype(int), columns.astype(int)), tuple(shape))
        np.add.at(array.reshape(-1), places, values)
    return array


def sequence(limits: Sequence[float], budget: Budget) -> Array:
    """Return a range as a row, from its first value, its limit and its step."""
    first, last, step = limits
    count = max(math.floor((last - first) / step + 1e-10) + 1, 0) if step else 0
    budget.charge(8 * count)
    return first + step * np.arange(count, dtype=float)[None]


def describe(value: Any) -> str:
    """Say briefly what a value is, with its shape."""
    if isinstance(value, np.ndarray):
        return "×".join(map(str, value.shape)) or "scalar"
    if isinstance(value, dict):
        return f"struct with {listing(value, shapes=False)}"
    if type(value) is Cell and len(value) < len(value.items):
        return f"cell of {'×'.join(map(str, value.shape))}"
    if isinstance(value, list):
        kinds = list(dict.fromkeys(map(describe, value[:100])))
        return f"cell of {len(value)}" + (f": {', '.join(kinds[:6])}" if kinds else "")
    return value.kind if isinstance(value, Unread) else "text"


def listing(variables: dict[str, Any], shapes: bool = True) -> str:
    """List variables on one line. A name that is no plain word is quoted."""
    most = 100 if shapes else 12
    entries = [
        (name if name.isidentifier() else repr(name)) + (f" ({describe(value)})" if shapes else "")
        for name, value in list(variables.items())[:most]
    ]
    return ", ".join(entries) + (", …" if len(variables) > most else "") or "nothing"
