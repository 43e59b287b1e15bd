"""What the CVXPY models share: reduced data, well-scaled variables, and judging a solution."""

import dataclasses
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from srmlib._engine import accuracy
from srmlib._engine.batch import Batch, one_scenario
from srmlib._engine.matrices import H
from srmlib._engine.reduction import AN_CHOICES, Reduced
from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib.scenario import AccuracyWarning, Design, Scenario

TOLERANCE = 1e-3  # bits by which a design's rate may differ from the solver's objective
MAX_ENTRIES = 2e7  # of the solver's dense matrices, for which it then needs about 2 GB


class Scaling(NamedTuple):
    """A guess at the size of a solution. A general solver is accurate only where it is right.

    Attributes:
        dodged: 1 if the design sends the Eves no more than their own noise, 0 if it sends them
            as much as anyone; between, the geometric mean.
        jammed: 1 to measure an Eve's inequality against her AN, 0 against her own noise.
    """

    dodged: float
    jammed: float


SCALINGS = [Scaling(0, 0.5), Scaling(1, 1), Scaling(0.5, 1), Scaling(0, 0), Scaling(0, 1)]


def real(x: cp.Expression) -> cp.Expression:
    """Return Re x. CVXPY's own `real` fails in a problem that happens to have no complex data."""
    return cp.real(x) if x.is_complex() else x


def gram_power(A: Array, exponent: float) -> Array:
    """Return (I + A Aᴴ) to a power, without forming A Aᴴ, which would round I away."""
    U, values, _ = np.linalg.svd(np.hstack([np.eye(len(A)), A]), full_matrices=False)
    return U * values ** (2 * exponent) @ H(U)


class Covariance:
    """The matrix B X Bᴴ, for a basis B and a new Hermitian variable X.

    Attributes:
        cone: the constraints that make it PSD.
        matrix: the matrix itself.
    """

    def __init__(self, basis: Array) -> None:
        self._basis, rank = basis, basis.shape[1]
        self._X = cp.Variable((rank, rank), hermitian=rank > 1) if rank else None
        self.cone = [] if self._X is None else [self._X >> 0]
        self.matrix = self.through(np.eye(len(basis)))

    def through(self, T: Array) -> cp.Expression:
        """Return Tᴴ B X Bᴴ T. Each nested complex product would double CVXPY's set-up time."""
        A = H(T) @ self._basis
        return cp.Constant(np.zeros((len(A), len(A)))) if self._X is None else A @ self._X @ H(A)


class CvxModel:
    """One scenario in reduced coordinates (see `Reduced`)."""

    def __init__(self, scenario: Scenario, an: str, span: bool) -> None:
        if one_scenario(scenario).epsilon_bob:
            raise ValueError(
                "epsilon_bob must be 0 for the CVXPY methods and a subject_to that binds"
            )
        self._reduced = reduced = Reduced(Batch([scenario]), span)
        self._an, self._n = check.option("an", an, AN_CHOICES), reduced.n
        self._h = reduced.h[0]
        self._s = 1 + abs(self._h[0]) ** 2  # 2^R cannot exceed it
        self._F = [np.eye(self._n), *(F[0] for F in reduced.F)]
        self._eves = [(Gk[0], radius) for Gk, radius in zip(reduced.G, reduced.radii[0])]
        self._strong = any(np.linalg.norm(G) > 1e3 for G, _ in self._eves)  # an Eve above 60 dB
        likely = 1 if an == "none" else 0.5 * self._strong
        self._scalings = sorted(SCALINGS, key=lambda guess: abs(guess.dodged - likely))

    def _refuse_if_large(self, covariances: int) -> None:
        """A Hermitian block of order d gives the solver a dense matrix of order 2 d²."""
        orders = [G.shape[1] + self._n * (radius > 0) for G, radius in self._eves]
        if sum((2.0 * d**2) ** 2 for d in orders + covariances * [self._n]) > MAX_ENTRIES:
            raise ValueError(
                f"this scenario is too large for the CVXPY methods: with {self._n} dimensions and "
                f"{len(orders)} Eves they would take gigabytes; method='fast' has a higher limit"
            )

    def _bases(self, scaling: Scaling) -> tuple[Array, Array]:
        """Return the bases in which the signal, and the AN of the allowed kind, are near 1."""
        eves = np.hstack([self._with_errors(*eve) for eve in self._eves])
        U, values, _ = np.linalg.svd(eves, full_matrices=False)
        eves = U * np.minimum(values, values**scaling.dodged) * bool(scaling.dodged)
        avoided, first = np.hstack([*self._F[1:], eves]), self._reduced.first_an_axis(self._an)
        an = np.zeros((self._n, self._n - first), complex)
        if an.size:  # good designs send Bob about as much AN as he has noise, or less
            an[first:] = gram_power(np.column_stack([avoided, self._h])[first:], -0.5)
        return gram_power(avoided, -0.5), an

    def _at_bob(self, X: Covariance) -> cp.Expression:
        """Return hᴴXh."""
        return (self._s - 1) * real(X.matrix[0, 0])

    def _with_errors(self, G: Array, radius: float) -> Array:
        return np.hstack([G, radius * np.eye(self._n)]) if radius else G

    def _lemma_1(self, noise: cp.Expression, scaling: Scaling) -> list[tuple[Array, cp.Expression]]:
        """Return T and D for each Eve: her inequality holds for all errors if D + TᴴXT ⪰ 0."""
        pairs, basis = [], self._bases(scaling)[0]
        for G, radius in self._eves:
            T = self._with_errors(G, radius)
            C = gram_power(H(T) @ basis, -scaling.jammed / 2)  # a congruence keeps the inequality
            own, errors = (H(part) @ part for part in np.split(C, [G.shape[1]]))
            D = noise * own
            if radius:
                D = D + cp.Variable(nonneg=True) * (1 + radius**2) ** 0.5 * (errors - own)
            pairs.append((T @ C, D))
        return pairs

    def _design(self, w: Array, Sigma: Array, objective: float, exact: bool = False) -> Design:
        """Return the feasible design nearest a solution, marked if it belies the objective.

        Unless it has to be `exact`, a trace of AN may be added to cover what rounding lets leak.
        """
        promised = np.log2(max(objective, 1))
        (design,) = self._reduced.designs(self._an, w[None], Sigma[None], silence=not exact)
        if not exact and promised - design.rate > TOLERANCE / 100:
            basis = self._bases(Scaling(0, 0))[1]
            for trace in (1e-8, 1e-6, 1e-4):
                covered = Sigma + trace * basis @ H(basis)
                (other,) = self._reduced.designs(self._an, w[None], covered[None])
                design = max(design, other, key=lambda d: d.rate)
        return dataclasses.replace(design, accurate=bool(abs(promised - design.rate) <= TOLERANCE))


def warn_if_inaccurate(design: Design, cause: str | None = None) -> Design:
    """Return a model's design. If it is inaccurate, warn, and let a running sweep count it."""
    accuracy.record([design])
    if not design.accurate:
        inaccuracy = (
            f"the solver was inaccurate: its design achieves {design.rate:.6f} bit, which is more "
            f"than {TOLERANCE} bit from its objective"
        )
        check.warn(cause or inaccuracy, AccuracyWarning)
    return design
