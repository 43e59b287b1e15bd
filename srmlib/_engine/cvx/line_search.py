"""The paper's method: a search over α, with the SDP (16) or (27) at each step."""

import contextlib
from typing import NamedTuple

import cvxpy as cp
import numpy as np

from srmlib._engine.cvx.backend import Infeasible, choose_solver, solve_problem
from srmlib._engine.cvx.model import (
    TOLERANCE,
    Covariance,
    CvxModel,
    Scaling,
    real,
    warn_if_inaccurate,
)
from srmlib._engine.matrices import H, root
from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib.scenario import Design, Scenario, SolveError

BACK_OFF = 1e-5  # bits; at the exact optimum, (11) and (25) have no interior
RANK_ONE = 1e-6  # W counts as rank one if its second eigenvalue is below this share of its first


class Point(NamedTuple):
    """A solution of (16) or (27), in reduced coordinates."""

    phi: float
    alpha: float
    W: Array
    Sigma: Array


class SDP(NamedTuple):
    """A problem and its variables."""

    problem: cp.Problem
    Q: Covariance
    Gamma: Covariance
    xi: cp.Expression


class LineSearch(CvxModel):
    """φ(α) of (14) or (26), compiled once, and the paper's two searches for its maximum.

    Args:
        scenario: the problem.
        an: "optimal", "nullspace" or "none".
        solver: a CVXPY solver's name, or None to choose one.

    Attributes:
        alpha_min: the lower end of the range in (13); the upper end is 1.
        visited: the pairs (α, φ(α)) of the last search, in order.
    """

    _span = True

    def __init__(self, scenario: Scenario, an: str = "optimal", solver: str | None = None) -> None:
        super().__init__(scenario, an, self._span)
        self._refuse_if_large(1 + (an != "none"))
        choose_solver(solver)
        self._solver = solver
        self.alpha_min = 1 / self._s
        self.visited: list[tuple[float, float]] = []
        self._alpha = cp.Parameter(nonneg=True)
        self._sdps: dict[Scaling, SDP | None] = dict.fromkeys(self._scalings)  # last good first

    def phi(self, alpha: float) -> float:
        """Return φ(α), for 0 < α ≤ 1. The best rate is log2 of its maximum."""
        if not 0 < check.nonnegative("alpha", alpha) <= 1:
            raise ValueError(f"alpha must lie in (0, 1], not {alpha}")
        return self._evaluate(alpha).phi

    def golden(self, tolerance: float = 1e-4) -> Design:
        """Search by golden section on log α, until α is known to the relative `tolerance`."""
        return warn_if_inaccurate(self._golden(check.between("tolerance", tolerance, 1e-15, 1)))

    def uniform(self, points: int = 100) -> Design:
        """Search `points` evenly spaced α from `alpha_min` up to 1, and keep the best.

        α = 1 itself is left out: the SDP has no interior there.
        """
        alphas = np.linspace(self.alpha_min, 1, check.whole("points", points), endpoint=False)
        return warn_if_inaccurate(self._finish([self._evaluate(alpha) for alpha in alphas]))

    def least_power(self, alpha: float, rate: float) -> tuple[Array, Array]:
        """Solve (11) or (25): the (W, Σ) of least power that reach `rate` bits at β = 1 / α.

        The rate is lowered by 1e-5 bit, to give the problem an interior.
        """
        A, B = self._reduced.U[0] @ root(np.array(self._least_power(alpha, 2**rate)))
        return A @ H(A), B @ H(B)

    def _variables(
        self, alpha: cp.Parameter | float, xi: cp.Variable | float, scaling: Scaling
    ) -> tuple[Covariance, Covariance, list[cp.Constraint]]:
        """Return Q, Γ and the constraints (16c) to (16e), or those of (27). ξ = 1 gives W and Σ."""
        Q, Gamma = map(Covariance, self._bases(scaling))
        constraints = Q.cone + Gamma.cone
        for T, D in self._lemma_1((1 - alpha) * xi, scaling):
            constraints.append(D + (1 - alpha) * Gamma.through(T) - alpha * Q.through(T) >> 0)
        constraints += [real(cp.trace(Q.through(F) + Gamma.through(F))) <= xi for F in self._F]
        return Q, Gamma, constraints

    def _sdp(self, scaling: Scaling) -> SDP:
        """Return (16) with Q, Γ and ξ divided by α, which keeps them near 1 however small α is."""
        xi = cp.Variable(nonneg=True)
        Q, Gamma, constraints = self._variables(self._alpha, xi, scaling)
        constraints.append(xi + self._at_bob(Gamma) == 1)
        most = np.linalg.norm(self._bases(scaling)[0][0]) ** 2
        most = most if most > 1e-24 else 1.0  # added constraints may leave no beam to Bob
        return SDP(cp.Problem(cp.Maximize(real(Q.matrix[0, 0]) / most), constraints), Q, Gamma, xi)

    def _evaluate(self, alpha: float) -> Point:
        """Solve at one scaling after another, until a design bears out the solver's φ."""
        self._alpha.value = alpha
        doubtful: list[tuple[float, Point]] = []
        for scaling in list(self._sdps):
            sdp = self._sdps[scaling] = self._sdps[scaling] or self._sdp(scaling)
            try:
                solve_problem(sdp.problem, self._solver)
            except SolveError as error:
                if isinstance(error, Infeasible) and not (self._strong or doubtful):
                    raise
                failure = error
                continue
            xi, phi = max(sdp.xi.value, 1e-30), alpha * (1 + self._at_bob(sdp.Q).value.real)
            point = Point(phi, alpha, sdp.Q.matrix.value / xi, sdp.Gamma.matrix.value / xi)
            rate = self._beam(point).rate
            if phi < 1 or rate > np.log2(phi) - TOLERANCE / 10:
                self._sdps = {scaling: sdp} | self._sdps
                return point
            doubtful.append((rate - np.log2(phi), point))
        if not doubtful:
            raise failure
        return max(doubtful, key=lambda pair: pair[0])[1]

    def _beam(self, point: Point) -> Design:
        """Return the design with w = Wh / √(hᴴWh), which loses nothing whatever the rank of W."""
        phi, _, W, Sigma = point
        return self._design(W[:, 0] / np.sqrt(max(W[0, 0].real, 1e-30)), Sigma, phi)

    def _golden(self, tolerance: float = 1e-4) -> Design:
        return self._finish(self._search(np.log(self.alpha_min), 0.0, tolerance))

    def _search(self, low: float, high: float, tolerance: float = 1e-4) -> list[Point]:
        """Return the points that golden section visits between two values of log α."""
        points = []

        def phi(log_alpha: float) -> float:
            points.append(self._evaluate(float(np.exp(log_alpha))))
            return points[-1].phi

        ratio = (np.sqrt(5) - 1) / 2
        left, right = high - ratio * (high - low), low + ratio * (high - low)
        at_left, at_right = phi(left), phi(right)
        # Near α = 1, φ changes like the root of 1 − α, so the steps go on there.
        while high - low > tolerance * np.clip(-100 * low, 1e-3, 1):
            if at_left >= at_right:
                high, right, at_right = right, left, at_left
                left = high - ratio * (high - low)
                at_left = phi(left)
            else:
                low, left, at_left = left, right, at_right
                right = low + ratio * (high - low)
                at_right = phi(right)
        return points

    def _least_power(self, alpha: float, phi: float) -> tuple[Array, Array]:
        W, Sigma, constraints = self._variables(alpha, 1.0, next(iter(self._sdps)))
        mu = 1 - phi * 2**-BACK_OFF / alpha
        constraints.append((self._at_bob(W) + mu * self._at_bob(Sigma) + mu) / self._s >= 0)
        power = real(cp.trace(W.matrix + Sigma.matrix))
        solve_problem(cp.Problem(cp.Minimize(power), constraints), self._solver)
        return W.matrix.value, Sigma.matrix.value

    def _finish(self, points: list[Point]) -> Design:
        """Turn the best point into a beamformer, by Corollary 1 or 2."""
        self.visited = [(float(point.alpha), float(point.phi)) for point in points]
        best = max(points, key=lambda point: point.phi)
        design, values = self._beam(best), np.linalg.eigvalsh(best.W)
        if best.phi > 1 and self._n > 1 and values[-2] > RANK_ONE * values[-1]:
            with contextlib.suppress(SolveError):  # the design that we have is as good
                W, Sigma = self._least_power(best.alpha, best.phi)
                thrifty = self._beam(best._replace(W=W, Sigma=Sigma))
                design = thrifty if thrifty.rate > design.rate - 2 * BACK_OFF else design
        return design
