"""The design when Bob's channel has a radius too, by a sequence of safe SDPs.

Bob's part of the single SDP's objective is q = |a|² / b, with a = yᴴh and b = ξ + hᴴΓh. For any
complex number ℓ, the inequality q b ≤ |a|² follows from

    2 Re(ℓ* a) − q |ℓ|² − b ≥ 0,

and the two are equivalent if ℓ = a / q. Let Bob's channel be h + ε z with ‖z‖ ≤ 1, and let
ℓ = 1 + slopeᴴz. The S-lemma then turns the condition for all z into one matrix inequality.

The first SDP has a slope of zero. Each later one takes its slope from the last beam, so that the
last design stays feasible and the rate cannot fall.
"""

import dataclasses

import numpy as np

from srmlib._engine.accuracy import GAP_TOLERANCE
from srmlib._engine.batch import Batch
from srmlib._engine.matrices import norm2
from srmlib._engine.primal import driver
from srmlib._engine.primal.model import PrimalModel
from srmlib._engine.primal.program import Program, Term
from srmlib._engine.primal.solver import number_formats
from srmlib._engine.reduction import Reduced
from srmlib._support.checks import Array
from srmlib.scenario import Design

MAX_ROUNDS = 60  # a design that still improves after these is marked as inaccurate
MIN_GAIN = 1e-6  # bits; a round that gains less is the last
SLOPE_MARGIN = 1.001  # keeps the slope's norm below 1, which the starting point needs
_Q = 0  # the place of q in x


class _UncertainBobModel(PrimalModel):
    """The single SDP with the objective (α + q) / s, and one more constraint for Bob.

    The variable q is the corner of X. The S-lemma's multiplier τ is the last variable.

    Attributes
    ----------
    slope : array, shape (B, n)
        It defines ℓ = 1 + slopeᴴz, and its norm is below 1.
    """

    def __init__(self, reduced: Reduced, an: str) -> None:
        super().__init__(reduced, an, corner=True)
        self.tau = self.N
        self.N += 1
        self.slope = np.zeros_like(reduced.h)

    def _objective(self) -> Array:
        c = np.zeros((len(self.s), self.N))
        c[:, _Q] = 1 / self.s
        c[:, self.alpha] = 1 / self.s
        return c

    def _starting_point(self) -> Array:
        x = super()._starting_point()
        # Shrink Γ, so that little AN reaches Bob through his error.
        leak = self.reduced.n * self.reduced.bob_radius**2
        x[:, self.Gamma] /= 1 + leak[:, None]
        # ξ and Γ now subtract less than 2 from Bob's block, and these q and τ add at least 4.
        room = 1 - norm2(self.slope)
        x[:, self.tau] = 16 / room
        x[:, _Q] = -2 * self.s * x[:, self.tau] / room
        # All variables but α may shrink together. That brings the objective to about −1, which
        # suits the iteration's starting value μ = 1.
        x *= room[:, None] ** 2 / 32
        x[:, self.alpha] = 0.5
        return x

    def _x_limits(self) -> Array:
        """Here the limits only decide when the iteration stops. No upper bound is reported."""
        limits = super()._x_limits()
        limits[:, _Q, 2] = self.s
        limits[:, self.tau, 2] = 1
        return limits

    def _add_constraints(self, program: Program) -> None:
        """Add Bob's constraint to those of the single SDP.

        As a quadratic form in (1, z), and with the S-lemma's multiplier, its matrix is

            −Tᴴ X T + [ −ξ − τ   0  ]        where   T = [ −1/√s   −slopeᴴ/√s ]
                      [ 0        τI ],                   [ h       εI         ].
        """
        super()._add_constraints(program)
        n = self.reduced.n
        T = np.zeros((len(self.s), n + 1, n + 1), complex)
        T[:, 0, 0] = 1
        T[:, 0, 1:] = self.slope.conj()
        T[:, 0] /= -np.sqrt(self.s)[:, None]
        T[:, 1:, 0] = self.reduced.h
        T[:, 1:, 1:] = self.reduced.bob_radius[:, None, None] * np.eye(n)
        terms = [Term(self.xi, D=[-1] + [0] * n), Term(self.tau, D=[-1] + [1] * n)]
        program.add_block(T, range(self.Gamma.stop), terms, sign=-1)
        program.add_scalar(self.tau)  # τ ≥ 0

    def fit_slope(self, w: Array) -> None:
        """Make ℓ proportional to wᴴ(h + ε z), as far as a slope of norm below 1 allows."""
        amplitude = (self.reduced.h.conj() * w).sum(1)  # hᴴw
        error_gain = self.reduced.bob_radius[:, None] * w
        smallest = SLOPE_MARGIN * np.sqrt(norm2(error_gain)) + 1e-300  # never zero
        magnitude = np.maximum(abs(amplitude), smallest)
        self.slope = error_gain / (magnitude * np.exp(1j * np.angle(amplitude)))[:, None]


def solve_with_uncertain_bob(batch: Batch, an: str) -> list[Design]:
    """Solve one safe SDP after another, until each scenario's rate has settled."""
    reduced = Reduced(batch)
    model = _UncertainBobModel(reduced, an)
    B = len(model.s)
    best_x = np.zeros((B, model.N))
    log_values = np.full(B, -np.inf)  # log2 of the best objective; the rate is log2 s higher
    accurate = np.ones(B, bool)
    improving = np.arange(B)

    for _ in range(MAX_ROUNDS):
        program = model.program()
        previous = log_values.copy()

        # A more precise number format repeats the problems that the one before it left unsolved.
        unsolved = improving
        for number_format in number_formats(reduced, an):
            if not unsolved.size:
                break
            result = driver.solve_program(program, number_format, unsolved)
            is_better = np.log2(result.value) > log_values[unsolved]
            best_x[unsolved[is_better]] = result.x[is_better]
            log_values[unsolved[is_better]] = np.log2(result.value[is_better])
            gaps = np.log2(result.bound) - log_values[unsolved]
            unsolved = unsolved[gaps > GAP_TOLERANCE]
        accurate[improving] = True
        accurate[unsolved] = False

        gains = log_values[improving] - previous[improving]
        improving = improving[gains > MIN_GAIN]
        if not improving.size:
            break
        w, _ = model.signal_and_noise(best_x)
        model.fit_slope(w)
    accurate[improving] = False

    # The evaluated rate must also confirm the rate that the last SDP guarantees.
    w, Sigma = model.signal_and_noise(best_x)
    designs = reduced.designs(an, w, Sigma)
    rates = np.array([design.rate for design in designs])
    accurate &= rates >= log_values + np.log2(model.s) - GAP_TOLERANCE
    return [dataclasses.replace(design, accurate=bool(ok)) for design, ok in zip(designs, accurate)]
