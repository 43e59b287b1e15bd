"""Problems (4) and (18) as one SDP, with no search over α."""

import contextlib
from typing import Any

import cvxpy as cp
import numpy as np

from srmlib._engine.cvx.added import Added, typical
from srmlib._engine.cvx.backend import Infeasible, solve_problem
from srmlib._engine.cvx.model import (
    TOLERANCE,
    Covariance,
    CvxModel,
    Scaling,
    real,
    warn_if_inaccurate,
)
from srmlib._engine.matrices import H
from srmlib.scenario import Design, Scenario, SolveError


class SingleSDP(CvxModel):
    """The single SDP as a CVXPY model that takes further convex constraints, in any units.

    Its variables stand for w = y / √(αξ) and Σ = Γ / ξ, so write a constraint on w and Σ in
    those terms and multiply it by ξ. For at most a fifth of the power in AN:

        model = SingleSDP(scenario)
        model.constraints.append(cp.real(cp.trace(model.Gamma)) / scenario.P <= model.xi / 5)
        design = model.solve()

    For a constraint that is affine in W and Σ, `solve(subject_to=...)` needs no rewriting.

    Args:
        scenario: the problem.
        an: "optimal", "nullspace" or "none".
        span: drop the directions that no receiver or limit sees. That is faster on a large
            array, but exact only if added constraints have no use for those directions.

    Attributes:
        y: (Nt,).
        Gamma: (Nt, Nt).
        xi: ξ, up to a scale that y and Γ share.
        alpha: α = 1 / β.
        constraints: a list to add to.
    """

    def __init__(self, scenario: Scenario, an: str = "optimal", span: bool = False) -> None:
        super().__init__(scenario, an, span)
        self._refuse_if_large(an != "none")
        self._build(self._scalings[0])

    def _build(self, scaling: Scaling) -> None:
        self._signal_basis, self._an_basis = self._bases(scaling)
        self._beam, self._xi = cp.Variable((self._n, 1), complex=True), cp.Variable(nonneg=True)
        self._y = y = self._signal_basis @ self._beam
        self._Gamma = Gamma = Covariance(self._an_basis)
        self.constraints = list(Gamma.cone)
        self.alpha = cp.Variable(nonneg=True)
        corner = cp.reshape(1 - self.alpha, (1, 1), order="F")
        for T, D in self._lemma_1(self._xi, scaling):
            v = H(T) @ self._signal_basis @ self._beam
            self.constraints.append(cp.bmat([[corner, v.H], [v, D + Gamma.through(T)]]) >> 0)
        for F in self._F:
            v = H(F) @ self._signal_basis @ self._beam
            signal = cp.quad_over_lin(cp.vstack([cp.real(v), cp.imag(v)]), self.alpha)
            self.constraints.append(signal + real(cp.trace(Gamma.through(F))) <= self._xi)
        self._own = {constraint.id for constraint in self.constraints}
        # With ξ over P, the user's y and Γ are of the order of one, whatever the unit of P.
        P = self._reduced.batch.P[0] or 1.0
        U = self._reduced.U[0] / np.sqrt(P)
        self.y, self.Gamma, self.xi = U @ y[:, 0], Gamma.through(H(U)), self._xi / P

    def solve(self, solver: str | None = None) -> Design:
        """Solve the model with its constraints as they now stand.

        Raises:
            SolveError: if the added constraints are infeasible, or the solver cannot meet them.
        """
        if all(constraint.id in self._own for constraint in self.constraints):
            return warn_if_inaccurate(self._solve(self.constraints, solver))
        design = self._solve_with_added(solver)
        return warn_if_inaccurate(design, self._explain_higher_rate(design))

    def _explain_higher_rate(self, design: Design) -> str | None:
        """Say why a design's rate is above the objective, if an added constraint is the cause.

        The objective counts 1 / α as the Eves' term. If an added constraint holds α down, as the
        inequality of a further Eve does, then that term is larger than the scenario's Eves make it.
        """
        added = [c for c in self.constraints if c.id not in self._own]
        limits_alpha = any(v is self.alpha for c in added for v in c.variables())
        if not limits_alpha or design.rate <= self._objective_rate + TOLERANCE:
            return None
        return (
            f"the design's rate, {design.rate:.6f} bit, counts only the Eves in the scenario, but "
            f"the model's objective is {self._objective_rate:.6f} bit, because an added constraint "
            "limits alpha. If that constraint stands for another Eve, add her to the scenario's G"
        )

    def _solve_at_any_scaling(self, solver: str | None) -> Design:
        """Solve a model with no added constraints, rebuilding it until the result is accurate."""
        designs = []
        for i, scaling in enumerate(self._scalings):
            if i:
                self._build(scaling)
            try:
                designs.append(self._solve(self.constraints, solver))
            except SolveError as error:
                failure = error
                continue
            # Under a very strong Eve the solver can stop short unnoticed, so all are tried.
            if designs[-1].accurate and not self._strong:
                break
        if not designs:
            raise failure
        return max(designs, key=lambda d: d.rate + TOLERANCE / 10 * d.accurate)

    def _solve(self, constraints: list[Any], solver: str | None, exact: bool = False) -> Design:
        # The solver's tolerance is absolute, so the objective should come out near 1. The first
        # guess at its scale is the rate with no Eves; if that was far off, solve again.
        design = self._solve_at(self._s, constraints, solver, exact)
        if not design.accurate or self._s > 1000 * 2**design.rate:
            with contextlib.suppress(SolveError):
                second = self._solve_at(2**design.rate, constraints, solver, exact)
                if exact:  # the variables now hold this one, and it is checked through them
                    return second
                design = max(design, second, key=lambda d: d.rate + 1e-4 * d.accurate)
        return design

    def _objective(self, scale: float) -> cp.Maximize:
        """Return the objective over `scale`, for ξ and Γ over `scale`, and y over its root."""
        signal = 2 * cp.real(self._h.conj() @ self._y[:, 0]) / np.sqrt(scale)
        return cp.Maximize(self.alpha / scale + signal - self._xi - self._at_bob(self._Gamma))

    def _solve_at(
        self, scale: float, constraints: list[Any], solver: str | None, exact: bool
    ) -> Design:
        value = scale * solve_problem(cp.Problem(self._objective(scale), constraints), solver)
        return self._result(value, exact)

    def _result(self, value: float, exact: bool) -> Design:
        self._objective_rate = float(np.log2(max(value, 1)))
        xi, alpha = max(self._xi.value, 1e-30), max(self.alpha.value, 1e-30)
        w = self._y.value[:, 0] / np.sqrt(alpha * xi)
        return self._design(w, self._Gamma.matrix.value / xi, value, exact)

    def _solve_with_added(self, solver: str | None) -> Design:
        variables = [self._beam, self._xi, self.alpha, *self._Gamma.matrix.variables()]
        points, added, constraints = typical(variables), {}, []
        for i, constraint in enumerate(self.constraints):
            if constraint.id not in self._own and (parts := Added.parts(constraint)):
                added[i] = Added(*parts, points, {self._xi: 1.0, self.alpha: 1.0})
            constraints.append(added[i].constraint() if i in added else constraint)
        design = self._solve(constraints, solver, exact=True)
        # At ξ = 0 every constraint reads 0 ≤ 0, and the rate is zero. So look for a true design.
        idle = cp.Problem(cp.Minimize(1 - self.alpha), [*constraints, self._xi == 1])
        for _ in range(4):
            shortfalls = self._shortfalls(design, list(added.values()), constraints)
            if not any(shortfalls):
                return design
            if design.rate < TOLERANCE:
                try:
                    solve_problem(idle, solver)
                except Infeasible:
                    raise SolveError("the added constraints are infeasible") from None
                design = self._result(1, exact=True)
                continue
            for one, shortfall in zip(added.values(), shortfalls):
                one.tightening.value += 2 * min(shortfall, 1e-4) * self._xi.value
            try:
                design = self._solve(constraints, solver, exact=True)
            except Infeasible:  # only through the tightening
                break
        number = list(added)[np.argmax(shortfalls)]
        raise SolveError(f"the solver's design does not meet constraints[{number}] of the model")

    def _shortfalls(self, design: Design, added: list[Added], every: list[Any]) -> list[float]:
        """Check the added constraints on the design itself, which is the point with ξ = 1."""
        xi, (w, Sigma) = max(self._xi.value, 1e-30), self._reduced.coordinates(design)
        silence = {v: v.value / xi for constraint in every for v in constraint.variables()}
        silence |= {self._xi: 1.0, self.alpha: np.clip(self.alpha.value, 1e-30, 1)}
        back = np.linalg.pinv(self._an_basis)
        beam = np.linalg.solve(self._signal_basis, w[:, None]) * np.sqrt(silence[self.alpha])
        variables = [self._beam, *self._Gamma.matrix.variables()]
        sent = dict(zip(variables, [beam, back @ Sigma @ H(back)]))
        silence |= {variable: 0 * value for variable, value in sent.items()}
        return [one.shortfall(silence | sent, silence) for one in added]
