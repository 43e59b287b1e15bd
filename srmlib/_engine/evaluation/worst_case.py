"""The worst-case rate (18a) of a given beamformer, without an SDP.

By Lemma 1, a receiver's highest SINR over ‖ΔG‖_F ≤ ε is the least value of

    f(t) = vᴴ M(t)⁻¹ v,     M(t) = [ (1 − t) I    0  ] + TᴴΣT,     T = [G, εI],     v = Tᴴw,
                                   [     0       t I ]

over the t ≥ 0 where M(t) is positive definite. Bob's lowest SINR is the greatest value of the same
f over the t < 0 where M(t) has exactly one positive eigenvalue.

pencil.py and error_search.py are two ways to find the best t. This file chooses between them.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srmlib._engine.batch import Batch, by_batch
from srmlib._engine.evaluation import pencil
from srmlib._engine.evaluation.arguments import beamformers, paired
from srmlib._engine.evaluation.error_search import WorstErrors, search_worst_errors
from srmlib._engine.evaluation.sinr import rate_from_sinrs, sinr
from srmlib._engine.matrices import H, root
from srmlib._support.checks import Array
from srmlib.scenario import Scenario

MAX_ANTENNAS_FOR_PENCIL = 64  # with more, an eigendecomposition for each Eve costs too much


def worst_case_rates(scenarios: list[Scenario], design: Any) -> list[float]:
    """Return (18a) for each scenario, from one design for all of them or one for each."""

    def evaluate(batch: Batch, pairs: Sequence[tuple[Array, Array]]) -> list[float]:
        w, Sigma = beamformers(pairs)
        return batch_rates(batch, w, Sigma).tolist()

    return by_batch(scenarios, evaluate, paired(scenarios, design))


def batch_rates(batch: Batch, w: Array, Sigma: Array) -> Array:
    """Return (18a) for each scenario of a batch. With no radius, that is (2)."""
    Nt = w.shape[1]
    if batch.radii.any() and Nt > MAX_ANTENNAS_FOR_PENCIL:
        eve = _best_eve_by_search(batch, w, Sigma)
    else:
        eve = _best_eve_by_pencil(batch, w, Sigma)
    return rate_from_sinrs(bob_sinr(batch, w, Sigma), eve)


def bob_sinr(batch: Batch, w: Array, Sigma: Array) -> Array:
    """Return Bob's lowest SINR within his radius, for each scenario of a batch."""
    if not batch.bob_radius.any():
        return sinr(batch.h[..., None], w, Sigma)
    return pencil.lowest_sinr(batch.h, batch.bob_radius, w, root(Sigma))


def worst_errors(G: Sequence[Array], radii: Array, w: Array, Sigma: Array) -> WorstErrors:
    """Return each Eve's highest SINR and the direction of her worst error, for one design."""
    # The search needs a diagonal Σ, so everything is rotated into the eigenvectors of Σ.
    powers, basis = np.linalg.eigh(Sigma)
    powers = np.maximum(powers, 0)
    w_rotated = H(basis) @ w

    sinrs = np.zeros(len(G))
    errors = np.zeros((len(G), len(w)), complex)
    for Ne in {Gk.shape[1] for Gk in G}:  # Eves with equally many antennas form one stack
        group = [k for k, Gk in enumerate(G) if Gk.shape[1] == Ne]
        side_by_side = H(basis) @ np.hstack([G[k] for k in group])
        G_rotated = np.array(np.hsplit(side_by_side, len(group)))
        found = search_worst_errors(G_rotated, radii[group], w_rotated, powers)
        sinrs[group] = found.sinrs
        errors[group] = found.errors
    return WorstErrors(sinrs, errors @ basis.T)  # each row is rotated back to the antennas


def _best_eve_by_search(batch: Batch, w: Array, Sigma: Array) -> Array:
    """Return the highest SINR of any Eve in each scenario, one scenario at a time."""
    highest = np.zeros(len(w))
    for b, scenario in enumerate(batch.scenarios):
        worst = worst_errors(scenario.G, batch.radii[b], w[b], Sigma[b])
        highest[b] = worst.sinrs.max()
    return highest


def _best_eve_by_pencil(batch: Batch, w: Array, Sigma: Array) -> Array:
    """Return the highest SINR of any Eve in each scenario, for all the scenarios at once."""
    if batch.radii.any():
        L = root(Sigma)  # only the Eves with a radius need this factor

    # Eves form one stack if they have equally many antennas, and all or none of them have a radius.
    groups: dict[tuple[int, bool], list[int]] = {}
    for k, (Gk, radius) in enumerate(zip(batch.G, batch.radii[0])):
        groups.setdefault((Gk.shape[2], radius > 0), []).append(k)

    highest = np.zeros(len(w))
    for (_, has_radius), group in groups.items():
        # The stack holds the group's first Eve in all B scenarios, then its second Eve, and so on.
        G = np.concatenate([batch.G[k] for k in group])
        scenario_of_row = np.tile(np.arange(len(w)), len(group))
        if has_radius:
            radii = batch.radii[:, group].T.ravel()
            sinrs = pencil.highest_sinr(G, radii, w[scenario_of_row], L[scenario_of_row])
        else:
            sinrs = sinr(G, w[scenario_of_row], Sigma[scenario_of_row])
        highest = np.maximum(highest, sinrs.reshape(len(group), -1).max(axis=0))
    return highest
