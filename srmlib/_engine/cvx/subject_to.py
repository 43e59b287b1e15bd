"""The line search under any further constraints that are affine in W and Σ.

With W = Q / ξ and Σ = Γ / ξ, such a constraint times ξ is affine in the variables of (16). φ may
then have several peaks and be infeasible near α = 1, and its W may have a rank above one.
"""

import contextlib
import dataclasses
from collections.abc import Generator
from typing import Any

import cvxpy as cp
import numpy as np

from srmlib._engine.cvx.added import Added, typical, value_at
from srmlib._engine.cvx.backend import Infeasible, choose_solver, solve_problem
from srmlib._engine.cvx.limits import Rows, SplitLimit
from srmlib._engine.cvx.line_search import SDP, LineSearch, Point
from srmlib._engine.cvx.model import TOLERANCE, Covariance, Scaling, gram_power, real
from srmlib._engine.matrices import H
from srmlib._support.checks import Array
from srmlib.scenario import Design, PowerLimit, Scenario, SolveError

GRID = 10  # values of α, evenly spaced in log α
PENALTIES = (0.03, 0.1, 0.3, 1, 3, 10, 100)  # on the power outside the strongest beam


class NotAffine(SolveError, ValueError):
    """A constraint is bad input, and the reason why there is no design."""


class UserConstraints:
    """The user's constraints, on variables W and Σ in the scenario's units.

    Attributes:
        scenario: with those that are limits (4c) among its own.
        each: the others.
    """

    def __init__(self, scenario: Scenario, subject_to: Any) -> None:
        if not callable(subject_to):
            raise ValueError("subject_to must be a function of W and Sigma that returns a list")
        shape = scenario.Nt, scenario.Nt
        self.W, self.Sigma = cp.Variable(shape, hermitian=True), cp.Variable(shape, hermitian=True)
        given = subject_to(self.W, self.Sigma)
        points = [{X: scenario.P * p[X] for X in p} for p in typical([self.W, self.Sigma])]
        self.each = []
        for i, constraint in enumerate(given if isinstance(given, list | tuple) else [given]):
            if not isinstance(constraint, cp.Constraint):
                raise NotAffine(f"subject_to must return CVXPY constraints, not {constraint!r:.60}")
            parts = Added.parts(constraint)
            if parts is None or not parts[1].is_affine():
                raise NotAffine(f"constraint {i} of subject_to is not affine in W and Sigma")
            marks = [
                v.attributes[a]
                for v in parts[1].variables()
                for a in ("bounds", "integer", "boolean")
            ]
            if any(mark is not None and mark is not False for mark in marks):
                raise NotAffine(f"constraint {i} of subject_to has a bounded or integer variable")
            if not np.isfinite(value_at(parts[1], points[0])).all():
                raise NotAffine(f"constraint {i} of subject_to holds NaN or Inf")
            added = Added(*parts, points, {})
            if limits := self._limits(added, scenario.P):
                scenario = scenario.replace(limits=[*scenario.limits, *limits])
            else:
                self.each.append(added)
        self.scenario = scenario
        self.others = {v for one in self.each for v in one.margin.variables()} - {
            self.W,
            self.Sigma,
        }

    def _limits(self, one: Added, P: float) -> list[PowerLimit] | None:
        """Return a constraint as limits (4c), if it is such: they hold exactly, however tight."""
        if one.kind != ">=" or {*one.margin.variables()} != {self.W, self.Sigma}:
            return None
        rows = Rows(one, self.W, self.Sigma, P)
        if not rows.treat_both_alike():
            return None
        limits, complete = rows.limits()
        if not complete:
            return None
        return [PowerLimit(limit.signal @ H(limit.signal), limit.rho) for limit in limits]

    def shortfalls(self, design: Design, others: dict[cp.Variable, Any]) -> list[float]:
        """Return by how much a design misses each, given the values of any further variables."""
        point = others | {self.W: design.W, self.Sigma: design.Sigma}
        return [one.shortfall(point, others) for one in self.each]


class ConstrainedSearch(LineSearch):
    """A grid in log α, golden section around its best point, and a way back to one beam."""

    _span = False  # a constraint may have a use for directions that nobody else sees

    def __init__(self, user: UserConstraints, an: str, solver: str | None) -> None:
        super().__init__(user.scenario, an, solver)
        self._user = user
        self._split_limits: list[SplitLimit] = []  # in reduced coordinates
        self._remaining: list[Added] = []  # the constraints that are more than such limits
        for one in user.each:
            limits, complete = Rows(one, user.W, user.Sigma, user.scenario.P).limits()
            self._split_limits += [self._reduce(limit) for limit in limits]
            if not complete:
                self._remaining.append(one)
        self._failed: list[float] = []  # the α at which the solver gave up
        self._missed = [0.0] * len(user.each)  # by the last beam that was tried
        self._penalty = cp.Parameter(
            (self._n, self._n), complex=True, value=np.zeros((self._n,) * 2)
        )

    def _reduce(self, limit: SplitLimit) -> SplitLimit:
        """Return a limit in reduced coordinates, with ρ = 1, or with ρ = 0 and unit columns."""
        back = H(self._reduced.U[0])
        if limit.rho > 0:
            scale = np.sqrt(limit.rho)
            return SplitLimit(back @ limit.signal / scale, back @ limit.an / scale, 1)
        back = back / np.sqrt(self._user.scenario.P or 1)
        signal = limit.signal / np.linalg.norm(limit.signal, axis=0)
        an = limit.an / np.linalg.norm(limit.an, axis=0)
        return SplitLimit(back @ signal, back @ an, 0)

    def _bases(self, scaling: Scaling) -> tuple[Array, Array]:
        signal, an = super()._bases(scaling)
        for limit in self._split_limits:
            signal = _narrowed(signal, limit.signal, limit.rho)
            an = _narrowed(an, limit.an, limit.rho)
        return signal, an

    def _substituted(self, Q: Covariance, Gamma: Covariance, xi: Any) -> list[cp.Constraint]:
        U, user = self._reduced.U[0], self._user
        variables = {id(user.W): Q.through(H(U)), id(user.Sigma): Gamma.through(H(U))}
        constraints = [
            one.constraint(one.margin.tree_copy(variables) + (xi - 1) * value_at(one.margin, {}))
            for one in self._remaining
        ]
        for limit in self._split_limits:
            parts = ((Q, limit.signal), (Gamma, limit.an))
            loads = [real(cp.trace(X.through(F))) for X, F in parts if F.size]
            if limit.rho > 0 and loads:
                constraints.append(sum(loads) <= xi)
        return constraints

    def _penalised(self, Q: Covariance) -> cp.Expression:
        return cp.real(cp.trace(self._penalty @ Q.matrix))

    def _sdp(self, scaling: Scaling) -> SDP:
        problem, Q, Gamma, xi = super()._sdp(scaling)
        objective = cp.Maximize(problem.objective.expr - self._penalised(Q))
        constraints = problem.constraints + self._substituted(Q, Gamma, xi)
        return SDP(cp.Problem(objective, constraints), Q, Gamma, xi)

    def _evaluate(self, alpha: float) -> Point:
        try:
            return super()._evaluate(alpha)
        except SolveError as error:
            if not isinstance(error, Infeasible):
                self._failed.append(alpha)
            return Point(-np.inf, alpha, *np.zeros((2, self._n, self._n)))

    def solve(self) -> Design:
        """Return the best design that we can find and that meets the constraints."""
        idle = self._idle()
        edges = np.linspace(np.log(self.alpha_min), 0, GRID + 1)
        grid = [self._evaluate(alpha) for alpha in np.exp(edges[:-1])]
        choose_solver(self._solver)  # a lost licence is the reason to give, if it caused failures
        i = int(np.argmax([point.phi for point in grid]))
        best = max(grid + self._search(edges[max(i - 1, 0)], edges[i + 1]), key=lambda p: p.phi)
        design = self._one_beam(best.alpha) if best.phi > 1 else None
        promised = np.log2(max(best.phi, 1))
        if design is None or design.rate < promised - TOLERANCE:  # another α may suit one beam
            others = [self._one_beam(point.alpha) for point in grid if point.phi > 1]
            found = [d for d in (design, *others) if d] or [self._idle_beam(idle)]
            design = max(found, key=lambda d: d.rate)
        doubt = any(alpha <= best.alpha for alpha in self._failed)
        return dataclasses.replace(
            design, accurate=bool(design.rate >= promised - TOLERANCE and not doubt)
        )

    def _idle(self) -> SDP:
        """Return the problem of meeting the constraints with no thought of the Eves, solved."""
        Q, Gamma, constraints = self._variables(0, 1.0, Scaling(0, 0.5))
        cost = real(cp.trace(Q.matrix + Gamma.matrix / 2)) + self._penalised(Q)
        problem = cp.Problem(cp.Minimize(cost), constraints + self._substituted(Q, Gamma, 1.0))
        try:
            solve_problem(problem, self._solver)
        except Infeasible:
            raise SolveError(
                "the constraints of subject_to are infeasible within the power limits"
                + (f", with an={self._an!r}" if self._an != "optimal" else "")
            ) from None
        return SDP(problem, Q, Gamma, cp.Constant(1.0))

    def _idle_beam(self, idle: SDP) -> Design:
        with contextlib.suppress(SolveError):
            for _ in self._attempts(idle):
                solve_problem(idle.problem, self._solver)
                if design := self._beam_that_holds(idle):
                    return design
        raise SolveError(
            "the constraints of subject_to can be met by a W of higher rank, but we found no way "
            "to meet them with one beam"
        )

    def _one_beam(self, alpha: float) -> Design | None:
        if self._evaluate(alpha).phi < 0:
            return None
        sdp = next(iter(self._sdps.values()))
        assert sdp is not None
        design = self._beam_that_holds(sdp)
        with contextlib.suppress(SolveError), contextlib.closing(self._attempts(sdp)) as attempts:
            while design is None and next(attempts, False):
                solve_problem(sdp.problem, self._solver)
                design = self._beam_that_holds(sdp)
        return design

    def _attempts(self, sdp: SDP) -> Generator[bool]:
        """Before each new solve, press harder: on what was missed, and on all beams but one."""
        mix = np.random.default_rng(0).standard_normal((self._n, 2)).view(complex) * np.sqrt(0.5)
        try:
            for weight in (0, 0, *PENALTIES):
                for one, missed in zip(self._user.each, self._missed):
                    one.tightening.value += 2 * missed * (missed < 1e-5)
                # A random mix of W's beams leans to the strongest, and favours no axis in a tie.
                u = sdp.Q.matrix.value @ mix
                mix = u = u / max(np.linalg.norm(u), 1e-300)
                self._penalty.value = weight * (np.eye(self._n) - u @ H(u))
                yield True
        finally:
            self._penalty.value = np.zeros((self._n, self._n))
            for one in self._user.each:
                one.tightening.value = 0

    def _beam_that_holds(self, sdp: SDP) -> Design | None:
        """Take the beam that Bob hears out of W. The rest of W becomes AN, or is dropped."""
        xi = max(sdp.xi.value, 1e-30)
        W, Sigma = sdp.Q.matrix.value / xi, sdp.Gamma.matrix.value / xi
        values, vectors = np.linalg.eigh(W)
        beams = [
            W[:, 0] / np.sqrt(max(W[0, 0].real, 1e-9)),
            vectors[:, -1] * abs(values[-1]) ** 0.5,
        ]
        others, misses = {v: v.value / xi for v in self._user.others}, []
        for w in beams:
            for rest in (W - np.outer(w, w.conj()), 0):
                design = self._design(w, Sigma + rest, 1, exact=True)
                misses.append(self._user.shortfalls(design, others))
                if not any(misses[-1]):
                    return design
        self._missed = min(misses, key=max)
        return None


def _narrowed(basis: Array, F: Array, rho: float) -> Array:
    """Return a basis B for covariances B X Bᴴ under the limit Tr(Fᴴ B X Bᴴ F) ≤ ρ, for ρ = 0 or 1.

    With ρ = 1, the directions of F shrink until an X near 1 meets the limit. With ρ = 0, they go.
    """
    if not F.size or not basis.size:
        return basis
    if rho > 0:
        return basis @ gram_power(H(basis) @ F, -0.5)
    orthonormal = np.linalg.qr(basis)[0]
    barred = np.linalg.matrix_rank(H(F) @ orthonormal, tol=1e-10)
    directions = H(np.linalg.svd(H(F) @ basis)[2])
    return basis @ directions[:, barred:]
