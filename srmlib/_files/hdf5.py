"""HDF5, read by h5py: MATLAB's format v7.3 and Octave's, which reverse the axes, and plain files.

The ready-made readers of v7.3 drop axes of length 1, and those tell a row from a column.
"""

import math
from typing import Any, BinaryIO

import h5py
import numpy as np

from srmlib._files.limits import Budget, FileError, Unread
from srmlib._files.values import cell, dense, numbers, sequence, structs
from srmlib._support.checks import Array

_NUMERIC = {"double", "single", "logical", "canonical empty"}
_NUMERIC |= {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}


def read(file: BinaryIO) -> tuple[str, dict[str, Any]]:
    """Return the order of the axes, "MATLAB" or "NumPy", and the variables of an open file."""
    budget = Budget()
    with h5py.File(file, "r") as root:
        members = {name: node for name, node in _members(root, budget).items() if name[0] != "#"}
        marks = {mark for node in members.values() for mark in node.attrs}
        writers = {"OCTAVE_NEW_FORMAT": _octave, "MATLAB_class": _matlab}
        value = next((reader for mark, reader in writers.items() if mark in marks), _plain)
        variables = {name: value(node, budget, 0) for name, node in members.items()}
    return "NumPy" if value is _plain else "MATLAB", variables


def _members(group: Any, budget: Budget) -> dict[str, Any]:
    budget.charge(items=len(group))
    if not all(isinstance(group.get(name, getlink=True), h5py.HardLink) for name in group):
        raise FileError("holds links, which we do not follow; save the arrays themselves")
    return dict(group)


def _load(dataset: Any, budget: Budget) -> Array:
    if dataset.external or dataset.is_virtual:
        raise FileError("keeps data in other files, which we do not follow")
    size = max(dataset.size, math.prod(dataset.chunks or ())) * max(dataset.dtype.itemsize, 8)
    budget.charge(size, items=dataset.size * (dataset.dtype == object))
    array = np.asarray(dataset[()]).T
    for real, imaginary in (("real", "imag"), ("re", "im"), ("r", "i")):
        if set(array.dtype.names or ()) == {real, imaginary}:
            return (
                np.stack([array[real], array[imaginary]], -1)
                .astype(float, order="C")
                .view(complex)[..., 0]
            )
    return array


def _plain(node: Any, budget: Budget, depth: int) -> Any:
    budget.charge(depth=depth)
    if isinstance(node, h5py.Group):
        return {name: _plain(n, budget, depth + 1) for name, n in _members(node, budget).items()}
    readable = (
        isinstance(node, h5py.Dataset) and node.shape is not None and not node.dtype.hasobject
    )
    if readable and (array := _load(node, budget).T).dtype.kind in "biufc":
        return numbers(array)
    return Unread("HDF5 item that holds no plain numbers")


def _octave(node: Any, budget: Budget, depth: int) -> Any:
    budget.charge(depth=depth)
    members = _members(node, budget)
    kind, value = _load(members["type"], budget).item().decode(), members["value"]
    if "OCTAVE_EMPTY_MATRIX" in node.attrs:  # the data are then its shape
        shape = _load(value, budget).tolist()
        return {"cell": cell([], (0, 0)), "string": "", "sq_string": ""}.get(
            kind, np.zeros(shape if 0 in shape else (0, 0))
        )
    if kind in ("cell", "struct", "scalar struct"):
        parts = _members(value, budget)
        shape = _load(parts.pop("dims"), budget).tolist()[::-1] if kind == "cell" else []
        items = {name: _octave(part, budget, depth + 1) for name, part in parts.items()}
        if kind == "cell":
            return cell([items[name] for name in sorted(items, key=lambda n: int(n[1:]))], shape)
        shape = next((getattr(field, "shape", ()) for field in items.values()), ())
        return structs(items, shape) if kind == "struct" else items
    if kind.startswith("sparse "):
        parts = {
            name: _load(part, budget).ravel() for name, part in _members(value, budget).items()
        }
        return _compressed(parts["data"], parts["ridx"], parts["cidx"], parts["nr"].item(), budget)
    if isinstance(value, h5py.Group):
        return Unread(f"Octave {kind}")
    array = _load(value, budget)
    if kind.endswith("range"):
        return sequence(array.item(), budget)
    if kind.endswith("string"):
        return "\n".join(row.tobytes().decode(errors="replace") for row in array)
    return numbers(np.atleast_2d(array))


def _matlab(node: Any, budget: Budget, depth: int) -> Any:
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
    return cell(_follow(node, array, budget, depth), array.shape)


def _follow(node: Any, references: Array, budget: Budget, depth: int) -> list[Any]:
    file = node.file
    return [_matlab(file[reference], budget, depth + 1) for reference in references.ravel("F")]


def _struct(group: Any, budget: Budget, depth: int) -> Any:
    fields = _members(group, budget)
    if all("MATLAB_class" in field.attrs for field in fields.values()):
        return {name: _matlab(field, budget, depth + 1) for name, field in fields.items()}
    arrays = [_load(field, budget) for field in fields.values()]  # an array of structs
    columns = [_follow(group, array, budget, depth) for array in arrays]
    shape = arrays[0].shape
    return structs({name: cell(items, shape) for name, items in zip(fields, columns)}, shape)


def _sparse(group: Any, budget: Budget) -> Any:
    parts = {name: _load(part, budget).ravel() for name, part in _members(group, budget).items()}
    entries = parts.get("data", np.zeros(0)), parts.get("ir", np.zeros(0, int))
    return _compressed(*entries, parts["jc"], int(group.attrs["MATLAB_sparse"]), budget)


def _compressed(values: Array, rows: Array, starts: Array, height: int, budget: Budget) -> Any:
    """Return a sparse matrix that is stored column by column."""
    count = min(int(starts[-1]), len(values))
    columns = np.searchsorted(starts, np.arange(count), "right") - 1
    return dense((values[:count], rows[:count], columns, (height, len(starts) - 1)), budget)
