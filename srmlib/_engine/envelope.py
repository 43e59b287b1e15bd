"""The derivatives of the optimal rate, from the multipliers of an SDP.

By the envelope theorem, the derivative of the optimal value v with respect to any data is that of
the Lagrangian, with the variables and the multipliers held fixed. The rate is log2 v plus a
constant, so dR = dv / (v ln 2).

In both forms of the SDP, Eve k's constraint holds a term Tᴴ X T and has a multiplier M. The
gradient of ⟨M, Tᴴ X T⟩ with respect to T is 2 X T M. A gradient here means ∂/∂Re + j ∂/∂Im.
"""

from typing import NamedTuple

import numpy as np

from srmlib._engine.matrices import H
from srmlib._engine.reduction import Reduced
from srmlib._support.checks import Array
from srmlib.scenario import Design


class Derivatives(NamedTuple):
    """The derivatives of one scenario's rate, in its own units; see `srmlib.sensitivity`."""

    h: Array
    G: list[Array]
    P: float
    limits: Array
    eves: Array


class Solution(NamedTuple):
    """What a solver returns for one scenario. The derivatives are there only if asked for."""

    design: Design
    derivatives: Derivatives | None = None


class Optimum(NamedTuple):
    """A solution of B SDPs with its multipliers, in reduced coordinates.

    Attributes
    ----------
    value : array, shape (B,)
        The optimal value v.
    X : array, shape (B, 1 + n, 1 + n)
        The matrix of variables: [[0, yᴴ], [y, Γ]] in the single SDP, or V in the covariance form.
    T, M : lists of K arrays
        For each Eve, the matrix T in her constraint, and that constraint's multiplier.
    level_derivatives : array, shape (B, constraints)
        ρ ∂v/∂ρ for the sum power, then for each limit, and then for each demand.
    """

    value: Array
    X: Array
    T: list[Array]
    M: list[Array]
    level_derivatives: Array


def derivatives(reduced: Reduced, optimum: Optimum, s: Array) -> list[Derivatives]:
    """Return each scenario's derivatives. `s` is the scale 1 + ‖h‖² that the model used."""
    X = optimum.X
    gradients = [2 * X @ T @ M for T, M in zip(optimum.T, optimum.M)]
    root_s = np.sqrt(s)[:, None]
    if reduced.demands:
        # In the covariance form, h / √s stands in the first column of every T.
        by_h = sum(gradient[:, 1:, 0] for gradient in gradients) / root_s
    else:
        # In the single SDP, h is in the objective: 2 Re(hᴴy) / √s − hᴴΓh.
        Gamma_h = (X[:, 1:, 1:] @ reduced.h[..., None])[..., 0]
        by_h = 2 * (X[:, 1:, 0] / root_s - Gamma_h)

    # Go from v to bits. The reduced channels are Uᴴh and UᴴG, so U takes a gradient back.
    to_bits = 1 / (optimum.value * np.log(2))
    back = to_bits[:, None, None] * reduced.U
    by_h = (back @ by_h[..., None])[..., 0]
    by_G = []
    for gradient, Gk, combiner in zip(gradients, reduced.G, reduced.combiners):
        by_channel = gradient[:, 1:, 1 : 1 + Gk.shape[2]]
        if combiner is not None:
            by_channel = by_channel[..., :-1] @ H(combiner)
        by_G.append(back @ by_channel)

    by_log_level = to_bits[:, None] * optimum.level_derivatives
    by_P = by_log_level[:, 0] / reduced.batch.P
    scenarios = reduced.batch.scenarios
    by_limits = np.zeros((len(scenarios), len(scenarios[0].limits)))
    for column, l in enumerate(reduced.limit_numbers + reduced.demand_numbers, start=1):
        levels = [scenario.limits[l].rho for scenario in scenarios]
        by_limits[:, l] = by_log_level[:, column] / levels

    # The corner of an Eve's multiplier is her weight in the bound on the Eves' SINR.
    weights = np.column_stack([M[:, 0, 0].real for M in optimum.M])
    shares = weights / weights.sum(axis=1, keepdims=True)
    return [
        Derivatives(by_h[i], [stack[i] for stack in by_G], float(by_P[i]), by_limits[i], shares[i])
        for i in range(len(scenarios))
    ]
