"""The interior-point method: Mehrotra's predictor-corrector method with the HKM direction.

The problem (see `program`) and its dual are

    maximise  cᵀx     subject to  S = C + 𝒜x ⪰ 0,
    minimise  ⟨C, Z⟩  subject to  c + 𝒜*Z = 0  and  Z ⪰ 0.

Here 𝒜 is the linear map from x to the matrices of the constraints, and ⟨A, B⟩ = Re Tr(A B). The
adjoint map 𝒜* goes back from matrices to a vector, and is defined by (𝒜*Z)ᵀx = ⟨Z, 𝒜x⟩.

The slack S and its multiplier Z are block diagonal, with one block for each constraint. Both points
are optimal if Z S = 0. The method aims instead at Z S = μI, which keeps S and Z positive definite,
and it lowers μ towards zero. The point x is feasible throughout, but c + 𝒜*Z = 0 holds only in the
limit.

One iteration is `_take_step`. It applies Newton's method to c + 𝒜*Z = 0 and Z S = μI:

    𝒜*dZ = −(c + 𝒜*Z),        dS = 𝒜dx,        dZ = R − Z − herm(Z dS S⁻¹).

Here R = μS⁻¹, and herm(A) = (A + Aᴴ) / 2. Taking the Hermitian part in this way is the choice of
Helmberg, Kojima and Monteiro (HKM). Inserting the last two equations into the first leaves

    M dx = c + 𝒜*R,        where the Schur matrix M is that of the map x ↦ 𝒜*(Z (𝒜x) S⁻¹).

1. Build M and factorise it. This takes most of the time.
2. Predictor: solve for the direction with R = 0, which aims straight at the optimum.
3. See how far that direction could go. The further it gets, the smaller μ is chosen.
4. Corrector: solve again with that μ. R now also cancels the predictor's second-order error.
5. Move along the corrector. S and Z each get their own step length, which is at most 1 and keeps
   that matrix positive definite.

`solve_in_memory` repeats this, and after each step turns Z into an upper bound on the optimum.

The decorator `@kernel` compiles a function to machine code. Each number in such a function holds
the values of several problems at once, one in each *lane* of a vector register (see `compiled`).
The lanes may disagree about a condition, so the code has no `if` on a number. Instead,
`where(test, a, b)` is a in the lanes where test > 0, and b in the others. The number `active` is 1
in the lanes that are still working, and 0 in those that have finished.
"""

from typing import Any

import numpy as np

from srmlib._engine.compiled.jit import kernel
from srmlib._engine.compiled.lanes import anywhere, conj, real, sqrt, where
from srmlib._engine.compiled.linalg import (
    Number,
    View,
    backward,
    cholesky,
    forward,
    invert,
    times_adjoint,
)
from srmlib._engine.compiled.views import complexes, reals, zero
from srmlib._engine.primal.operators import add_adjoint, add_schur, apply
from srmlib._engine.primal.program import BEST_X, BOUND, VALUE, Layout

GAP_TARGET = 1e-7  # the relative gap at which to stop
MAX_ITERATIONS = 150  # a safeguard; most problems need fewer than 30
NEAR_OPTIMAL_GAP = 1e-5  # below this relative gap, rounding may stop the progress
MAX_STALLED_ITERATIONS = 3  # in a row without a better bound, once the gap is that small
STEP_FRACTION = 0.99  # the share of a feasible step that is taken, to stay inside the cone
MIN_STEP = 1e-8  # a shorter step counts as none
BACKTRACK_GROWTH = 1.5  # these two set the trial lengths in `_step_length`
BACKTRACK_INCREMENT = 0.015


@kernel
def solve_in_memory(memory: View, layout: Layout, unit_roundoff: float) -> None:
    """Iterate until the gap is small. The result keeps the best value, its x and the best bound."""
    result = reals(memory, layout.at.result, BEST_X + layout.at.N, 1)
    active = zero(memory) + 1
    stalls_left = zero(memory) + MAX_STALLED_ITERATIONS
    margin = zero(memory) + 1e100  # so that the first step shows no drift

    _start(memory, layout)
    for _ in range(MAX_ITERATIONS):
        primal_step, dual_step = _take_step(memory, layout, active)
        active = where(primal_step + dual_step, active, 0)  # a lane that cannot move has finished
        _keep_best_x(memory, layout, result, active)

        # The upper bound is ⟨C, Z⟩ + margin, where the margin is proportional to the dual residual
        # c + 𝒜*Z. A step multiplies that residual by 1 − dual_step, except for rounding. So
        #     drift = (new margin − (1 − dual_step) × old margin) / bound
        # measures the rounding in this step. The caller uses the largest drift of all steps.
        expected_margin = margin * (1 - dual_step)
        bound, margin = _upper_bound(memory, layout, result[BOUND], unit_roundoff)
        bound += margin
        drift = active * (margin - expected_margin) / result[BOUND]
        largest_drift = memory[layout.at.drift]
        memory[layout.at.drift] = where(drift - largest_drift, drift, largest_drift)

        # Keep the lowest bound. Near the optimum, count the steps in a row that do not lower it.
        improvement = active * (result[BOUND] - bound)
        result[BOUND] = where(improvement, bound, result[BOUND])
        gap = result[BOUND] / result[VALUE] - 1
        stalls_left = where(gap - NEAR_OPTIMAL_GAP, stalls_left, stalls_left - 1)
        stalls_left = where(improvement, MAX_STALLED_ITERATIONS, stalls_left)

        # A lane has finished if both ⟨S, Z⟩ and the gap are small. The stricter test is on ⟨S, Z⟩,
        # which is hardly affected by rounding. Different CPUs thus take the same number of steps.
        mu = _mu_after(memory, layout, zero(memory), zero(memory))
        complementarity = mu * _total_order(layout) / result[VALUE]
        unfinished = where(complementarity - GAP_TARGET, 1, gap - 2 * GAP_TARGET)
        active = where(unfinished, active * where(stalls_left, 1, 0), 0)
        if layout.stop[0] or not anywhere(active):
            break


@kernel
def _start(memory: View, layout: Layout) -> None:
    """Set S = C + 𝒜x at the starting point, and Z = S⁻¹, so that Z S = μI with μ = 1."""
    x = reals(memory, layout.at.x, layout.at.N, 1)
    for block in layout.blocks:
        order = block.order
        S = complexes(memory, block.S, order, order)
        Z = complexes(memory, block.Z, order, order)
        S_inverse = complexes(memory, block.S_inverse, order, order)
        apply(memory, layout, block, x, S)
        S[0] += memory[block.C]
        _invert_slack(memory, layout, block)
        for i in range(order * order):
            Z[i] = S_inverse[i]


@kernel
def _take_step(memory: View, layout: Layout, active: Number) -> tuple[Number, Number]:
    """Do one iteration in the active lanes. Return the lengths of its primal and dual steps."""
    # 1. Build the Schur matrix M as a sum over the blocks, and replace it by its Cholesky factor.
    N = layout.at.N
    schur = reals(memory, layout.at.schur, N, N)
    for i in range(N):
        for j in range(i + 1):
            schur[i, j] = 0
    for block in layout.blocks:
        _invert_slack(memory, layout, block)
        add_schur(memory, layout, block, schur)
    cholesky(schur)

    # The flags below are np.bool_, because Numba compiles a function anew for each literal.
    mu = zero(memory)
    primal_step = zero(memory)
    dual_step = zero(memory)
    for is_corrector in (False, True):
        # 2 and 4. Solve for the direction, and see how far S and Z can go along it.
        _find_direction(memory, layout, mu, is_corrector)
        primal_step = _step_length(memory, layout, np.bool_(False), active)
        dual_step = _step_length(memory, layout, np.bool_(True), active)
        if not is_corrector:
            # 3. Mehrotra's rule: μ = μ_now (μ_predicted / μ_now)²
            mu_now = _mu_after(memory, layout, zero(memory), zero(memory))
            ratio = _mu_after(memory, layout, primal_step, dual_step) / mu_now
            mu = mu_now * ratio * ratio

    # 5. Move x and S by the primal step, and Z by the dual step.
    for i in range(N):
        memory[layout.at.x + i] += memory[layout.at.dx + i] * primal_step
    for block in layout.blocks:
        for i in range(2 * block.order**2):
            memory[block.S + i] += memory[block.dS + i] * primal_step
            memory[block.Z + i] += memory[block.dZ + i] * dual_step
    return primal_step, dual_step


@kernel
def _invert_slack(memory: View, layout: Layout, block: Any) -> None:
    """Set a block's S⁻¹, from the Cholesky factor of a copy of S."""
    order = block.order
    S = complexes(memory, block.S, order, order)
    factor = complexes(memory, layout.at.V, order, order)
    scratch = complexes(memory, layout.at.W, order, order)
    for i in range(order * order):
        factor[i] = S[i]
    cholesky(factor)
    invert(factor, scratch, complexes(memory, block.S_inverse, order, order))


@kernel
def _find_direction(memory: View, layout: Layout, mu: Number, is_corrector: bool) -> None:
    """Set dx, dS and dZ. For the corrector, dS and dZ must hold the predictor on entry."""
    N = layout.at.N
    dx = reals(memory, layout.at.dx, N, 1)

    # The right-hand side is c + 𝒜*R. The predictor has R = 0.
    # The corrector has R = μS⁻¹ − herm(dZ dS S⁻¹), with the predictor's dZ and dS.
    for i in range(N):
        dx[i] = memory[layout.at.c + i]
    for block in layout.blocks:
        order = block.order
        R = complexes(memory, block.R, order, order)
        if is_corrector:
            S_inverse = complexes(memory, block.S_inverse, order, order)
            second_order = _hkm_product(memory, layout, block, block.dZ)
            for i in range(order * order):
                R[i] = S_inverse[i] * mu - second_order[i]
            add_adjoint(memory, layout, block, R, dx)
        else:
            for i in range(order * order):
                R[i] = 0

    # Solve M dx = c + 𝒜*R by forward and backward substitution.
    schur_factor = reals(memory, layout.at.schur, N, N)
    forward(schur_factor, dx)
    backward(schur_factor, dx)

    # dS = 𝒜dx, and dZ = R − Z − herm(Z dS S⁻¹)
    for block in layout.blocks:
        order = block.order
        R = complexes(memory, block.R, order, order)
        Z = complexes(memory, block.Z, order, order)
        dZ = complexes(memory, block.dZ, order, order)
        apply(memory, layout, block, dx, complexes(memory, block.dS, order, order))
        first_order = _hkm_product(memory, layout, block, block.Z)
        for i in range(order * order):
            dZ[i] = R[i] - Z[i] - first_order[i]


@kernel
def _hkm_product(memory: View, layout: Layout, block: Any, first_cell: int) -> View:
    """Return herm(A dS S⁻¹) in a scratch matrix, for the matrix A that starts at `first_cell`."""
    order = block.order
    A = complexes(memory, first_cell, order, order)
    dS = complexes(memory, block.dS, order, order)
    S_inverse = complexes(memory, block.S_inverse, order, order)
    A_dS = complexes(memory, layout.at.W, order, order)
    product = complexes(memory, layout.at.V, order, order)
    times_adjoint(A, dS, A_dS)  # dS and S⁻¹ are Hermitian, so each is its own adjoint
    times_adjoint(A_dS, S_inverse, product)
    for i in range(order):
        for j in range(i + 1):
            mean = (product[i, j] + conj(product[j, i])) * 0.5
            product[i, j] = mean
            product[j, i] = conj(mean)
    return product


@kernel
def _step_length(memory: View, layout: Layout, is_dual: np.bool_, active: Number) -> Number:
    """Return a step of at most 1 that keeps every S, or every Z, positive definite.

    A Cholesky factorisation tests each trial length, which is cheaper than finding eigenvalues.
    The lengths are 1 / (STEP_FRACTION + excess). The excess starts at zero and grows after each
    failure, so the lengths are closely spaced near 1, where that matters most.
    """
    excess = zero(memory)
    length = zero(memory)
    for block in layout.blocks:
        order = block.order
        matrix = complexes(memory, block.Z if is_dual else block.S, order, order)
        direction = complexes(memory, block.dZ if is_dual else block.dS, order, order)
        trial = complexes(memory, layout.at.V, order, order)
        while True:
            length = 1 / (STEP_FRACTION + excess)
            for i in range(order):
                for j in range(i + 1):
                    trial[i, j] = matrix[i, j] + direction[i, j] * length
            is_definite = cholesky(trial)  # 1 or 0 in each lane
            has_failed = where(length - MIN_STEP, active - is_definite, 0)
            if not anywhere(has_failed):
                break
            excess = where(has_failed, excess * BACKTRACK_GROWTH + BACKTRACK_INCREMENT, excess)
    return where(length - MIN_STEP, active * length * STEP_FRACTION, 0)


@kernel
def _total_order(layout: Layout) -> int:
    """Return the order of S, which is the sum of the orders of its blocks."""
    total = 0
    for block in layout.blocks:
        total += block.order
    return total


@kernel
def _mu_after(memory: View, layout: Layout, primal_step: Number, dual_step: Number) -> Number:
    """Return μ = ⟨S, Z⟩ / (order of S), as it would be after steps of these lengths."""
    total = zero(memory)
    for block in layout.blocks:
        for i in range(2 * block.order**2):  # over all real and imaginary parts
            slack = memory[block.S + i] + memory[block.dS + i] * primal_step
            multiplier = memory[block.Z + i] + memory[block.dZ + i] * dual_step
            total += slack * multiplier
    return total / _total_order(layout)


@kernel
def _keep_best_x(memory: View, layout: Layout, result: View, active: Number) -> None:
    """Copy x and cᵀx to the result, in the active lanes where that value is the best so far."""
    N = layout.at.N
    value = zero(memory)
    for i in range(N):
        value += memory[layout.at.c + i] * memory[layout.at.x + i]
    gain = active * (value - result[VALUE])
    result[VALUE] = where(gain, value, result[VALUE])
    for i in range(N):
        result[BEST_X + i] = where(gain, memory[layout.at.x + i], result[BEST_X + i])


@kernel
def _upper_bound(
    memory: View, layout: Layout, v: Number, unit_roundoff: float
) -> tuple[Number, Number]:
    """Return ⟨C, Z⟩ and a margin. If the optimum is at most v, it is at most their sum too.

    Every feasible x has ⟨S, Z⟩ ≥ 0, and therefore cᵀx ≤ ⟨C, Z⟩ + rᵀx, where r = c + 𝒜*Z is the dual
    residual. The margin is the largest value of rᵀx that the program's `x_limits` allow, plus an
    allowance for rounding.
    """
    N = layout.at.N
    dual_value = zero(memory)
    margin = zero(memory)
    residual = reals(memory, layout.at.dx, N, 1)  # dx is no longer needed
    for i in range(N):
        residual[i] = memory[layout.at.c + i]
    for block in layout.blocks:
        S = complexes(memory, block.S, block.order, block.order)
        Z = complexes(memory, block.Z, block.order, block.order)
        add_adjoint(memory, layout, block, Z, residual)
        dual_value += memory[block.C] * real(Z[0])
        for i in range(block.order):  # Z is known to be positive semidefinite only up to rounding
            margin += real(Z[i, i]) * real(S[i, i]) * unit_roundoff

    # |rᵀx| ≤ Σ |r_i| (a₀ + a₁ √v + a₂ v)
    limits = reals(memory, layout.at.x_limits, N, 3)
    root_v = sqrt(v)
    for i in range(N):
        magnitude = where(residual[i], residual[i], 0 - residual[i])
        margin += magnitude * (limits[i, 0] + limits[i, 1] * root_v + limits[i, 2] * v)
    return dual_value, margin
