"""The worst-case rate (18a) of a given beamformer, without an SDP.

By Lemma 1, a receiver's highest SINR over ‖ΔG‖_F ≤ ε is the least value over t ≥ 0 of

    f(t) = vᴴ M(t)⁻¹ v,   M(t) = diag((1 − t) I, t I) + TᴴΣT,   T = [G, εI],   v = Tᴴw,

where M(t) is positive definite. One eigendecomposition turns f into Σ_i c_i / (1 + (t − ½) λ_i).
Bob's lowest SINR is the greatest value of the same f over the t < 0 where M(t) has exactly one
positive eigenvalue.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srmlib._engine.batch import Batch, by_batch
from srmlib._engine.evaluation.arguments import beamformers, paired
from srmlib._engine.evaluation.sinr import rate_from_sinrs, sinr
from srmlib._engine.matrices import H, norm2, root
from srmlib._support.checks import Array
from srmlib.scenario import Scenario

BISECTIONS = 56  # down to the rounding of the range's ends, where the minimum may lie
MAX_FOR_PENCIL = 64  # antennas; with more, an eigendecomposition for each Eve costs too much


def _pencil(G: Array, radius: Array, w: Array, L: Array) -> tuple[Array, Array]:
    """Return the ascending λ_i and their c_i, for Σ = L Lᴴ."""
    B, Nt, Ne = G.shape
    T = np.concatenate([G, radius[:, None, None] * np.eye(Nt)], axis=2)
    # M(½) = RᴴR, by QR: forming TᴴΣT would round the noise away under very strong AN.
    half = np.broadcast_to(np.sqrt(0.5) * np.eye(Ne + Nt), (B, Ne + Nt, Ne + Nt))
    inverse = np.linalg.inv(np.linalg.qr(np.concatenate([H(L) @ T, half], axis=1), mode="r"))
    signs = np.repeat([-1.0, 1.0], [Ne, Nt])
    values, vectors = np.linalg.eigh(H(inverse) * signs @ inverse)
    return values, norm2(w.conj()[:, None] @ T @ inverse @ vectors, axis=1)


def _turning_value(values: Array, c: Array, low: Array, high: Array) -> Array:
    """Return the least value of the convex Σ_i c_i / (1 + u λ_i) for u from `low` to `high`."""
    values, c = np.ascontiguousarray(values.T), np.ascontiguousarray(c.T)
    weights = c * values
    step = (high - low) / 2
    shift = low + step
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(BISECTIONS):
            step = step / 2
            shift = shift + np.copysign(step, (weights / (1 + shift * values) ** 2).sum(0))
    shift = np.clip(shift, low + 1e-14 * np.abs(low), high - 1e-14 * np.abs(high))  # off the poles
    return (c / (1 + shift * values)).sum(0)


def _highest_sinr(G: Array, radius: Array, w: Array, L: Array) -> Array:
    values, c = _pencil(G, radius, w, L)
    low = -1 / np.maximum(values[:, -1], 2)
    high = -1 / np.minimum(values[:, 0], -1e-18)
    return _turning_value(values, c, low, high)


def _highest_by_search(G: Array, radius: Array, w: Array, powers: Array) -> tuple[Array, Array]:
    """Return each Eve's highest SINR and the direction of her worst error, for Σ = diag(powers).

    That makes the errors' block E of M(t) diagonal. Eliminating it leaves a matrix N of order Ne,
    so a bisection on the sign of f′ costs far less than a pencil when Nt is large.
    """
    spread = radius[:, None] ** 2 * powers

    def at(t: Array) -> tuple[Array, Array, Array]:
        E = t[:, None] + spread
        share = t[:, None] / E
        R = np.linalg.qr(np.sqrt(share * powers)[..., None] * G, mode="r")
        _, heard, VH = np.linalg.svd(R)  # forming RᴴR would round the noise away
        N = 1 - t[:, None] + np.pad(heard, [(0, 0), (0, G.shape[2] - heard.shape[1])]) ** 2
        q = np.einsum("kij,knj,kn->ki", VH, G.conj(), share * w, optimize=False)
        u = q / np.where(N > 0, N, 1)
        error = (
            radius[:, None]
            / E
            * (w - powers * np.einsum("knj,kj->kn", G, np.einsum("kij,ki->kj", VH.conj(), u)))
        )
        f = radius**2 * (abs(w) ** 2 / E).sum(1) + (q.conj() * u).real.sum(1)
        return f, error, (N > 0).all(1) & (norm2(u) < norm2(error))

    low, high = np.full(len(G), 1e-30), 1 + norm2(G, (1, 2)) * powers.max()
    for _ in range(BISECTIONS):
        middle = np.sqrt(low * high)
        falling = at(middle)[2]
        low, high = np.where(falling, middle, low), np.where(falling, high, middle)
    return at(low)[:2]


def worst_errors(G: Sequence[Array], radii: Array, w: Array, Sigma: Array) -> tuple[Array, Array]:
    """Return the same for the Eves of one design, whatever their sizes and whatever Σ."""
    powers, basis = np.linalg.eigh(Sigma)
    sinrs, errors = np.zeros(len(G)), np.zeros((len(G), len(w)), complex)
    for Ne in {Gk.shape[1] for Gk in G}:
        alike = [k for k, Gk in enumerate(G) if Gk.shape[1] == Ne]
        turned = np.array(np.hsplit(H(basis) @ np.hstack([G[k] for k in alike]), len(alike)))
        found = _highest_by_search(turned, radii[alike], H(basis) @ w, np.maximum(powers, 0))
        sinrs[alike], errors[alike] = found
    return sinrs, errors @ basis.T


def bob_sinr(batch: Batch, w: Array, Sigma: Array) -> Array:
    """Return Bob's lowest SINR within his radius, for each scenario of a batch."""
    if not batch.bob_radius.any():
        return sinr(batch.h[..., None], w, Sigma)
    values, c = _pencil(batch.h[..., None], batch.bob_radius, w, root(Sigma))
    values[:, 0], values[:, 1:] = np.minimum(values[:, 0], -1e-18), np.maximum(values[:, 1:], 1e-18)
    # With p = 1 / (½ − t), f is Σ_i c_i − Σ_i c_i / (1 − p / λ_i), which is concave up to a pole.
    return np.maximum(c.sum(1) - _turning_value(-1 / values, c, np.zeros(len(c)), values[:, 1]), 0)


def batch_rates(batch: Batch, w: Array, Sigma: Array) -> Array:
    """Return (18a) for each scenario of a batch. With no radius, that is (2)."""
    if batch.radii.any() and w.shape[1] > MAX_FOR_PENCIL:
        each = zip(batch.scenarios, batch.radii, w, Sigma)
        eve = np.array([worst_errors(s.G, *rest)[0].max() for s, *rest in each])
        return rate_from_sinrs(bob_sinr(batch, w, Sigma), eve)
    L = root(Sigma) if batch.radii.any() else Sigma
    kinds = [(Gk.shape[2], radius > 0) for Gk, radius in zip(batch.G, batch.radii[0])]
    eve = np.zeros(len(w))
    for Ne, uncertain in set(kinds):  # like Eves go through the linear algebra together
        alike = [k for k, kind in enumerate(kinds) if kind == (Ne, uncertain)]
        G = np.concatenate([batch.G[k] for k in alike])
        rows = np.tile(np.arange(len(w)), len(alike))
        if uncertain:
            sinrs = _highest_sinr(G, batch.radii[:, alike].T.ravel(), w[rows], L[rows])
        else:
            sinrs = sinr(G, w[rows], Sigma[rows])
        eve = np.maximum(eve, sinrs.reshape(len(alike), -1).max(0))
    return rate_from_sinrs(bob_sinr(batch, w, Sigma), eve)


def worst_case_rates(scenarios: list[Scenario], design: Any) -> list[float]:
    """Return (18a) for each scenario, from one design for all of them or one for each."""

    def evaluate(batch: Batch, pairs: Sequence[tuple[Array, Array]]) -> list[float]:
        return batch_rates(batch, *beamformers(pairs)).tolist()

    return by_batch(scenarios, evaluate, paired(scenarios, design))
