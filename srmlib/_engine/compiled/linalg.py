"""Dense linear algebra on views. No kernel branches on a number, so all lanes do the same work."""

from typing import Any

from srmlib._engine.compiled.jit import kernel
from srmlib._engine.compiled.lanes import conj, real, sqrt, where
from srmlib._engine.compiled.views import zero

# These annotations are for the reader. Values of the two types exist only in compiled code.
View = Any
Number = Any


@kernel
def times_adjoint(A: View, B: View, out: View) -> None:
    """Set out = A Bᴴ. This product reads both matrices along their rows, as they are stored."""
    for i in range(A.rows):
        for j in range(B.rows):
            total = zero(out)
            for k in range(A.columns):
                total += A[i, k] * conj(B[j, k])
            out[i, j] = total


@kernel
def hermitian_times_adjoint(A: View, B: View, out: View) -> None:
    """Set out = A Bᴴ, where that is known to be Hermitian. Only one triangle is computed."""
    for i in range(A.rows):
        for j in range(i + 1):
            total = zero(out)
            for k in range(A.columns):
                total += A[i, k] * conj(B[j, k])
            out[i, j] = total
            out[j, i] = conj(total)
        out[i, i] = real(out[i, i])


@kernel
def _update_four_columns(A: View, j: int) -> None:
    """Subtract Σ_{k<j} L_ik conj(L_mk) from A_im, for i ≥ j and the columns m = j, …, j + 3.

    The four sums share each load of L_ik, which is quicker than one column at a time.
    """
    for i in range(j, A.rows):
        sum0 = zero(A)
        sum1 = zero(A)
        sum2 = zero(A)
        sum3 = zero(A)
        for k in range(j):
            L_ik = A[i, k]
            sum0 += L_ik * conj(A[j, k])
            sum1 += L_ik * conj(A[j + 1, k])
            sum2 += L_ik * conj(A[j + 2, k])
            sum3 += L_ik * conj(A[j + 3, k])
        A[i, j] -= sum0
        A[i, j + 1] -= sum1
        A[i, j + 2] -= sum2
        A[i, j + 3] -= sum3


@kernel
def cholesky(A: View) -> Number:
    """Overwrite the lower triangle of A with L, where A = L Lᴴ, and the diagonal with 1 / L_jj.

        [ 1/L_00                   ]
        [ L_10    1/L_11           ]     The upper triangle is left with arbitrary values.
        [ L_20    L_21    1/L_22   ]

    Return 1 in the lanes where A is positive definite, and 0 in the others. If a pivot is not
    positive, its column is set to zero, so that a solve leaves that variable out.
    """
    definite = real(zero(A)) + 1
    first = 0  # the terms k < first have already been subtracted from column j
    for j in range(A.rows):
        # Each full group of four columns gets the terms of all earlier groups at once.
        if j % 4 == 0:
            first = j if j + 4 <= A.rows else 0
            if first > 0:
                _update_four_columns(A, j)

        for i in range(j, A.rows):
            # total = A_ij − Σ_{k<j} L_ik conj(L_jk)
            total = A[i, j]
            for k in range(first, j):
                total -= A[i, k] * conj(A[j, k])

            # L_jj = √total, and L_ij = total / L_jj below the diagonal.
            if i == j:
                pivot = real(total)
                definite = where(pivot, definite, 0)
                A[j, j] = where(pivot, 1 / sqrt(pivot), 0)
            else:
                A[i, j] = total * real(A[j, j])
    return definite


@kernel
def forward(L: View, x: View) -> None:
    """Overwrite x with L⁻¹x, where L is the result of `cholesky`."""
    for i in range(L.rows):
        # x_i ← (x_i − Σ_{k<i} L_ik x_k) / L_ii
        total = x[i]
        for k in range(i):
            total -= L[i, k] * x[k]
        x[i] = total * real(L[i, i])


@kernel
def backward(L: View, x: View) -> None:
    """Overwrite x with L⁻ᴴx, where L is the result of `cholesky`."""
    for i in range(L.rows - 1, -1, -1):
        # Solve for x_i, and remove it from the earlier equations. This reads L along a row.
        x_i = x[i] * real(L[i, i])
        x[i] = x_i
        for k in range(i):
            x[k] -= conj(L[i, k]) * x_i


@kernel
def invert(L: View, scratch: View, out: View) -> None:
    """Set out = (L Lᴴ)⁻¹, where L is the result of `cholesky`."""
    # scratch = L⁻ᴴ. Its row j is the conjugate of the solution of L x = e_j.
    for j in range(L.rows):
        for i in range(L.rows):
            total = zero(L) + (1 if i == j else 0)
            for k in range(j, i):
                total -= conj(L[i, k]) * scratch[j, k]
            scratch[j, i] = total * real(L[i, i])

    # out = L⁻ᴴ L⁻¹
    hermitian_times_adjoint(scratch, scratch, out)
