"""Rates at the presumed channels: (2) and (3)."""

from typing import Any

import numpy as np

from .._batch import H, one_or_many, one_scenario
from .._checks import Array
from .._scenario import Scenario
from .arguments import paired, signal_and_noise


def sinr(G: Array, w: Array, Sigma: Array) -> Array:
    """Return wᴴG (I + GᴴΣG)⁻¹ Gᴴw for stacks G (B, Nt, Ne), w (B, Nt) and Σ (B, Nt, Nt)."""
    v = H(G) @ w[..., None]
    noise = np.eye(G.shape[-1]) + H(G) @ Sigma @ G
    return (H(v) @ np.linalg.solve(noise, v)).real[:, 0, 0]


def rate_from_sinrs(bob: Array, eve: Array) -> Array:
    """Return (2) in bits from the SINRs of Bob and the best Eve; below zero counts as zero."""
    return np.maximum(np.log1p(bob) - np.log1p(eve), 0) / np.log(2)


def _information(G: Array, signal: Array, Sigma: Array) -> float:
    if signal.ndim == 1:
        return float(np.log1p(sinr(G[None], signal[None], Sigma[None])[0]) / np.log(2))
    noise = np.eye(G.shape[1]) + H(G) @ Sigma @ G
    nats = np.linalg.slogdet(noise + H(G) @ signal @ G)[1] - np.linalg.slogdet(noise)[1]
    return float(nats / np.log(2))


def _informations(scenario: Scenario, signal: Array, Sigma: Array) -> tuple[float, Array]:
    Cb = _information(scenario.h[:, None], signal, Sigma)
    return Cb, np.array([_information(Gk, signal, Sigma) for Gk in scenario.G])


def mutual_information(scenario: Scenario, design: Any) -> tuple[float, Array]:
    """Return Bob's C_b of (3a) and the array of the Eves' C_e,k of (3b), in bits.

    Args:
        scenario: its channels are taken as they are; its radii play no part.
        design: a `Design`, a pair (w, Σ), or a pair (W, Σ) with W of any rank. It must be
            finite and PSD, but for a solver's rounding; one that exceeds a limit gets a warning.
            At Nt = 1, a 1×1 matrix that is real and not negative is W.
    """
    return _informations(scenario, *signal_and_noise(one_scenario(scenario), design))


@one_or_many
def secrecy_rate(scenario: list[Scenario], design: Any) -> list[float]:
    """Return (2), max(0, C_b − max_k C_e,k), at the presumed channels, in bits.

    Args:
        scenario: one, or a list, which gives a list of rates.
        design: as for `mutual_information`; with a list, one for all scenarios or one for each.
    """
    informations = [_informations(s, *pair) for s, pair in zip(scenario, paired(scenario, design))]
    return [max(0.0, float(Cb - Ce.max())) for Cb, Ce in informations]
