"""Checks of arguments. Each error names the argument and what was expected of it."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def complex_array(name: str, value: Any) -> Array:
    """Return a read-only complex copy of `value`, which must hold finite numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be an array of numbers, with rows of one length") from None
    if array.dtype.kind not in "iufc":
        raise ValueError(f"{name} must be an array of numbers, not {value!r:.60}")
    if np.count_nonzero(np.isfinite(array)) < array.size:
        raise ValueError(f"{name} must be finite, but holds NaN or Inf")
    array = np.array(array, dtype=complex, order="C")
    array.flags.writeable = False
    return array


def hermitian_psd(name: str, value: Any, rounding: float = 0.0) -> Array:
    """Return `value` as a read-only matrix, if it is Hermitian and PSD up to rounding.

    Errors up to `rounding`, or up to single precision in a matrix of that, are taken out.
    """
    A = complex_array(name, value)
    if A.ndim != 2 or A.shape[0] != A.shape[1] or A.size == 0:
        raise ValueError(f"{name} must be a square matrix, not of shape {A.shape}")
    diagonal = A.diagonal().real
    if np.count_nonzero(A) == np.count_nonzero(diagonal > 0):
        return A
    with np.errstate(over="ignore"):  # a file's singles reach us as doubles
        single = np.array_equal(A, A.astype(np.complex64))
    size, skew = np.linalg.norm(A), np.abs(A - A.conj().T).max()
    noise = 4 * np.finfo(np.float32).eps * size * single
    slack = max(rounding, noise, 1e-9 * size)
    if skew > slack:
        raise ValueError(f"{name} must be Hermitian, but differs from its conjugate transpose")
    if (least := np.linalg.eigvalsh(A)[0]) < -slack:
        raise ValueError(f"{name} must be positive semidefinite, but has eigenvalue {least:.3g}")
    narrow = np.asarray(value).dtype in (np.float32, np.complex64)
    if max(skew, -least) > 1e-13 * size or (narrow and least < noise):
        values, vectors = np.linalg.eigh((A + A.conj().T) / 2)
        A = complex_array(name, vectors * np.where(values > noise, values, 0) @ vectors.conj().T)
    return A


def nonnegative(name: str, value: Any) -> float:
    """Return `value` as a float, if it is one finite real number, zero or more."""
    if isinstance(value, np.ndarray) and value.size == 1:  # MATLAB's scalars are 1×1
        value = value.item()
    real = isinstance(value, float | Real) and not isinstance(value, bool)
    if not real or not 0 <= value < math.inf:
        raise ValueError(f"{name} must be one finite real number, 0 or more, not {value!r:.60}")
    return float(value)


def one_or_each(name: str, value: Any, count: int, what: str) -> tuple[float, ...]:
    """Return `count` nonnegative numbers, from one for all or one for each `what`."""
    if isinstance(value, np.ndarray):
        value = value.squeeze().tolist()
    if not isinstance(value, list | tuple):
        return (nonnegative(name, value),) * count
    if len(value) != count:
        raise ValueError(
            f"{name} must be one number or one for each {what} ({count}), not {len(value)}"
        )
    return tuple(nonnegative(f"{name}[{i}]", item) for i, item in enumerate(value))


def between(name: str, value: Any, low: float, high: float) -> float:
    """Return `value` as a float, if it lies in the open interval from `low` to `high`."""
    if not isinstance(value, Real) or not low < float(value) < high:
        raise ValueError(f"{name} must lie strictly between {low} and {high}, not {value!r:.60}")
    return float(value)


def whole(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r:.60}")
    return int(value)


def option(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value
