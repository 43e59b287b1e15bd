"""The plain Python form of what a file holds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._checks import Array
from .limits import Unread

MOST_SPARSE = 2**20  # entries of a sparse matrix that is made dense


def numbers(array: Array) -> Array:
    """Return doubles. MATLAB stores whole doubles as small integers, which would overflow."""
    return np.asarray(array, complex if array.dtype.kind == "c" else float)


def nested(items: Sequence[Any], shape: Sequence[int]) -> list[Any]:
    """Arrange a cell array's items, given in MATLAB's order: a list, or lists of rows."""
    if not items or max(shape) == len(items):
        return list(items)
    return [nested(items[i :: shape[0]], shape[1:]) for i in range(shape[0])]


def describe(value: Any) -> str:
    """Say briefly what a value is, with its shape."""
    if isinstance(value, np.ndarray):
        return "×".join(map(str, value.shape)) or "scalar"
    if isinstance(value, dict):
        return f"struct with {listing(value, shapes=False)}"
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
