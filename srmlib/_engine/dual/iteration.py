"""Minimise cᵀx over some `cones`, by a predictor-corrector method with the HKM direction.

x is strictly feasible throughout. The multipliers X stay positive definite, and reach 𝒜*X = c
only in the limit.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from srmlib._engine.dual.cones import Cone, times
from srmlib._engine.matrices import H
from srmlib._support.checks import Array

MAX_ITERATIONS = 120
MARGIN = 0.98  # the share of a feasible step that is taken
SHORTEST = 1e-4  # a shorter step counts as none


class Iterate(NamedTuple):
    """A point, its multipliers, and ⟨S, X⟩ over the objective."""

    x: Array
    X: list[Array]
    gap: float


def _is_definite(S: Array) -> bool:
    if S.shape[-1] == 1:
        return bool((S.real > 0).all())
    if len(S) == 1:
        return not lapack.zpotrf(S[0].T, lower=True, clean=False, overwrite_a=True)[1]
    try:
        np.linalg.cholesky(S)
    except np.linalg.LinAlgError:
        return False
    return True


def _inverse(S: Array) -> Array:
    if len(S) > 1:
        root = np.linalg.inv(np.linalg.cholesky(S))
        return H(root) @ root
    factor, failed = lapack.zpotrf(S[0].T, lower=True)
    if failed:
        raise np.linalg.LinAlgError
    half = lapack.zpotri(factor, lower=True, overwrite_c=True)[0].T[None]
    np.einsum("bii->bi", half)[:] *= 0.5
    return np.add(half, H(half), order="C")


def _mean(A: Array) -> Array:
    """Return the Hermitian part."""
    return np.add(A, H(A), order="C") * 0.5


def _step(here: list[Array], change: list[Array], growth: float) -> float:
    """Return a step of at most 1 that keeps all matrices positive definite, from a ladder."""
    excess = 0.0
    for S, dS in zip(here, change):
        while not _is_definite(dS * (1 / (MARGIN + excess)) + S):
            if (excess := excess * growth + 0.025) > 1 / SHORTEST:
                return 0
    return MARGIN / (MARGIN + excess)


def _inner(A: list[Array], B: list[Array]) -> float:
    return sum(blas.zdotc(a.ravel(), b.ravel()).real for a, b in zip(A, B))


def _factorised(cones: list[Cone], X: list[Array], inverses: list[Array], size: int) -> Array:
    """Return the Cholesky factor of the Schur matrix, with its diagonal raised if need be."""
    for extra in (0, 1e-14, 1e-12, 1e-10):
        M = np.zeros((size, size))
        for cone, *pair in zip(cones, X, inverses):
            cone.add_schur(pair[0], pair[1], M)
        np.einsum("ii->i", M)[:] *= 1 + extra
        factor, failed = lapack.dpotrf(M.T, lower=False, clean=False, overwrite_a=True)
        if not failed:
            return factor
    raise np.linalg.LinAlgError


def iterates(cones: list[Cone], c: Array, x: Array) -> Iterator[Iterate]:
    """Yield one iterate after another from the start x, until rounding allows no more."""
    S = [_mean(cone.C + cone.apply(x)) for cone in cones]
    X, order = [0.3 * _inverse(s) for s in S], sum(s.shape[0] * s.shape[1] for s in S)
    for _ in range(MAX_ITERATIONS):
        try:
            inverses = list(map(_inverse, S))
            factor = _factorised(cones, X, inverses, len(x))
        except np.linalg.LinAlgError:
            return
        now, pull, aims = _inner(S, X), -c, [-Xb for Xb in X]
        for predictor in (True, False):
            dx = lapack.dpotrs(factor, pull, lower=False)[0]
            dS = [cone.apply(dx) for cone in cones]
            ratios = list(map(times, dS, inverses))
            dX = [aim - _mean(times(*pair)) for aim, pair in zip(aims, zip(X, ratios))]
            growth = 2.0 if predictor else 1.4  # the predictor's step is never taken
            primal, dual = _step(S, dS, growth), _step(X, dX, growth)
            after = now + primal * _inner(dS, X) + dual * (_inner(S, dX) + primal * _inner(dS, dX))
            if predictor:  # Mehrotra's rule: the further it gets, the lower we aim
                mu = (after / now) ** 2 * now / order
                for i, cone in enumerate(cones):
                    aim = mu * inverses[i] - _mean(times(dX[i], ratios[i]))
                    cone.add_adjoint(aim, pull)
                    aims[i] += aim
        if not primal + dual or not np.isfinite(after):
            return
        x = x + primal * dx
        S = [Sb + primal * dSb for Sb, dSb in zip(S, dS)]
        X = [Xb + dual * dXb for Xb, dXb in zip(X, dX)]
        yield Iterate(x, X, after / np.einsum("i,i", c, x))
