"""SINRs and secrecy rates for stacks of designs."""

import numpy as np

from srmlib._engine.matrices import H
from srmlib._support.checks import Array


def sinr(G: Array, w: Array, Sigma: Array) -> Array:
    """Return wᴴG (I + GᴴΣG)⁻¹ Gᴴw for stacks G (B, Nt, Ne), w (B, Nt) and Σ (B, Nt, Nt)."""
    received = H(G) @ w[..., None]
    noise = np.eye(G.shape[-1]) + H(G) @ Sigma @ G
    return (H(received) @ np.linalg.solve(noise, received)).real[:, 0, 0]


def rate_from_sinrs(bob: Array, eve: Array) -> Array:
    """Return (2) in bits from the SINRs of Bob and the best Eve; below zero counts as zero."""
    return np.maximum(np.log1p(bob) - np.log1p(eve), 0) / np.log(2)
