"""A receiver's worst SINR from one eigendecomposition. worst_case.py defines f(t) and M(t).

The matrix M(t) = M(½) + (t − ½) J is a matrix pencil, with J = diag(−I, I). Let M(½) = RᴴR, and let
R⁻ᴴ J R⁻¹ have the eigenvalues λ_i and the eigenvectors x_i. Then

    f(t) = Σ_i c_i / (1 + (t − ½) λ_i),     where c_i = |vᴴ R⁻¹ x_i|².

Each function takes stacks: G (B, Nt, Ne), radius (B,), w (B, Nt), and L (B, Nt, Nt) with Σ = L Lᴴ.
"""

from typing import NamedTuple

import numpy as np

from srmlib._engine.matrices import H, norm2
from srmlib._support.checks import Array

BISECTIONS = 56  # down to the rounding of the range's ends, where the minimum may lie
POLE_DISTANCE = 1e-14  # relative; f is evaluated no nearer to an end, which may be a pole
MIN_EIGENVALUE = 1e-18  # in magnitude; rounding must not make an eigenvalue zero or flip its sign


class Pencil(NamedTuple):
    """The ascending eigenvalues λ_i and the numerators c_i of f, each of shape (B, Ne + Nt)."""

    eigenvalues: Array
    numerators: Array


def highest_sinr(G: Array, radius: Array, w: Array, L: Array) -> Array:
    """Return an Eve's highest SINR over the errors within the radius."""
    eigenvalues, numerators = _decompose(G, radius, w, L)
    # The range of t − ½ starts at −½, where t = 0. Only rounding can make an eigenvalue exceed 2.
    low = -1 / np.maximum(eigenvalues[:, -1], 2)
    # The range ends where M(t) stops being positive definite, at the pole of the least eigenvalue.
    high = -1 / np.minimum(eigenvalues[:, 0], -MIN_EIGENVALUE)
    return _minimum_of_fractions(numerators, eigenvalues, low, high)


def lowest_sinr(h: Array, radius: Array, w: Array, L: Array) -> Array:
    """Return Bob's lowest SINR over the errors within the radius, for h of shape (B, Nt)."""
    eigenvalues, numerators = _decompose(h[..., None], radius, w, L)
    # Bob has one antenna, so J has exactly one negative eigenvalue, and so has R⁻ᴴ J R⁻¹.
    eigenvalues[:, 0] = np.minimum(eigenvalues[:, 0], -MIN_EIGENVALUE)
    eigenvalues[:, 1:] = np.maximum(eigenvalues[:, 1:], MIN_EIGENVALUE)

    # With p = 1 / (½ − t), f is Σ_i c_i − Σ_i c_i / (1 − p / λ_i). The second sum is convex from
    # p = 0 up to its first pole, which is the least positive eigenvalue.
    low = np.zeros(len(numerators))
    high = eigenvalues[:, 1]
    second_sum = _minimum_of_fractions(numerators, -1 / eigenvalues, low, high)
    return np.maximum(numerators.sum(axis=1) - second_sum, 0)


def _decompose(G: Array, radius: Array, w: Array, L: Array) -> Pencil:
    """Return the λ_i and the c_i of f."""
    B, Nt, Ne = G.shape
    order = Ne + Nt
    T = np.concatenate([G, radius[:, None, None] * np.eye(Nt)], axis=2)

    # Forming M(½) = TᴴΣT + ½ I would round the noise away under very strong AN. So R comes from
    # the QR decomposition of   [ LᴴT  ]
    #                           [ √½ I ].
    noise_factor = np.broadcast_to(np.sqrt(0.5) * np.eye(order), (B, order, order))
    R = np.linalg.qr(np.concatenate([H(L) @ T, noise_factor], axis=1), mode="r")
    R_inverse = np.linalg.inv(R)

    diagonal_of_J = np.repeat([-1.0, 1.0], [Ne, Nt])
    eigenvalues, eigenvectors = np.linalg.eigh((H(R_inverse) * diagonal_of_J) @ R_inverse)
    vH = w.conj()[:, None] @ T
    numerators = norm2(vH @ R_inverse @ eigenvectors, axis=1)
    return Pencil(eigenvalues, numerators)


def _minimum_of_fractions(c: Array, slopes: Array, low: Array, high: Array) -> Array:
    """Return the least value of the convex sum Σ_i c_i / (1 + u slopes_i) for low ≤ u ≤ high."""
    # With the terms along the first axis, NumPy adds whole rows at a time, which is faster.
    slopes = np.ascontiguousarray(slopes.T)
    c = np.ascontiguousarray(c.T)
    weights = c * slopes

    # Bisect on the sign of the derivative, which is −Σ_i c_i slopes_i / (1 + u slopes_i)².
    step = (high - low) / 2
    u = low + step
    with np.errstate(divide="ignore", invalid="ignore"):
        for _ in range(BISECTIONS):
            step = step / 2
            descent = (weights / (1 + u * slopes) ** 2).sum(axis=0)
            u = u + np.copysign(step, descent)

    u = np.clip(u, low + POLE_DISTANCE * np.abs(low), high - POLE_DISTANCE * np.abs(high))
    return (c / (1 + u * slopes)).sum(axis=0)
