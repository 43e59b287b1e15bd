"""Problems (4) and (18) as one SDP, with no search over α."""

import cvxpy as cp
import numpy as np

from ..._batch import H
from ..._design import Design, SolveError
from ..._scenario import Scenario
from .backend import solve_problem
from .model import Model, real, warn_if_inaccurate


class SingleSDP(Model):
    """The single SDP as a CVXPY model that takes further constraints.

    Its variables stand for w = y / √(αξ) and Σ = Γ / ξ, so write a constraint on w and Σ in
    those terms and multiply it by ξ. For at most a fifth of the power in AN:

        model = SingleSDP(scenario)
        model.constraints.append(cp.real(cp.trace(model.Gamma)) / scenario.P <= model.xi / 5)
        design = model.solve()

    Args:
        scenario: the problem.
        an: "optimal", "nullspace" or "none".
        span: drop the directions that no receiver or limit sees. That is faster on a large
            array, but exact only if added constraints have no use for those directions.

    Attributes:
        y: (Nt,), in the scenario's units.
        Gamma: (Nt, Nt), in the scenario's units.
        xi: ξ, up to a scale that y and Γ share.
        alpha: α = 1 / β.
        constraints: a list to add to.
    """

    def __init__(self, scenario: Scenario, an: str = "optimal", span: bool = False) -> None:
        super().__init__(scenario, an, span)
        self._y = y = cp.Variable((self._n, 1), complex=True)
        self._Gamma, self.constraints = self._an_variable()
        self.xi = cp.Variable(nonneg=True)
        self.alpha = cp.Variable(nonneg=True)
        corner = cp.reshape(1 - self.alpha, (1, 1), order="F")
        for G, radius in self._eves:
            T, D = self._lemma_1(G, radius, self.xi)
            v = H(T) @ y
            self.constraints.append(cp.bmat([[corner, v.H], [v, D + H(T) @ self._Gamma @ T]]) >> 0)
        for F in self._F:
            signal = cp.quad_over_lin(cp.vstack([cp.real(H(F) @ y), cp.imag(H(F) @ y)]), self.alpha)
            self.constraints.append(signal + real(cp.trace(H(F) @ self._Gamma @ F)) <= self.xi)
        U = self._reduced.U[0]
        self.y = U @ y[:, 0]
        self.Gamma = U @ self._Gamma @ H(U)

    def solve(self, solver: str | None = None) -> Design:
        """Solve the model with its constraints as they now stand."""
        return warn_if_inaccurate(self._solve(solver))

    def _solve(self, solver: str | None) -> Design:
        # The solver's tolerance is absolute, so the objective should come out near 1. The first
        # guess at its scale is the rate with no Eves; if that was far off, solve again.
        design = self._solve_at(self._s, solver)
        if not design.accurate or self._s > 1000 * 2**design.rate:
            try:
                second = self._solve_at(2**design.rate, solver)
            except SolveError:
                return design
            design = max(design, second, key=lambda d: d.rate + 1e-4 * d.accurate)
        return design

    def _problem(self, scale: float) -> cp.Problem:
        """Return the problem with ξ, Γ and the objective over `scale`, and y over its root."""
        signal = 2 * cp.real(self._h.conj() @ self._y[:, 0]) / np.sqrt(scale)
        objective = self.alpha / scale + signal - self.xi - self._at_bob(self._Gamma)
        return cp.Problem(cp.Maximize(objective), self.constraints)

    def _solve_at(self, scale: float, solver: str | None) -> Design:
        value = scale * solve_problem(self._problem(scale), solver)
        xi, alpha = max(self.xi.value, 1e-30), max(self.alpha.value, 1e-30)
        w = self._y.value[:, 0] / np.sqrt(alpha * xi)
        return self._design(w, self._Gamma.value / xi, value)
