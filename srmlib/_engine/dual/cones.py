"""Constraints C + 𝒜x ⪰ 0 on a real vector x. Each holds a stack of matrices, (count, d, d).

A Hermitian matrix is a range of x, in which the variable at (j, k) is Re X_jk + Im X_jk.
All heavy work goes through SciPy's BLAS: taking turns with NumPy's makes their threads fight.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas
from scipy.sparse import csr_array, issparse

from srmlib._engine.compiled.jit import entry
from srmlib._engine.matrices import H, hermitian
from srmlib._support.checks import Array


def times(A: Array, B: Array) -> Array:
    """Return A B, for two matrices or two stacks."""
    if issparse(A) or issparse(B):
        return np.ascontiguousarray(A @ B)
    if A.ndim == 2:
        return (blas.zgemm if A.dtype == complex else blas.dgemm)(1, B.T, A.T).T
    return times(A[0], B[0])[None] if len(A) == 1 else A @ B


class Entries(NamedTuple):
    """For each i, the entry (j[i], k[i]) of a matrix has the variable sign[i] x[variable[i]]."""

    variable: Array  # ascending
    j: Array
    k: Array
    sign: Array


def _pairs(M: Array, P: Array, Q: Array, variable: Array, J: Array, K: Array, sign: Array) -> None:
    """Add Re Tr(E_a P E_b Q) to M's lower triangle, where E_a is entry a's own matrix."""
    for a in range(len(variable)):
        Pj, Pk, Qj, Qk, row = P[J[a]], P[K[a]], Q[J[a]], Q[K[a]], M[variable[a]]
        for b in range(a + 1):
            u, v = J[b], K[b]
            even = Pk[v] * Qj[u].conjugate() + Pj[u] * Qk[v].conjugate()
            odd = Pj[v] * Qk[u].conjugate() - Pk[u] * Qj[v].conjugate()
            twice = a != b and variable[a] == variable[b]
            row[variable[b]] += (even.real + odd.imag) * sign[a] * sign[b] * (0.5 + 0.5 * twice)


_add_pairs = entry(_pairs, "the solver for large arrays")


class Scalars:
    """The rows of c + A x ≥ 0, as matrices of order 1."""

    def __init__(self, c: Array, A: Array) -> None:
        self.C = c[:, None, None] + 0j
        self._used = np.flatnonzero(A.any(0))
        self._A = A[:, self._used]

    def apply(self, x: Array) -> Array:
        return np.einsum("ij,j", self._A, x[self._used])[:, None, None] + 0j

    def add_adjoint(self, X: Array, out: Array) -> None:
        out[self._used] += np.einsum("ij,i", self._A, X.real.ravel())

    def add_schur(self, X: Array, inverse: Array, M: Array) -> None:
        M[np.ix_(self._used, self._used)] += times(self._A.T, (X * inverse).real[:, 0] * self._A)


class Variables:
    """Matrices that are variables themselves, at these places of x: (count, d, d)."""

    def __init__(self, places: Array) -> None:
        self.C, self._places = np.zeros(places.shape, complex), places
        self._entries = *np.indices(places.shape[1:]).reshape(2, -1), np.ones(places[0].size)

    def apply(self, x: Array) -> Array:
        return hermitian(x[self._places])

    def add_adjoint(self, X: Array, out: Array) -> None:
        out[self._places] += X.real + X.imag

    def add_schur(self, X: Array, inverse: Array, M: Array) -> None:
        for P, Q, places in zip(X, inverse, self._places):
            _add_pairs(M, P, Q, places.ravel(), *self._entries)


class Large:
    """The one matrix C + J (T Z Tᴴ + diag(D λ)) J, where J = I − uuᴴ for a u of norm 1 or less.

    Z has the given entries. λ is the end of x, with one variable for each column of D.
    """

    def __init__(
        self, C: Array, T: Array, entries: Entries, D: Array, u: Array | None = None
    ) -> None:
        self.C, self._entries, self._D, self._u = C[None], entries, D, u
        stored = csr_array if np.count_nonzero(T) < T.size / 16 else np.ascontiguousarray
        self._T, self._TH = stored(T), stored(H(T))  # with a radius and no AN, T is mostly I
        self._last = slice(-D.shape[1], None)

    def shrunk(self, X: Array) -> Array:
        """Return J X J, for a Hermitian X."""
        if (u := self._u) is None:
            return X
        v = blas.zgemv(1, X.T, u, trans=1)
        v -= np.vdot(u, v).real / 2 * u
        return blas.zgemm(-1, np.conj([v, u]).T, np.array([u, v]), 1, X.T).T

    def apply(self, x: Array) -> Array:
        variable, j, k, sign = self._entries
        Z, values = np.zeros((self._T.shape[1],) * 2, complex), sign * x[variable]
        Z[j, k] = (0.5 + 0.5j) * values
        Z[k, j] += (0.5 - 0.5j) * values
        S = times(times(self._T, Z), self._TH)
        np.einsum("ii->i", S)[:] += np.einsum("ij,j", self._D, x[self._last])
        return self.shrunk(S)[None]

    def add_adjoint(self, X: Array, out: Array) -> None:
        (variable, j, k, sign), X = self._entries, self.shrunk(X[0])
        P = times(self._TH, times(X, self._T))[j, k]
        out += np.bincount(variable, sign * (P.real + P.imag), len(out))
        out[self._last] += np.einsum("ij,i", self._D, X.diagonal().real)

    def add_schur(self, X: Array, inverse: Array, M: Array) -> None:
        variable, j, k, sign = self._entries
        X, inverse, D = self.shrunk(X[0]), self.shrunk(inverse[0]), self._D
        A, B = times(self._TH, X), times(self._TH, inverse)
        _add_pairs(M, times(A, self._T), times(B, self._T), *self._entries)
        M[self._last, self._last] += times(D.T, times((X * inverse.conj()).real, D))
        # The diagonal of X E S⁻¹, for each entry's E.
        B = (0.5 + 0.5j) * B
        diagonals = (A[j].conj() * B[k]).real + (A[k].conj() * B[j]).imag
        np.add.at(M[self._last].T, variable, sign[:, None] * times(diagonals, D))


Cone = Scalars | Variables | Large
