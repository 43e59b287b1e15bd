"""MATLAB's format v7.3, which is HDF5 with reversed axes, read by h5py.

The ready-made readers of this format drop axes of length 1, and those tell a row from a column.
"""

import math
from typing import Any, BinaryIO

import h5py
import numpy as np
import scipy.sparse

from .._checks import Array
from .limits import Budget, FileError, Unread
from .values import MOST_SPARSE, nested, numbers

_NUMERIC = {"double", "single", "logical", "canonical empty"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read(file: BinaryIO) -> dict[str, Any]:
    """Return the variables of an open file."""
    budget = Budget()
    with h5py.File(file, "r") as root:
        members = _members(root, budget)
        return {name: _plain(node, budget, 0) for name, node in members.items() if name[0] != "#"}


def _members(group: Any, budget: Budget) -> dict[str, Any]:
    budget.charge(items=len(group))
    if not all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in group):
        raise FileError("holds links, which MATLAB does not write and we do not follow")
    return dict(group)


def _load(dataset: Any, budget: Budget) -> Array:
    if dataset.external or dataset.is_virtual:
        raise FileError("keeps data in other files, which we do not follow")
    size = max(dataset.size, math.prod(dataset.chunks or ())) * max(dataset.dtype.itemsize, 8)
    budget.charge(size, items=dataset.size * (dataset.dtype == object))
    array = np.asarray(dataset[()]).T
    return array["real"] + 1j * array["imag"] if array.dtype.names else array


def _plain(node: Any, budget: Budget, depth: int) -> Any:
    budget.charge(depth=depth)
    its_class = np.bytes_(node.attrs.get("MATLAB_class", b"")).decode()
    if its_class not in {*_NUMERIC, "char", "cell", "struct"}:
        return Unread("MATLAB object")
    if "MATLAB_sparse" in node.attrs:
        return _sparse(node, budget)
    if isinstance(node, h5py.Group):
        return _struct(node, budget, depth)
    array = _load(node, budget)
    if node.attrs.get("MATLAB_empty"):  # the data are then its shape
        shape = array.ravel().astype(int)
        array = np.zeros(shape if 0 in shape else (0, 0))
    if its_class == "char":
        return "\n".join(
            row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in array
        )
    if its_class in _NUMERIC:
        return numbers(array)
    return nested(_follow(node, array, budget, depth), array.shape)


def _follow(node: Any, references: Array, budget: Budget, depth: int) -> list[Any]:
    file = node.file
    return [_plain(file[reference], budget, depth + 1) for reference in references.ravel("F")]


def _struct(group: Any, budget: Budget, depth: int) -> Any:
    fields = _members(group, budget)
    if all("MATLAB_class" in field.attrs for field in fields.values()):
        return {name: _plain(field, budget, depth + 1) for name, field in fields.items()}
    arrays = [_load(field, budget) for field in fields.values()]  # an array of structs
    columns = [_follow(group, array, budget, depth) for array in arrays]
    return nested([dict(zip(fields, row)) for row in zip(*columns, strict=True)], arrays[0].shape)


def _sparse(group: Any, budget: Budget) -> Any:
    parts = {name: _load(part, budget).ravel() for name, part in _members(group, budget).items()}
    shape = int(group.attrs["MATLAB_sparse"]), len(parts["jc"]) - 1
    if math.prod(shape) > MOST_SPARSE:
        return Unread("large sparse matrix")
    budget.charge(16 * math.prod(shape))
    matrix = scipy.sparse.csc_array(
        (parts.get("data", []), parts.get("ir", []), parts["jc"]), shape
    )
    matrix.check_format()
    return numbers(matrix.toarray())
