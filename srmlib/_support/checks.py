"""Checks of arguments. Each error names the argument and what was expected of it."""

import math
import sys
import warnings
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

IMAGINARY_ROUNDING = 1e-9  # an imaginary part below this share of the real part is rounding


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning that points to the user's own line, however deep in srmlib we are."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "srmlib":
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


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


def plain_number(value: Any) -> Any:
    """Return a number as MATLAB users write it as a plain one. Any other value is unchanged.

    A MATLAB scalar is a 1×1 array, and a trace or a quadratic form is complex with an imaginary
    part that is only rounding.
    """
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.item()
    if isinstance(value, complex | np.complexfloating) and is_real(value):
        return float(value.real)
    return value


def is_real(values: Any) -> bool:
    """Return whether the imaginary parts of some numbers are no more than rounding."""
    return bool(np.all(abs(np.imag(values)) <= IMAGINARY_ROUNDING * abs(np.real(values))))


def is_vector(array: Array) -> bool:
    """Return whether an array has at most one axis that is longer than 1."""
    return array.size == max(array.shape, default=1)


def is_cell_array(value: Any) -> bool:
    """Return whether a value is a row or a column of cells, as `scipy.io.loadmat` gives them."""
    return isinstance(value, np.ndarray) and value.dtype == object and is_vector(value)


def nonnegative(name: str, value: Any) -> float:
    """Return `value` as a float, if it is one finite real number, zero or more."""
    number = value if isinstance(value, float) else plain_number(value)
    real = isinstance(number, float | Real) and not isinstance(number, bool)
    if not real or not 0 <= number < math.inf:
        raise ValueError(f"{name} must be one finite real number, 0 or more, not {value!r:.60}")
    return float(number)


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
    number = plain_number(value)
    if not isinstance(number, Real) or not low < float(number) < high:
        raise ValueError(f"{name} must lie strictly between {low} and {high}, not {value!r:.60}")
    return float(number)


def whole(name: str, value: Any, least: int = 1) -> int:
    """Return `value` as an int, if it is a whole number of at least `least`, such as 5 or 1e3."""
    if type(value) is int and value >= least:
        return value
    number = plain_number(value)
    if isinstance(number, float | np.floating) and float(number).is_integer():
        number = int(number)
    if isinstance(number, bool) or not isinstance(number, Integral) or int(number) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {value!r:.60}")
    return int(number)


def boolean(name: str, value: Any) -> bool:
    """Return `value`, if it is True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def option(name: str, value: Any, options: Collection[str]) -> str:
    """Return `value`, if it is one of `options`."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value
