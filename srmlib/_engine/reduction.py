"""Exact changes of coordinates that make a scenario small and well scaled, and the way back."""

import numpy as np

from srmlib._engine.accuracy import GAP_TOLERANCE
from srmlib._engine.batch import Batch
from srmlib._engine.evaluation.worst_case import batch_rates
from srmlib._engine.matrices import H, norm2, root
from srmlib._support.checks import Array
from srmlib.scenario import Design

AN_CHOICES = ("optimal", "nullspace", "none")
ZERO_RATE = 1e-12  # bits; a smaller rate is rounding, and its design is silence
ROUNDING = 1e-9  # bits added to each bound, for rounding outside the solver


class Reduced:
    """A batch in coordinates where P = 1, every ρ = 1, and h lies along the first axis.

    Directions that a limit with ρ = 0 bars are gone. With `span`, so are those that no receiver
    and no limit sees: power sent there is wasted, also in the worst case (see docs/solver.md).
    Without `rotate`, the antennas stay the axes, so that limits on them stay diagonal.

    Attributes:
        U: (B, Nt, n), the way back: w = U w' and Σ = U Σ' Uᴴ.
        h: (B, n).
        G: for each Eve, (B, n, Ne).
        F: for each limit, (B, n, rank) with Φ / ρ = F Fᴴ. The sum power is not among them.
        radii: (B, K).
        bob_radius: (B,).
    """

    def __init__(self, batch: Batch, span: bool = True, rotate: bool = True) -> None:
        self.batch = batch
        first = batch.scenarios[0]
        F = [
            np.array([s.limits[l]._F / np.sqrt(s.limits[l].rho) for s in batch.scenarios])
            for l, limit in enumerate(first.limits)
            if limit.rho > 0 and limit._F.size
        ]
        parts = [batch.h[..., None], *batch.G, *F]
        seen = np.concatenate(parts, axis=2)
        if first._allowed is not None:
            allowed = np.array([s._allowed for s in batch.scenarios])
            seen = H(allowed) @ seen
        if rotate:
            Q, R = np.linalg.qr(seen, mode="reduced" if span else "complete")
        else:
            Q, R = np.eye(seen.shape[1])[None], seen
        amplitude = np.sqrt(batch.P)[:, None, None]
        self.U = amplitude * (Q if first._allowed is None else allowed @ Q)
        parts = np.split(amplitude * R, np.cumsum([part.shape[2] for part in parts])[:-1], axis=2)
        self.h = parts[0][..., 0]
        self.G = [_few_antennas(Gk) for Gk in parts[1 : 1 + first.K]]
        self.F = parts[1 + first.K :]
        self.radii = amplitude[:, 0] * batch.radii
        self.bob_radius = amplitude[:, 0, 0] * batch.bob_radius
        self.n: int = self.h.shape[1]

    def coordinates(self, design: Design) -> tuple[Array, Array]:
        """Return w' and Σ' of a design for the first scenario."""
        back = np.linalg.pinv(self.U[0])
        return back @ design.w, back @ design.Sigma @ H(back)

    def first_an_axis(self, an: str) -> int:
        """Return the first axis that may carry AN; it is n if there is none."""
        return {"optimal": 0, "nullspace": 1, "none": self.n}[an]

    def designs(
        self, an: str, w: Array, Sigma: Array, bounds: Array | None = None, silence: bool = True
    ) -> list[Design]:
        """Make w' and Σ' exactly feasible, take them back, and evaluate what they achieve.

        With `silence`, a design of zero rate sends nothing.
        """
        first = self.first_an_axis(an)
        L = np.zeros((len(w), self.n, self.n - first), complex)
        L[:, first:] = root(Sigma[:, first:, first:])
        V = np.concatenate([w[..., None], L], axis=2)  # W + Σ = V Vᴴ
        loads = [np.ones(len(w)), *(norm2(X, (1, 2)) for X in [V, *(H(F) @ V for F in self.F)])]
        V = self.U @ V / np.sqrt(np.max(loads, axis=0))[:, None, None]
        w, Sigma = V[..., 0].copy(), V[..., 1:] @ H(V[..., 1:])
        Sigma = (Sigma + H(Sigma)) / 2
        rates = batch_rates(self.batch, w, Sigma)
        silent = silence & (rates < ZERO_RATE)
        w[silent], Sigma[silent], rates[silent] = 0, 0, 0
        if bounds is None:
            return list(map(Design, w, Sigma, rates.tolist()))
        accurate = (rates <= bounds) & (bounds <= rates + GAP_TOLERANCE)
        return list(map(Design, w, Sigma, rates.tolist(), bounds.tolist(), accurate.tolist()))


def _few_antennas(G: Array) -> Array:
    """Return an Eve who hears the same with at most n + 1 antennas.

    Beyond n, her antennas can be rotated to have no presumed channel. One such antenna is kept,
    because it still hears through the error.
    """
    B, n, Ne = G.shape
    if Ne <= n + 1:
        return G
    return np.concatenate([H(np.linalg.qr(H(G)).R), np.zeros((B, n, 1))], axis=2)
