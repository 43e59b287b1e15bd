"""Dense linear algebra on views. Nothing here branches on a value, so lanes stay in step."""

from typing import Any

from srmlib._engine.compiled.jit import kernel
from srmlib._engine.compiled.lanes import conj, real, sqrt, where
from srmlib._engine.compiled.views import zero

View = Any
Number = Any


@kernel
def times_adjoint(A: View, B: View, out: View) -> None:
    """out = A Bᴴ."""
    for i in range(A.rows):
        for j in range(B.rows):
            total = zero(out)
            for k in range(A.columns):
                total += A[i, k] * conj(B[j, k])
            out[i, j] = total


@kernel
def hermitian_times_adjoint(A: View, B: View, out: View) -> None:
    """out = A Bᴴ, where that is known to be Hermitian."""
    for i in range(A.rows):
        for j in range(i + 1):
            total = zero(out)
            for k in range(A.columns):
                total += A[i, k] * conj(B[j, k])
            out[i, j], out[j, i] = total, conj(total)
        out[i, i] = real(out[i, i])


@kernel
def _update_four_columns(A: View, j: int) -> None:
    """Take the finished columns' share out of the next four, reading each row only once."""
    for i in range(j, A.rows):
        s0 = s1 = s2 = s3 = zero(A)
        for k in range(j):
            a = A[i, k]
            s0 += a * conj(A[j, k])
            s1 += a * conj(A[j + 1, k])
            s2 += a * conj(A[j + 2, k])
            s3 += a * conj(A[j + 3, k])
        A[i, j] -= s0
        A[i, j + 1] -= s1
        A[i, j + 2] -= s2
        A[i, j + 3] -= s3


@kernel
def cholesky(A: View) -> Number:
    """Overwrite the lower triangle of A with L, where A = L Lᴴ, and the diagonal with 1 / L_jj.

    Return 1 where A is positive definite and 0 elsewhere. A bad pivot's column is zeroed, so
    that a solve leaves its variable out.
    """
    definite, first = real(zero(A)) + 1, 0
    for j in range(A.rows):
        if j % 4 == 0:
            first = j if j + 4 <= A.rows else 0
            if first:
                _update_four_columns(A, j)
        for i in range(j, A.rows):
            total = A[i, j]
            for k in range(first, j):
                total -= A[i, k] * conj(A[j, k])
            if i == j:
                definite = where(real(total), definite, 0)
                A[j, j] = where(real(total), 1 / sqrt(real(total)), 0)
            else:
                A[i, j] = total * real(A[j, j])
    return definite


@kernel
def forward(L: View, x: View) -> None:
    """x = L⁻¹x, for the result of `cholesky`."""
    for i in range(L.rows):
        total = x[i]
        for k in range(i):
            total -= L[i, k] * x[k]
        x[i] = total * real(L[i, i])


@kernel
def backward(L: View, x: View) -> None:
    """x = L⁻ᴴx, for the result of `cholesky`."""
    for i in range(L.rows - 1, -1, -1):
        x[i] = found = x[i] * real(L[i, i])
        for k in range(i):
            x[k] -= conj(L[i, k]) * found


@kernel
def invert(L: View, scratch: View, out: View) -> None:
    """out = (L Lᴴ)⁻¹, for the result of `cholesky`."""
    for j in range(L.rows):  # scratch = L⁻ᴴ
        for i in range(L.rows):
            total = zero(L) + (1 if i == j else 0)
            for k in range(j, i):
                total -= conj(L[i, k]) * scratch[j, k]
            scratch[j, i] = total * real(L[i, i])
    hermitian_times_adjoint(scratch, scratch, out)
