"""The exact reference for an uncertain Bob: a search over β, around a search over his SINR S.

It allows W any rank, so its optimum bounds what any design achieves.
"""

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq, minimize_scalar

from srmlib.models import solve_problem


def nested_search(scenario):
    """Return the best worst-case rate, and its W."""
    n, amplitude = scenario.Nt, np.sqrt(scenario.P)
    W, Sigma = cp.Variable((n, n), hermitian=True), cp.Variable((n, n), hermitian=True)
    S, beta, signal = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True), cp.Variable()

    def on_ball(G, radius, X, constant):  # constant I + GᴴXG ⪰ 0 for all errors, by Lemma 1
        T, t = np.hstack([G, radius * np.eye(n)]), cp.Variable(nonneg=True)
        own = np.diag([1.0] * G.shape[1] + [0.0] * n)
        return T.conj().T @ X @ T + (constant - t) * own + t * (np.eye(len(own)) - own) >> 0

    noise = 1 / amplitude**2  # the power is 1
    constraints = [W >> 0, Sigma >> 0, cp.real(cp.trace(W + Sigma)) <= 1]
    constraints.append(on_ball(scenario.h[:, None], scenario.epsilon_bob, W - S * Sigma, -signal))
    for G, radius in zip(scenario.G, scenario.radii):
        constraints.append(on_ball(G, radius, (beta - 1) * Sigma - W, (beta - 1) * noise))
    problem = cp.Problem(cp.Maximize(signal), constraints)
    most = np.log1p(scenario.P * np.linalg.norm(scenario.h) ** 2)

    def loss(log_beta):
        beta.value = np.exp(log_beta)

        def surplus(log_bob):  # positive if Bob can have this SINR all over his ball
            S.value = np.expm1(log_bob)
            return np.arcsinh(solve_problem(problem) / noise) - np.arcsinh(S.value)

        return (log_beta - brentq(surplus, 0, most, xtol=1e-6)) / np.log(2)

    best = minimize_scalar(loss, bounds=(0, most), options={"xatol": 1e-3})
    return max(0, -loss(best.x)), scenario.P * W.value
