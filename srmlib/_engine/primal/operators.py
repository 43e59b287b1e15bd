"""The linear map 𝒜 from x to one block of a `program`, its adjoint, and its Schur matrix.

`m` is the memory, `p` the layout and `b` the block's record.
"""

from typing import Any

from srmlib._engine.compiled.jit import kernel
from srmlib._engine.compiled.lanes import conj, imag, pair, real
from srmlib._engine.compiled.linalg import View, hermitian_times_adjoint, times_adjoint
from srmlib._engine.compiled.views import complexes, reals, zero
from srmlib._engine.primal.program import Layout


@kernel
def apply(m: View, p: Layout, b: Any, x: View, out: View) -> None:
    """out = 𝒜x."""
    n, d = p.at.n, b.order
    X, U, A = complexes(m, p.at.X, n, n), complexes(m, b.U, d, n), complexes(m, p.at.A, d, n)
    for i in range(n * n):
        X[i] = 0
    for i in range(b.start, b.stop):
        j, k, half = p.entries[i, 0], p.entries[i, 1], x[i] * (b.sign / 2)
        X[j, k] += pair(half, half)
        X[k, j] += conj(pair(half, half))
    times_adjoint(U, X, A)
    hermitian_times_adjoint(A, U, out)
    for t in range(b.first_term, b.last_term):
        term, value = p.terms[t], zero(x)
        for i in range(term.start, term.stop):
            value += m[term.f + i - term.start] * x[i]
        for i in range(d):
            out[i, i] += value * m[term.D + i]


@kernel
def _add_coordinates(p: Layout, b: Any, V: View, out: View) -> None:
    """Add to `out` the gradient of ±Re Tr(V X) in the variables that the block sees."""
    for i in range(b.start, b.stop):
        j, k = p.entries[i, 0], p.entries[i, 1]
        both = V[j, k] + conj(V[k, j])
        out[i] += (real(both) + imag(both)) * (b.sign / 2)


@kernel
def add_adjoint(m: View, p: Layout, b: Any, Z: View, out: View) -> None:
    """out += 𝒜*Z."""
    n, d = p.at.n, b.order
    T, A, P = complexes(m, b.T, n, d), complexes(m, p.at.A, n, d), complexes(m, p.at.P, n, n)
    times_adjoint(T, Z, A)
    hermitian_times_adjoint(A, T, P)
    _add_coordinates(p, b, P, out)
    for t in range(b.first_term, b.last_term):
        term, value = p.terms[t], zero(out)
        for i in range(d):
            value += real(Z[i, i]) * m[term.D + i]
        for i in range(term.start, term.stop):
            out[i] += m[term.f + i - term.start] * value


@kernel
def add_schur(m: View, p: Layout, b: Any, M: View) -> None:
    """Add the matrix of x ↦ 𝒜*(Z 𝒜x S⁻¹) to the lower triangle of M."""
    n, d = p.at.n, b.order
    T, Z, inverse = complexes(m, b.T, n, d), complexes(m, b.Z, d, d), complexes(m, b.inverse, d, d)
    A, B = complexes(m, p.at.A, n, d), complexes(m, p.at.B, n, d)
    P, Q = complexes(m, p.at.P, n, n), complexes(m, p.at.Q, n, n)
    times_adjoint(T, Z, A)
    times_adjoint(T, inverse, B)
    hermitian_times_adjoint(A, T, P)
    hermitian_times_adjoint(B, T, Q)

    # X with X: a Kronecker product of P = T Z Tᴴ and Q = T S⁻¹Tᴴ, whatever the block's size.
    for row in range(b.start, b.stop):
        j, k = p.entries[row, 0], p.entries[row, 1]
        for column in range(b.start, row + 1):
            u, v = p.entries[column, 0], p.entries[column, 1]
            even = P[k, v] * conj(Q[j, u]) + P[j, u] * conj(Q[k, v])
            odd = P[j, v] * conj(Q[k, u]) - P[k, u] * conj(Q[j, v])
            M[row, column] += (real(even) + imag(odd)) * 0.5

    AD, g = complexes(m, p.at.W, n, d), reals(m, p.at.g, M.rows, 1)
    for t in range(b.first_term, b.last_term):
        term = p.terms[t]
        # A term with X.
        for j in range(n):
            for k in range(d):
                AD[j, k] = A[j, k] * m[term.D + k]
        times_adjoint(AD, B, P)
        for i in range(b.start, b.stop):
            g[i] = 0
        _add_coordinates(p, b, P, g)
        for row in range(term.start, term.stop):
            for column in range(b.start, b.stop):
                M[row, column] += m[term.f + row - term.start] * g[column]
        # A term with itself and the earlier ones.
        for s in range(b.first_term, t + 1):
            other, weight = p.terms[s], zero(M)
            for j in range(d):
                for k in range(d):
                    weight += real(Z[j, k] * inverse[k, j]) * m[term.D + j] * m[other.D + k]
            for row in range(term.start, term.stop):
                factor = weight * m[term.f + row - term.start]
                for column in range(other.start, min(other.stop, row + 1)):
                    M[row, column] += factor * m[other.f + column - other.start]
