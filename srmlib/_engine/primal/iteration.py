"""A primal-dual predictor-corrector method with the HKM direction, for a `program`.

x is feasible throughout. The dual blocks Z stay positive definite, and reach 𝒜*Z + c = 0 only
in the limit. `m` is the memory and `p` the layout.
"""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from srmlib._engine.compiled.arithmetic import PRECISE, SINGLE, WIDE, NumberFormat
from srmlib._engine.compiled.jit import entry, kernel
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
from srmlib._engine.compiled.views import allocate, cells, complexes, reals, zero
from srmlib._engine.primal.operators import add_adjoint, add_schur, apply
from srmlib._engine.primal.program import Layout, Program
from srmlib._support import progress
from srmlib._support.checks import Array

TARGET = 1e-7  # the relative gap at which to stop
MAX_ITERATIONS = 150
PATIENCE = 3  # iterations without a better bound, once near the end
MARGIN = 0.99  # the share of a feasible step that is taken
SHORTEST = 1e-8  # a shorter step counts as none
LONG = 200_000  # cells of memory times passes, from which a call may take a second
_NAMES = {
    WIDE: "the solver",
    SINGLE: "the solver for large problems",
    PRECISE: "the solver for ill-conditioned problems",
}


@kernel
def _invert_slack(m: View, p: Layout, b: Any) -> None:
    d = b.order
    S, L = complexes(m, b.S, d, d), complexes(m, p.at.V, d, d)
    for i in range(d * d):
        L[i] = S[i]
    cholesky(L)
    invert(L, complexes(m, p.at.W, d, d), complexes(m, b.inverse, d, d))


@kernel
def _start(m: View, p: Layout) -> None:
    """Set S from x, and Z to S⁻¹."""
    for b in p.blocks:
        d = b.order
        S, Z = complexes(m, b.S, d, d), complexes(m, b.Z, d, d)
        apply(m, p, b, reals(m, p.at.x, p.at.N, 1), S)
        S[0] += m[b.C]
        _invert_slack(m, p, b)
        for i in range(d * d):
            Z[i] = complexes(m, b.inverse, d, d)[i]


@kernel
def _dual_bound(m: View, p: Layout, v: Number, rounding: float) -> tuple[Number, Number]:
    """Return two terms whose sum Z proves to bound the optimum, given that it is at most v.

    Any feasible x has cᵀx ≤ ⟨C, Z⟩ + rᵀx with r = c + 𝒜*Z, and the program says how large x can be.
    """
    N, bound, charge = p.at.N, zero(m), zero(m)
    r, reach = reals(m, p.at.dx, N, 1), reals(m, p.at.reach, N, 3)
    for i in range(N):
        r[i] = m[p.at.c + i]
    for b in p.blocks:
        S, Z = complexes(m, b.S, b.order, b.order), complexes(m, b.Z, b.order, b.order)
        add_adjoint(m, p, b, Z, r)
        bound += m[b.C] * real(Z[0])
        for i in range(b.order):  # Z is known to be PSD only up to rounding
            charge += real(Z[i, i]) * real(S[i, i]) * rounding
    root = sqrt(v)
    for i in range(N):
        charge += where(r[i], r[i], 0 - r[i]) * (reach[i, 0] + reach[i, 1] * root + reach[i, 2] * v)
    return bound, charge


@kernel
def _product(m: View, p: Layout, b: Any, left: int) -> View:
    """Return the Hermitian part of L dS S⁻¹, for the block's matrix L that starts at `left`."""
    d = b.order
    V, W = complexes(m, p.at.V, d, d), complexes(m, p.at.W, d, d)
    times_adjoint(complexes(m, left, d, d), complexes(m, b.dS, d, d), W)
    times_adjoint(W, complexes(m, b.inverse, d, d), V)
    for i in range(d):
        for j in range(i + 1):
            V[i, j] = mean = (V[i, j] + conj(V[j, i])) * 0.5
            V[j, i] = conj(mean)
    return V


@kernel
def _direction(m: View, p: Layout, mu: Number, correct: bool) -> None:
    """Set dx, dS and dZ: the predictor, or with `correct` the corrector that aims at ZS = μI."""
    N = p.at.N
    dx, M = reals(m, p.at.dx, N, 1), reals(m, p.at.M, N, N)
    for i in range(N):
        dx[i] = m[p.at.c + i]
    for b in p.blocks:
        d = b.order
        R = complexes(m, b.R, d, d)
        if correct:
            second_order = _product(m, p, b, b.dZ)
            for i in range(d * d):
                R[i] = complexes(m, b.inverse, d, d)[i] * mu - second_order[i]
            add_adjoint(m, p, b, R, dx)
        else:
            for i in range(d * d):
                R[i] = 0
    forward(M, dx)
    backward(M, dx)
    for b in p.blocks:
        d = b.order
        R, Z, dZ = complexes(m, b.R, d, d), complexes(m, b.Z, d, d), complexes(m, b.dZ, d, d)
        apply(m, p, b, dx, complexes(m, b.dS, d, d))
        first_order = _product(m, p, b, b.Z)
        for i in range(d * d):
            dZ[i] = R[i] - Z[i] - first_order[i]


@kernel
def _step_length(m: View, p: Layout, dual: np.bool_, active: Number) -> Number:
    """Return a step of at most 1 that keeps every S, or every Z, positive definite.

    It walks down a ladder of lengths, finest near 1, until a Cholesky factorisation succeeds.
    """
    excess = length = zero(m)
    for b in p.blocks:
        d = b.order
        here = complexes(m, b.Z if dual else b.S, d, d)
        change, trial = complexes(m, b.dZ if dual else b.dS, d, d), complexes(m, p.at.V, d, d)
        while True:
            length = 1 / (MARGIN + excess)
            for i in range(d):
                for j in range(i + 1):
                    trial[i, j] = here[i, j] + change[i, j] * length
            failed = where(length - SHORTEST, active - cholesky(trial), 0)
            if not anywhere(failed):
                break
            excess = where(failed, excess * 1.5 + 0.015, excess)
    return where(length - SHORTEST, active * length * MARGIN, 0)


@kernel
def _mean_product(m: View, p: Layout, primal: Number, dual: Number) -> Number:
    """Return μ, the mean eigenvalue of ZS, after steps of these lengths."""
    total, order = zero(m), 0
    for b in p.blocks:
        order += b.order
        for i in range(2 * b.order**2):
            total += (m[b.S + i] + m[b.dS + i] * primal) * (m[b.Z + i] + m[b.dZ + i] * dual)
    return total / order


@kernel
def _advance(m: View, p: Layout, active: Number) -> tuple[Number, Number]:
    """Take one step in the active lanes. Return its primal and dual lengths."""
    N = p.at.N
    M = reals(m, p.at.M, N, N)
    for i in range(N):
        for j in range(i + 1):
            M[i, j] = 0
    for b in p.blocks:
        _invert_slack(m, p, b)
        add_schur(m, p, b, M)
    cholesky(M)

    mu = primal = dual = zero(m)
    for correct in (False, True):
        _direction(m, p, mu, correct)
        primal = _step_length(m, p, np.bool_(False), active)  # a literal would compile it twice
        dual = _step_length(m, p, np.bool_(True), active)
        if not correct:  # Mehrotra's rule: the further the predictor gets, the lower we aim
            now = _mean_product(m, p, zero(m), zero(m))
            share = _mean_product(m, p, primal, dual) / now
            mu = now * share * share

    for i in range(N):
        m[p.at.x + i] += m[p.at.dx + i] * primal
    for b in p.blocks:
        for i in range(2 * b.order**2):
            m[b.S + i] += m[b.dS + i] * primal
            m[b.Z + i] += m[b.dZ + i] * dual
    return primal, dual


@kernel
def _solve(m: View, p: Layout, rounding: float) -> None:
    """Narrow the result's bounds on the optimum, and keep the x that gives the lower one."""
    N = p.at.N
    result, x = reals(m, p.at.result, N + 2, 1), reals(m, p.at.x, N, 1)
    active, patience = zero(m) + 1, zero(m) + PATIENCE
    charge, order = zero(m) + 1e100, 0
    for b in p.blocks:
        order += b.order
    _start(m, p)
    for _ in range(MAX_ITERATIONS):
        primal, dual = _advance(m, p, active)
        active = where(primal + dual, active, 0)
        value = zero(m)
        for i in range(N):
            value += m[p.at.c + i] * x[i]
        gain = active * (value - result[0])
        result[0] = where(gain, value, result[0])
        for i in range(N):
            result[2 + i] = where(gain, x[i], result[2 + i])
        expected = charge * (1 - dual)  # a step shrinks the residual so, but for rounding
        bound, charge = _dual_bound(m, p, result[1], rounding)
        bound += charge
        drift = active * (charge - expected) / result[1]
        m[p.at.drift] = where(drift - m[p.at.drift], drift, m[p.at.drift])
        drop = active * (result[1] - bound)
        result[1] = where(drop, bound, result[1])

        gap = result[1] / result[0] - 1
        patience = where(drop, PATIENCE, where(gap - 1e-5, patience, patience - 1))
        # Rounding moves ⟨S, Z⟩ far less than the bound, so every CPU stops at the same step.
        slack = _mean_product(m, p, zero(m), zero(m)) * order / result[0]
        unfinished = where(slack - TARGET, 1, gap - 2 * TARGET)
        active = where(unfinished, active * where(patience, 1, 0), 0)
        if p.stop[0] or not anywhere(active):
            break


@functools.cache
def _compiled(kind: NumberFormat) -> Callable[..., None]:
    lanes, parts = kind
    rounding = 4 * 2.0 ** (-52 * parts)

    def solve_all(data: Array, p: Layout, memory: Array) -> None:
        for first in range(0, len(data), lanes):
            if p.stop[0]:
                return
            for i in range(data.shape[1]):
                for lane in range(lanes):  # spare lanes repeat the last problem
                    memory[i, parts - 1, lane] = 0
                    memory[i, 0, lane] = data[min(first + lane, len(data) - 1), i]
            _solve(cells(memory, lanes, parts), p, rounding)
            for lane in range(min(lanes, len(data) - first)):
                for i in range(p.at.drift, p.at.result + 2 + p.at.N):
                    data[first + lane, i] = memory[i, 0, lane]

    return entry(solve_all, _NAMES[kind])


class Result(NamedTuple):
    """For each problem: the best value, a bound on the optimum, and the best x.

    `drift` is the most that one step's rounding has added to the relative gap.
    """

    value: Array
    bound: Array
    x: Array
    drift: Array


def solve_program(program: Program, kind: NumberFormat, rows: Array | None = None) -> Result:
    """Solve all problems, or those in `rows`."""
    data, layout, size = program.pack()
    data = data if rows is None else data[rows]
    run, memory = _compiled(kind), allocate(size, kind)
    if size * -(-len(data) // kind.lanes) < LONG:
        run(data, layout, memory)
    else:
        run(data[:0], layout, memory)  # any compiling belongs in this thread
        try:
            progress.patiently(lambda: run(data, layout, memory))
        finally:
            layout.stop[0] = True
    progress.tick()
    result = data[:, program.result : program.result + 2 + program.N]
    x = np.ascontiguousarray(result[:, 2:])
    return Result(result[:, 0], result[:, 1], x, data[:, program.drift])
