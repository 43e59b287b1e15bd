"""The method of Li and Ma (2013) in plain CVXPY: one SDP for each α, and a search over α.

This file imports nothing from srmlib, so you can copy it and edit it. The numbers in parentheses
are those of the paper's equations. `srmlib.solve` gives the same rates much faster, and stays
accurate at higher SNRs.

For CVX users: `@` is the matrix product, `A >> 0` means that A is positive semidefinite, and
`cp.bmat([[A, B], [C, D]])` is MATLAB's [A, B; C, D].
"""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from numpy import ndarray
from numpy.typing import ArrayLike

__all__ = ["maximize_secrecy_rate"]

# Near α = 1 the SDP has almost no interior, and Clarabel may need more regularisation.
# If you have a MOSEK licence, write SOLVER_SETTINGS = [{"solver": "MOSEK"}].
SOLVER_SETTINGS = [
    {"solver": "CLARABEL", "static_regularization_constant": 1e-7},
    {"solver": "CLARABEL", "static_regularization_constant": 1e-6},
]
SEARCH_TOLERANCE = 1e-4  # the search ends when it knows log α this well
MAX_ANTENNAS = 24  # with more, a search takes many minutes and gigabytes of memory
RATE_TOLERANCE = 1e-3  # bits; a larger difference between rate and objective gives a warning


def maximize_secrecy_rate(
    h: ArrayLike,
    G: Sequence[ArrayLike],
    P: float,
    limits: Sequence[tuple[ArrayLike, float]] = (),
    epsilon: ArrayLike = 0.0,
) -> tuple[float, ndarray, ndarray]:
    """Maximise the secrecy rate (4), or its worst case (18), by the paper's line search.

    The best rate is log2 of the maximum of φ(α) over 1 / (1 + P‖h‖²) ≤ α ≤ 1, which is (13).
    Each value of φ comes from the SDP (16), or from (27) if the Eves' channels have errors.

    Parameters
    ----------
    h : complex array, shape (Nt,)
        Bob's channel. He receives hᴴx in noise of unit variance.
    G : list of K complex arrays, shapes (Nt, Ne_k)
        The Eves' channels, or their estimates. Eve k receives G_kᴴx in noise of unit variance.
    P : float
        The sum power, linear.
    limits : list of pairs (Phi, rho), optional
        Each pair is a limit Tr(Φ (W + Σ)) ≤ ρ, where Φ has the shape (Nt, Nt).
    epsilon : float or list of K floats, optional
        The radius of each Eve's channel error, ‖ΔG_k‖_F ≤ ε_k.

    Returns
    -------
    rate : float
        The secrecy rate of W and Sigma, in bits per channel use; with a radius, its worst case.
    W : complex array, shape (Nt, Nt)
        The covariance of the signal. It has rank one or zero.
    Sigma : complex array, shape (Nt, Nt)
        The covariance of the artificial noise.

    Examples
    --------
    >>> from srmlib.paper import maximize_secrecy_rate
    >>> rate, W, Sigma = maximize_secrecy_rate(h=[1, 1], G=[[[1], [0]]], P=4)
    >>> round(rate, 2)
    2.51
    """
    bob, eves, radii = check_arguments(h, G, P, epsilon)
    if P == 0 or not bob.any():  # Bob can receive nothing
        return 0.0, np.zeros((len(bob), len(bob)), complex), np.zeros((len(bob), len(bob)), complex)

    # A solver is accurate only on numbers near 1. So we measure power in units of P: the sum
    # power becomes 1, and the channels and radii grow by √P.
    bob = np.sqrt(P) * bob
    eves = [np.sqrt(P) * Gk for Gk in eves]
    radii = np.sqrt(P) * radii
    limits = [unit_limit(np.asarray(Phi), rho / P) for Phi, rho in limits]

    # CVXPY prepares the SDP (16) once. After that, only the value of the parameter α changes.
    alpha = cp.Parameter(nonneg=True)
    sdp, Q, Gamma, xi = build_sdp(alpha, bob, eves, limits, radii)

    def phi(log_alpha: float) -> float:
        alpha.value = np.exp(log_alpha)
        value = run_solver(sdp)
        return float(alpha.value * value)

    # Golden-section search (13) on log α. Each step keeps one of its two inner points.
    ratio = (np.sqrt(5) - 1) / 2
    low = -np.log1p(np.linalg.norm(bob) ** 2)  # by (12)
    high = 0.0
    left = high - ratio * (high - low)
    right = low + ratio * (high - low)
    phi_left = phi(left)
    phi_right = phi(right)
    while high - low > SEARCH_TOLERANCE:
        if phi_left >= phi_right:  # the maximum lies between low and right
            high = right
            right, phi_right = left, phi_left
            left = high - ratio * (high - low)
            phi_left = phi(left)
        else:  # the maximum lies between left and high
            low = left
            left, phi_left = right, phi_right
            right = low + ratio * (high - low)
            phi_right = phi(right)
    best_phi = phi(left if phi_left >= phi_right else right)
    if best_phi == -np.inf:
        raise RuntimeError("the constraints are infeasible at every α that the search tried")
    W = Q.value / xi.value  # (15)
    Sigma = Gamma.value / xi.value

    # By Theorems 1 and 2, one beam is optimal. The paper finds it with one more SDP, (11) or (25).
    # It is simpler to keep the beam w that Bob hears, and to send any rest of W as noise. Bob does
    # not hear that rest, and W + Σ stays the same.
    w = W @ bob / np.sqrt(max(np.vdot(bob, W @ bob).real, 1e-30))
    beam = np.outer(w, w.conj())
    Sigma = Sigma + W - beam
    for constraint in own_constraints(cp.Constant(beam), cp.Constant(Sigma), xi=1):
        if np.max(constraint.violation()) > 1e-5:
            raise RuntimeError("under your own constraints, the best W has a rank above one")

    rate = secrecy_rate(bob, eves, radii, beam, Sigma)
    if abs(rate - np.log2(max(best_phi, 1))) > RATE_TOLERANCE:
        message = f"the solver was inaccurate, so a rate above {rate:.4f} bit may be possible"
        warnings.warn(message, stacklevel=2)
    return rate, P * beam, P * Sigma


def build_sdp(
    alpha: cp.Parameter, h: ndarray, G: list[ndarray], limits: Sequence[Any], radii: ndarray
) -> tuple[cp.Problem, cp.Variable, cp.Variable, cp.Variable]:
    """Return the SDP (16), or (27) if there are radii, for P = 1. Also return Q, Γ and ξ."""
    # The Charnes-Cooper variables (15) stand for W = Q / ξ and Σ = Γ / ξ. Ours are the paper's
    # divided by α, so that they are not tiny when α is. This has two effects: the right side of
    # (16b) is 1 and not α, and the optimal value is φ(α) / α.
    Nt = len(h)
    Q = cp.Variable((Nt, Nt), hermitian=True)
    Gamma = cp.Variable((Nt, Nt), hermitian=True)
    xi = cp.Variable(nonneg=True)

    objective = xi + cp.real(h.conj() @ (Q + Gamma) @ h)  # (16a)
    constraints = [xi + cp.real(h.conj() @ Gamma @ h) == 1]  # (16b)
    for Gk, radius in zip(G, radii):
        A = (1 - alpha) * Gamma - alpha * Q
        constraints.append(eve_matrix(Gk, radius, A, (1 - alpha) * xi) >> 0)  # (16c), or (27)
    for Phi, rho in limits:
        constraints.append(cp.real(cp.trace(Phi @ (Q + Gamma))) <= rho * xi)  # (16d)
    constraints.append(cp.real(cp.trace(Q + Gamma)) <= xi)  # (16e)
    constraints.append(Q >> 0)  # (16e)
    constraints.append(Gamma >> 0)  # (16e)
    constraints += own_constraints(Q, Gamma, xi)
    return cp.Problem(cp.Maximize(objective), constraints), Q, Gamma, xi


def own_constraints(Q: cp.Expression, Gamma: cp.Expression, xi: Any) -> list[cp.Constraint]:
    """Add your own constraints here. Write Q for W, Gamma for Σ, and xi for P.

    Every constant term must be a multiple of xi. Define any data, such as a channel g, at the top
    of this file, in their own units. The theorems on one beam do not cover new constraints. One
    beam is still enough for a constraint on W + Σ; any other is checked on the final design.
    """
    constraints: list[cp.Constraint] = []
    # Two examples, Tr(Σ) ≤ 0.1 P and gᴴ(W + Σ)g ≥ 0.6 P:
    # constraints.append(cp.real(cp.trace(Gamma)) <= 0.1 * xi)
    # constraints.append(cp.real(g.conj() @ (Q + Gamma) @ g) >= 0.6 * xi)
    return constraints


def eve_matrix(Gk: ndarray, radius: float, A: Any, c: Any) -> cp.Expression:
    """Return a matrix that is PSD if c I + GᴴAG ⪰ 0 for every G within the radius of Gk."""
    Nt, Ne = Gk.shape
    GH = Gk.conj().T
    if radius == 0:
        return c * np.eye(Ne) + GH @ A @ Gk
    # Lemma 1 gives the matrix T_k of (23), with a new variable t ≥ 0. Its last rows and columns
    # are multiplied by the radius here, so that nothing is divided by a small number.
    t = cp.Variable(nonneg=True)
    return cp.bmat(
        [
            [(c - t) * np.eye(Ne) + GH @ A @ Gk, radius * GH @ A],
            [radius * A @ Gk, radius**2 * A + t * np.eye(Nt)],
        ]
    )


def secrecy_rate(h: ndarray, G: list[ndarray], radii: ndarray, W: ndarray, Sigma: ndarray) -> float:
    """Return the secrecy rate (2), or its worst case (18a), for a W of rank one."""
    bob_sinr = np.vdot(h, W @ h).real / (1 + np.vdot(h, Sigma @ h).real)
    # By Propositions 1 and 2, the best Eve's SINR is the least β − 1 that satisfies (9b) or (22b).
    eve_sinr = cp.Variable(nonneg=True)
    A = eve_sinr * Sigma - W
    constraints = [eve_matrix(Gk, radius, A, eve_sinr) >> 0 for Gk, radius in zip(G, radii)]
    run_solver(cp.Problem(cp.Minimize(eve_sinr), constraints))
    return max(0.0, float(np.log2(1 + bob_sinr) - np.log2(1 + eve_sinr.value)))


def unit_limit(Phi: ndarray, rho: float) -> tuple[ndarray, float]:
    """Return the same limit with ‖Φ‖ = 1. A solver would ignore one whose numbers are all tiny."""
    size = float(np.linalg.norm(Phi))
    if size == 0:
        return Phi, rho
    return Phi / size, rho / size


def run_solver(problem: cp.Problem) -> float:
    """Return the value of an SDP, or −∞ if it is infeasible, as own constraints can make it."""
    for settings in SOLVER_SETTINGS:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Solution may be inaccurate")
                problem.solve(warm_start=False, **settings)
        except cp.SolverError:
            continue
        if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):  # the final rate is checked
            return float(problem.value)
        if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            return -np.inf
    raise RuntimeError("the solver failed; try a lower SNR, another solver, or srmlib.solve")


def check_arguments(
    h: ArrayLike, G: Sequence[ArrayLike], P: float, epsilon: ArrayLike
) -> tuple[ndarray, list[ndarray], ndarray]:
    """Return h as a vector, G as a list of matrices, and one radius for each Eve."""
    bob = np.asarray(h, dtype=complex)
    if bob.ndim == 0 or bob.size != len(bob):
        raise ValueError(f"h must have the shape (Nt,) or (Nt, 1), not {bob.shape}")
    if len(bob) > MAX_ANTENNAS:
        raise ValueError(f"h has over MAX_ANTENNAS = {MAX_ANTENNAS} entries; use srmlib.solve")
    if (
        not isinstance(G, list | tuple)
        or not G
        or any(len(np.atleast_1d(Gk)) != len(bob) for Gk in G)
    ):
        raise ValueError(
            f"G must be a list of matrices with {len(bob)} rows; for one Eve, write [G]"
        )
    eves = [np.asarray(Gk, dtype=complex).reshape(len(bob), -1) for Gk in G]
    radii = np.ravel(epsilon) * np.ones(len(eves))
    if not (P >= 0 and radii.min() >= 0):
        raise ValueError("P and epsilon must be 0 or more")
    return bob.ravel(), eves, radii
