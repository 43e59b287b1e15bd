"""Channel models, and decibels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._checks import Array


def from_db(dB: ArrayLike) -> Any:
    """Return 10^(dB / 10), for a number or an array."""
    return 10 ** (np.asarray(dB, dtype=float) / 10)


def crandn(rng: np.random.Generator, *shape: int) -> Array:
    """Draw i.i.d. CN(0, 1) entries: MATLAB's `(randn(m, n) + 1i*randn(m, n)) / sqrt(2)`."""
    sizes = [size if type(size) is int else check.whole("each size", size, 0) for size in shape]
    return rng.standard_normal((*sizes, 2)).view(complex)[..., 0] * np.sqrt(0.5)


def rayleigh(
    rng: np.random.Generator, Nt: int, Ne: int | Sequence[int], K: int | None = None
) -> tuple[Array, list[Array]]:
    """Draw h and G_1, …, G_K with i.i.d. CN(0, 1) entries, as in Section V.

    Args:
        rng: the source of randomness.
        Nt: the number of transmit antennas.
        Ne: the number of antennas of each Eve, or a list with one number for each.
        K: the number of Eves; not needed if `Ne` is a list.
    """
    Nt = check.whole("Nt", Nt)
    K = None if K is None else check.whole("K", K)
    counts = np.ravel(Ne).tolist()
    if np.ndim(Ne) != 1 and len(counts) == 1:  # one number serves all Eves
        counts *= check.whole("K", K)
    if K is not None and len(counts) != K:
        raise ValueError(f"Ne must be one number or one for each Eve ({K}), not {len(counts)}")
    return crandn(rng, Nt), [crandn(rng, Nt, check.whole("Ne", count)) for count in counts]


def steering(Nt: int, degrees: ArrayLike) -> Array:
    """Return the line-of-sight channel a_n = exp(jπ n sin θ) of a half-wavelength linear array.

    Args:
        Nt: the number of antennas.
        degrees: θ from broadside. One angle gives (Nt,); m angles give (Nt, m).
    """
    n = np.arange(check.whole("Nt", Nt))
    return np.exp(1j * np.pi * np.multiply.outer(n, np.sin(np.radians(degrees))))
