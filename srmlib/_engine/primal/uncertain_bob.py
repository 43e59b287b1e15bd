"""The design when Bob's channel lies in a ball too, by a sequence of safe SDPs.

Bob's part of 2^R is q = |a|² / b, with a = yᴴh and b = ξ + hᴴΓh. For any ℓ, q b ≤ |a|² follows from

    2 Re(ℓ* a) − q |ℓ|² − b ≥ 0,

and the two agree if ℓ = a / q. With ℓ affine in the error, the S-lemma makes that one block for the
whole ball. The first SDP has ℓ = 1. Each later one takes ℓ from the last y, so it cannot do worse.
"""

import dataclasses

import numpy as np

from srmlib._engine.accuracy import GAP_TOLERANCE
from srmlib._engine.batch import Batch
from srmlib._engine.matrices import norm2
from srmlib._engine.primal import iteration
from srmlib._engine.primal.model import PrimalModel
from srmlib._engine.primal.program import Program, Term
from srmlib._engine.primal.solver import number_formats
from srmlib._engine.reduction import Reduced
from srmlib._support.checks import Array
from srmlib.scenario import Design

MAX_ROUNDS = 60
LEAST_GAIN = 1e-6  # bits; a round that gains less is the last


class _SafeModel(PrimalModel):
    """The single SDP with Bob's block. q is the corner of X, and τ the last variable.

    Attributes:
        tilt: (B, n), of norm below 1. For h = h̄ + ε_b z, ℓ is 1 + tiltᴴz.
    """

    def __init__(self, reduced: Reduced, an: str) -> None:
        super().__init__(reduced, an, corner=True)
        self.tau, self.N = self.N, self.N + 1
        self.tilt = np.zeros_like(reduced.h)

    def _objective(self) -> Array:
        c = np.zeros((len(self.s), self.N))
        c[:, 0] = c[:, self.alpha] = 1 / self.s
        return c

    def _sizes(self) -> tuple[Array, Array]:
        """As for `PrimalModel`. The reach only tells when to stop here, and proves nothing."""
        x, reach = super()._sizes()
        leak = self.reduced.n * self.reduced.bob_radius**2
        x[:, self.Gamma.start : self.Gamma.stop] /= 1 + leak[:, None]
        # ξ and Γ take less than 2 from the block, and these q and τ give it at least 4.
        room = 1 - norm2(self.tilt)
        x[:, self.tau] = 16 / room
        x[:, 0] = -2 * self.s * x[:, self.tau] / room
        # All but α may shrink together, to bring the objective to −1 as the dual start assumes.
        x *= room[:, None] ** 2 / 32
        x[:, self.alpha] = 0.5
        reach[:, 0], reach[:, self.tau, 2] = np.outer(self.s, [0, 0, 1]), 1
        return x, reach

    def _add_constraints(self, program: Program) -> None:
        super()._add_constraints(program)
        n = self.reduced.n
        T = np.zeros((len(self.s), n + 1, n + 1), complex)
        T[:, 0, 0], T[:, 0, 1:] = 1, self.tilt.conj()
        T[:, 0] /= -np.sqrt(self.s)[:, None]
        T[:, 1:, 0] = self.reduced.h
        T[:, 1:, 1:] = self.reduced.bob_radius[:, None, None] * np.eye(n)
        terms = [Term(self.xi, [-1] + [0] * n), Term(self.tau, [-1] + [1] * n)]
        program.add(T, range(self.Gamma.stop), terms, sign=-1)
        self._add_nonnegative(program, self.tau)

    def aim(self, w: Array) -> None:
        """Make ℓ proportional to wᴴh, as far as a tilt of norm below 1 allows."""
        nominal, spread = (self.reduced.h.conj() * w).sum(1), self.reduced.bob_radius[:, None] * w
        size = np.maximum(abs(nominal), 1.001 * np.sqrt(norm2(spread)) + 1e-300)
        self.tilt = spread / (size * np.exp(1j * np.angle(nominal)))[:, None]


def solve_with_uncertain_bob(batch: Batch, an: str) -> list[Design]:
    """Refine each design until its rate settles. A later kind solves what an earlier one missed."""
    reduced = Reduced(batch)
    kinds = number_formats(reduced, an)
    model = _SafeModel(reduced, an)
    B = len(model.s)
    best, rates = np.zeros((B, model.N)), np.full(B, -np.inf)
    going, converged = np.arange(B), np.ones(B, bool)
    for _ in range(MAX_ROUNDS):
        program, before, missed = model.program(), rates.copy(), going
        for kind in kinds:
            if missed.size:
                value, bound, x, _ = iteration.solve_program(program, kind, missed)
                better = np.log2(value) > rates[missed]
                best[missed[better]], rates[missed[better]] = x[better], np.log2(value[better])
                missed = missed[np.log2(bound) - rates[missed] > GAP_TOLERANCE]
        converged[going], converged[missed] = True, False
        going = going[rates[going] - before[going] > LEAST_GAIN]
        if not going.size:
            break
        model.aim(model.signal_and_noise(best)[0])
    converged[going] = False
    designs = reduced.designs(an, *model.signal_and_noise(best))
    converged &= [design.rate for design in designs] >= rates + np.log2(model.s) - GAP_TOLERANCE
    return [dataclasses.replace(d, accurate=bool(ok)) for d, ok in zip(designs, converged)]
