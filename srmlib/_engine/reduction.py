"""Exact changes of coordinates that make a scenario small and well scaled, and the way back.

docs/solver.md, under "Exact reductions", shows why none of them changes the optimal rate.
"""

import numpy as np

from srmlib._engine.accuracy import GAP_TOLERANCE
from srmlib._engine.batch import Batch
from srmlib._engine.evaluation.worst_case import batch_rates
from srmlib._engine.matrices import H, norm2, root
from srmlib._support.checks import Array
from srmlib.scenario import Design

AN_CHOICES = ("optimal", "nullspace", "none")
ZERO_RATE = 1e-12  # bits; a smaller rate is rounding, and its design sends nothing
ROUNDING = 1e-9  # bits that are added to each upper bound, for rounding outside the solver


class Reduced:
    """A batch of B scenarios in coordinates where P = 1, every ρ = 1, and h is on the first axis.

    The directions that a limit with ρ = 0 forbids are removed.

    Parameters
    ----------
    batch : Batch
        The scenarios.
    span : bool
        Whether to remove also the directions that no receiver and no limit sees.
    rotate : bool
        If False, the antennas stay the axes, so that limits on them stay diagonal. Then h is not on
        the first axis, and `span` has no effect.

    Attributes
    ----------
    n : int
        The number of dimensions that remain.
    U : array, shape (B, Nt, n)
        The way back: w = U w' and Σ = U Σ' Uᴴ, where the prime marks reduced coordinates.
    h : array, shape (B, n)
    G : list of K arrays, shapes (B, n, Ne_k)
    F : list of arrays, shapes (B, n, rank)
        For each limit with ρ > 0, a factor of Φ / ρ = F Fᴴ. The sum power is not among them.
    radii : array, shape (B, K)
    bob_radius : array, shape (B,)
    """

    def __init__(self, batch: Batch, span: bool = True, rotate: bool = True) -> None:
        self.batch = batch
        K = len(batch.G)

        # Put all columns that see the transmitted signal side by side: [h, G_1, …, F_1, …].
        parts = [batch.h[..., None], *batch.G, *_limit_factors(batch)]
        columns = np.concatenate(parts, axis=2)

        # Keep only the directions that the limits with ρ = 0 allow.
        allowed = None
        if batch.scenarios[0]._allowed is not None:
            allowed = np.array([scenario._allowed for scenario in batch.scenarios])
            columns = H(allowed) @ columns

        # With columns = Q R, the new axes are the columns of Q, and R holds the new coordinates.
        # R is upper triangular, so its first column, which is h, has only one nonzero entry.
        if rotate:
            Q, R = np.linalg.qr(columns, mode="reduced" if span else "complete")
        else:
            Q = np.eye(columns.shape[1])[None]
            R = columns
        if allowed is not None:
            Q = allowed @ Q

        # Measure power in units of P. The channels and the radii then grow by √P.
        amplitude = np.sqrt(batch.P)[:, None, None]
        self.U = amplitude * Q
        self.radii = amplitude[:, 0] * batch.radii
        self.bob_radius = amplitude[:, 0, 0] * batch.bob_radius

        ends = np.cumsum([part.shape[2] for part in parts])
        parts = np.split(amplitude * R, ends[:-1], axis=2)
        self.h = parts[0][..., 0]
        self.G = [_without_spare_antennas(Gk) for Gk in parts[1 : 1 + K]]
        self.F = parts[1 + K :]
        self.n: int = self.h.shape[1]

    def coordinates(self, design: Design) -> tuple[Array, Array]:
        """Return w' and Σ' of a design for the first scenario."""
        inverse = np.linalg.pinv(self.U[0])
        return inverse @ design.w, inverse @ design.Sigma @ H(inverse)

    def first_an_axis(self, an: str) -> int:
        """Return the first axis that may carry AN. Axis 0 is Bob's, and n means no axis at all."""
        return {"optimal": 0, "nullspace": 1, "none": self.n}[an]

    def designs(
        self, an: str, w: Array, Sigma: Array, bounds: Array | None = None, silence: bool = True
    ) -> list[Design]:
        """Turn a solver's w' and Σ' into exactly feasible designs, and evaluate their rates.

        With `silence`, a design whose rate is zero sends nothing.
        """
        # Write Σ' = L Lᴴ, which removes any negative eigenvalue. Then W' + Σ' = V Vᴴ.
        first = self.first_an_axis(an)
        L = np.zeros((len(w), self.n, self.n - first), complex)
        L[:, first:] = root(Sigma[:, first:, first:])
        V = np.concatenate([w[..., None], L], axis=2)

        # Scale the design down if rounding has taken it over the sum power or over a limit.
        excess = np.maximum(norm2(V, axis=(1, 2)), 1)
        for F in self.F:
            excess = np.maximum(excess, norm2(H(F) @ V, axis=(1, 2)))
        V = self.U @ V / np.sqrt(excess)[:, None, None]

        w = V[..., 0].copy()
        Sigma = V[..., 1:] @ H(V[..., 1:])
        Sigma = (Sigma + H(Sigma)) / 2
        rates = batch_rates(self.batch, w, Sigma)
        if silence:
            silent = rates < ZERO_RATE
            w[silent] = 0
            Sigma[silent] = 0
            rates[silent] = 0

        if bounds is None:
            return list(map(Design, w, Sigma, rates.tolist()))
        accurate = (rates <= bounds) & (bounds <= rates + GAP_TOLERANCE)
        return list(map(Design, w, Sigma, rates.tolist(), bounds.tolist(), accurate.tolist()))


def _limit_factors(batch: Batch) -> list[Array]:
    """Return, for each limit with ρ > 0 and Φ ≠ 0, the stack of factors F with Φ / ρ = F Fᴴ."""
    stacks = []
    for l, first in enumerate(batch.scenarios[0].limits):
        if first.rho > 0 and first._F.size:
            limits = [scenario.limits[l] for scenario in batch.scenarios]
            stacks.append(np.array([limit._F / np.sqrt(limit.rho) for limit in limits]))
    return stacks


def _without_spare_antennas(G: Array) -> Array:
    """Return an Eve who learns as much as this one, and has at most n + 1 antennas.

    If she has more than n antennas, she can combine them so that only n have a nonzero estimated
    channel. One of the others is kept, because it still receives through the channel error.
    """
    B, n, Ne = G.shape
    if Ne <= n + 1:
        return G
    combined = H(np.linalg.qr(H(G)).R)
    return np.concatenate([combined, np.zeros((B, n, 1))], axis=2)
