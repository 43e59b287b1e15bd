"""SINRs and secrecy rates for stacks of designs, with known channels."""

import numpy as np

from srmlib._engine.matrices import H
from srmlib._support.checks import Array


def sinr(G: Array, w: Array, Sigma: Array) -> Array:
    """Return wᴴG (I + GᴴΣG)⁻¹ Gᴴw for stacks G (B, Nt, Ne), w (B, Nt) and Σ (B, Nt, Nt)."""
    received = H(G) @ w[..., None]
    noise_covariance = np.eye(G.shape[-1]) + H(G) @ Sigma @ G
    combiner = np.linalg.solve(noise_covariance, received)
    return (H(received) @ combiner).real[:, 0, 0]


def rate_from_sinrs(bob: Array, eve: Array) -> Array:
    """Return the rate (2) in bits from the SINRs of Bob and the best Eve, but at least 0."""
    nats = np.log1p(bob) - np.log1p(eve)
    return np.maximum(nats, 0) / np.log(2)
