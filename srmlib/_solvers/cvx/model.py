"""What the CVXPY models share: reduced data, the AN variable, and judging a solution."""

import dataclasses
import warnings

import cvxpy as cp
import numpy as np

from ... import _checks as check
from ..._batch import Batch, one_scenario
from ..._checks import Array
from ..._design import AccuracyWarning, Design
from ..._scenario import Scenario
from ..reduction import AN_CHOICES, Reduced

TOLERANCE = 1e-3  # bits by which a design's rate may differ from the solver's objective


def psd_variable(n: int) -> tuple[cp.Expression, list[cp.Constraint]]:
    """Return an n×n Hermitian variable and the constraint that makes it PSD."""
    X = cp.Variable((n, n), hermitian=True) if n > 1 else cp.Variable((1, 1))
    return X, [X >> 0]


def real(x: cp.Expression) -> cp.Expression:
    """Return Re x. CVXPY's own `real` fails in a problem that happens to have no complex data."""
    return cp.real(x) if x.is_complex() else x


class Model:
    """One scenario in reduced coordinates (see `Reduced`)."""

    def __init__(self, scenario: Scenario, an: str, span: bool) -> None:
        if one_scenario(scenario).epsilon_bob:
            raise ValueError("epsilon_bob must be 0 for the CVXPY methods; method='fast' takes it")
        self._reduced = reduced = Reduced(Batch([scenario]), span)
        self._an, self._n = check.option("an", an, AN_CHOICES), reduced.n
        self._h = reduced.h[0]
        self._s = 1 + abs(self._h[0]) ** 2  # 2^R cannot exceed it
        self._F = [np.eye(self._n), *(F[0] for F in reduced.F)]
        self._eves = [(Gk[0], radius) for Gk, radius in zip(reduced.G, reduced.radii[0])]
        # Good designs send Bob about 1/s of their AN, so his axis gets a unit of that size.
        units = np.diag([self._s**-0.5] + [1.0] * (self._n - 1))
        self._an_basis = units[:, reduced.first_an_axis(an) :]

    def _an_variable(self) -> tuple[cp.Expression, list[cp.Constraint]]:
        """Return an AN covariance of the allowed kind, and its constraints."""
        if not self._an_basis.size:
            return cp.Constant(np.zeros((self._n, self._n))), []
        X, constraints = psd_variable(self._an_basis.shape[1])
        return self._an_basis @ X @ self._an_basis.T, constraints

    def _at_bob(self, X: cp.Expression) -> cp.Expression:
        """Return hᴴXh."""
        return (self._s - 1) * real(X[0, 0])

    def _lemma_1(
        self, G: Array, radius: float, noise: cp.Expression
    ) -> tuple[Array, cp.Expression]:
        """Return T and D such that an Eve's inequality holds for all errors if D + TᴴXT ⪰ 0."""
        Ne = G.shape[1]
        if radius == 0:
            return G, noise * np.eye(Ne)
        own = np.diag(np.repeat([1.0, 0.0], [Ne, self._n]))
        t = cp.Variable(nonneg=True)
        T = np.hstack([G, radius * np.eye(self._n)])
        return T, (noise - t) * own + t * (np.eye(Ne + self._n) - own)

    def _design(self, w: Array, Sigma: Array, objective: float) -> Design:
        """Return the feasible design nearest a solution, marked if it belies the objective."""
        (design,) = self._reduced.designs(self._an, w[None], Sigma[None])
        miss = abs(np.log2(max(objective, 1)) - design.rate)
        return dataclasses.replace(design, accurate=bool(miss <= TOLERANCE))


def warn_if_inaccurate(design: Design) -> Design:
    """Return a model's design, with a warning if it is marked as inaccurate."""
    if not design.accurate:
        warnings.warn(
            f"the solver was inaccurate: its design achieves {design.rate:.6f} bit, which is more "
            f"than {TOLERANCE} bit from its objective",
            AccuracyWarning,
            stacklevel=3,
        )
    return design
