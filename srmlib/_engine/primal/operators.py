"""The linear map 𝒜 from the variables x to one block, its adjoint, and its Schur matrix.

For a block of `program`, 𝒜x = ± Tᴴ X T + Σ (fᵀx) D. The adjoint 𝒜* maps a matrix Z to the vector
for which (𝒜*Z)ᵀx = ⟨Z, 𝒜x⟩, where ⟨A, B⟩ = Re Tr(A B).

`complexes(memory, cell, rows, columns)` is a view of the matrix that starts at a cell, and `reals`
is the same for real numbers. `times_adjoint(A, B, out)` sets out = A Bᴴ.
"""

from typing import Any

from srmlib._engine.compiled.jit import kernel
from srmlib._engine.compiled.lanes import conj, imag, pair, real
from srmlib._engine.compiled.linalg import View, hermitian_times_adjoint, times_adjoint
from srmlib._engine.compiled.views import complexes, reals, zero
from srmlib._engine.primal.program import Layout


@kernel
def apply(memory: View, layout: Layout, block: Any, x: View, out: View) -> None:
    """Set out = 𝒜x."""
    n = layout.at.n
    order = block.order

    # Build ±X. The variable x_i at (j, k) adds (1 + i) x_i / 2 to X_jk, and its conjugate to X_kj.
    X = complexes(memory, layout.at.X, n, n)
    for i in range(n * n):
        X[i] = 0
    for i in range(block.start, block.stop):
        j = layout.entries[i, 0]
        k = layout.entries[i, 1]
        half = x[i] * (block.sign / 2)
        X[j, k] += pair(half, half)
        X[k, j] += conj(pair(half, half))

    # out = (Tᴴ X) T
    TH = complexes(memory, block.TH, order, n)
    TH_X = complexes(memory, layout.at.A, order, n)
    times_adjoint(TH, X, TH_X)
    hermitian_times_adjoint(TH_X, TH, out)

    # out += (fᵀx) D, for each term
    for t in range(block.first_term, block.last_term):
        term = layout.terms[t]
        value = zero(x)
        for i in range(term.start, term.stop):
            value += memory[term.f + i - term.start] * x[i]
        for i in range(order):
            out[i, i] += value * memory[term.D + i]


@kernel
def _add_gradient(layout: Layout, block: Any, V: View, out: View) -> None:
    """Add to `out` the gradient of ±Re Tr(V X) with respect to the block's variables of X."""
    for i in range(block.start, block.stop):
        j = layout.entries[i, 0]
        k = layout.entries[i, 1]
        both = V[j, k] + conj(V[k, j])
        out[i] += (real(both) + imag(both)) * (block.sign / 2)


@kernel
def add_adjoint(memory: View, layout: Layout, block: Any, Z: View, out: View) -> None:
    """Add 𝒜*Z to `out`, for a Hermitian Z."""
    n = layout.at.n
    order = block.order

    # ⟨Z, Tᴴ X T⟩ = ⟨P, X⟩ with P = T Z Tᴴ
    T = complexes(memory, block.T, n, order)
    T_Z = complexes(memory, layout.at.A, n, order)
    P = complexes(memory, layout.at.P, n, n)
    times_adjoint(T, Z, T_Z)
    hermitian_times_adjoint(T_Z, T, P)
    _add_gradient(layout, block, P, out)

    # out += ⟨Z, D⟩ f, for each term
    for t in range(block.first_term, block.last_term):
        term = layout.terms[t]
        value = zero(out)
        for i in range(order):
            value += real(Z[i, i]) * memory[term.D + i]
        for i in range(term.start, term.stop):
            out[i] += memory[term.f + i - term.start] * value


@kernel
def add_schur(memory: View, layout: Layout, block: Any, schur: View) -> None:
    """Add the matrix of the map x ↦ 𝒜*(Z (𝒜x) S⁻¹) to the lower triangle of `schur`.

    Its rows and columns belong first to the variables of X, and then to those of the terms:

        [ X with X                        ]
        [ term with X    term with term   ]
    """
    n = layout.at.n
    order = block.order
    T = complexes(memory, block.T, n, order)
    Z = complexes(memory, block.Z, order, order)
    S_inverse = complexes(memory, block.S_inverse, order, order)

    # P = T Z Tᴴ and Q = T S⁻¹ Tᴴ
    T_Z = complexes(memory, layout.at.A, n, order)
    T_S_inverse = complexes(memory, layout.at.B, n, order)
    P = complexes(memory, layout.at.P, n, n)
    Q = complexes(memory, layout.at.Q, n, n)
    times_adjoint(T, Z, T_Z)
    times_adjoint(T, S_inverse, T_S_inverse)
    hermitian_times_adjoint(T_Z, T, P)
    hermitian_times_adjoint(T_S_inverse, T, Q)

    # X with X. The entry is Re Tr(E_row P E_column Q), where E_i is the derivative of X with
    # respect to x_i. Each E_i has only two nonzero entries, so the trace is a sum of four products.
    for row in range(block.start, block.stop):
        j = layout.entries[row, 0]
        k = layout.entries[row, 1]
        for column in range(block.start, row + 1):
            u = layout.entries[column, 0]
            v = layout.entries[column, 1]
            even = P[k, v] * conj(Q[j, u]) + P[j, u] * conj(Q[k, v])
            odd = P[j, v] * conj(Q[k, u]) - P[k, u] * conj(Q[j, v])
            schur[row, column] += (real(even) + imag(odd)) * 0.5

    T_Z_D = complexes(memory, layout.at.W, n, order)
    gradient = reals(memory, layout.at.gradient, schur.rows, 1)
    for t in range(block.first_term, block.last_term):
        term = layout.terms[t]

        # Term with X. This part is f gᵀ, where g is the gradient of ±⟨T Z D S⁻¹ Tᴴ, X⟩.
        for j in range(n):
            for k in range(order):
                T_Z_D[j, k] = T_Z[j, k] * memory[term.D + k]
        times_adjoint(T_Z_D, T_S_inverse, P)  # the earlier P is no longer needed
        for i in range(block.start, block.stop):
            gradient[i] = 0
        _add_gradient(layout, block, P, gradient)
        for row in range(term.start, term.stop):
            for column in range(block.start, block.stop):
                schur[row, column] += memory[term.f + row - term.start] * gradient[column]

        # Term with itself and with each earlier term. This part is Re Tr(D Z D' S⁻¹) f f'ᵀ.
        for earlier in range(block.first_term, t + 1):
            other = layout.terms[earlier]
            trace = zero(schur)
            for j in range(order):
                for k in range(order):
                    product = real(Z[j, k] * S_inverse[k, j])
                    trace += product * memory[term.D + j] * memory[other.D + k]
            for row in range(term.start, term.stop):
                factor = trace * memory[term.f + row - term.start]
                for column in range(other.start, min(other.stop, row + 1)):
                    schur[row, column] += factor * memory[other.f + column - other.start]
