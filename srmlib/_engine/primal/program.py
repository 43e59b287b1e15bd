"""The form of SDP that the solver takes, and its layout in memory.

    maximise cᵀx  subject to  S_b = C_b ± T_bᴴ X T_b + Σ_terms (fᵀx) D ⪰ 0  for each block b

The first entries of x make up one Hermitian matrix X: the variable at (j, k) is
Re X_jk + Im X_jk. A block sees one range of them. C_b and each D are diagonal.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srmlib._engine.matrices import H
from srmlib._support.checks import Array


def _record(names: str) -> np.dtype:
    return np.dtype([(name, np.intp) for name in names.split()])


# Apart from sizes, ranges and the sign, each field is the first cell of an array. U is Tᴴ.
BLOCK = _record("order start stop sign first_term last_term T U C S Z inverse dS dZ R")
TERM = _record("start stop f D")
SHARED = _record("N n c x reach drift result dx g X P Q A B V W M")


class Layout(NamedTuple):
    """What the compiled code needs to find its way in the memory."""

    at: Any  # one SHARED record
    blocks: Array
    terms: Array
    entries: Array  # (j, k) for each variable of X
    stop: Array  # one flag, which another thread sets to end the work


class Term(NamedTuple):
    """(fᵀx) D, where f covers the variables from `start` on."""

    start: int
    D: ArrayLike
    f: ArrayLike = (1.0,)


class Program:
    """A batch of SDPs of one shape. An array has a first axis for the batch, or serves all.

    Args:
        entries: (j, k) for each variable of X, which is n × n.
        n: the order of X.
        c: (B, N), the objective.
        x: (B, N), a strictly feasible start.
        reach: (B, N, 3). If the optimum is at most v, then some optimal x has each |x_i| at most
            reach_i · (1, √v, v).
        known: (B, 2), a lower and an upper bound on the optimum.
    """

    def __init__(
        self, entries: Array, n: int, c: Array, x: Array, reach: Array, known: Array
    ) -> None:
        self._B, self.N = c.shape
        self._entries, self._n = entries, n
        self._data: list[Array] = []
        self._size = 0
        self._blocks: list[tuple[int, ...]] = []
        self._terms: list[tuple[int, ...]] = []
        self._inputs = (self._put(c), self._put(x), self._put(reach.reshape(self._B, -1)))
        self.drift = self._put([0])
        self.result = self._put(np.hstack([known, np.zeros_like(x)]))  # the bounds, the best x

    def _put(self, values: ArrayLike) -> int:
        self._data.append(np.asarray(values, float))
        self._size += self._data[-1].shape[-1]
        return self._size - self._data[-1].shape[-1]

    def _put_matrix(self, A: Array) -> int:
        return self._put(np.ascontiguousarray(A, complex).view(float).reshape(*A.shape[:-2], -1))

    def add(
        self, T: Array, seen: range, terms: Sequence[Term] = (), corner: float = 0, sign: int = 1
    ) -> None:
        """Add a block that sees some variables of X. C is zero but for its first entry, `corner`.

        The terms' variables must follow those of `seen`, and each other, without overlap.
        """
        order, first = T.shape[-1], len(self._terms)
        for start, D, f in terms:
            self._terms.append((start, start + np.shape(f)[-1], self._put(f), self._put(D)))
        places = self._put_matrix(T), self._put_matrix(H(T)), self._put([corner])
        self._blocks.append((order, seen.start, seen.stop, sign, first, len(self._terms), *places))

    def pack(self) -> tuple[Array, Layout, int]:
        """Return each problem's first cells as one row, the layout, and the number of cells."""
        data, end = np.empty((self._B, self._size)), 0
        for values in self._data:
            data[:, end : (end := end + values.shape[-1])] = values

        def reserve(*sizes: int) -> list[int]:
            nonlocal end
            return [(end := end + size) - size for size in sizes]

        blocks = [(*block, *reserve(*[2 * block[0] ** 2] * 6)) for block in self._blocks]
        N, largest = self.N, max(self._n, *(block[0] for block in blocks))
        scratch = reserve(N, N, *[2 * largest**2] * 7, N * N)
        places = *self._inputs, self.drift, self.result, *scratch
        at = np.array([(N, self._n, *places)], SHARED)[0]
        tables = np.array(blocks, BLOCK), np.array(self._terms, TERM)
        return data, Layout(at, *tables, self._entries, np.zeros(1, bool)), end
