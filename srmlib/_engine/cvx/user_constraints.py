"""Reading and checking the function `subject_to` that a user gives to `solve`."""

from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np

from srmlib._engine.cvx.added import (
    AddedConstraint,
    StandardForm,
    Values,
    standard_form,
    typical_points,
    value_at,
    well_conditioned,
)
from srmlib._engine.cvx.limits import ConstraintRows
from srmlib._engine.matrices import H
from srmlib.scenario import Design, PowerDemand, PowerLimit, Scenario, SolveError

SAME_VALUE = 1e-9  # a smaller relative difference between two margins is rounding


class NotAffine(SolveError, ValueError):
    """A constraint cannot be used. This is both bad input and the reason why there is no design."""


class UserConstraints:
    """The constraints that `subject_to` returns.

    Attributes
    ----------
    W, Sigma : CVXPY variables, shape (Nt, Nt)
        The covariances that `subject_to` received, in the scenario's units.
    scenario : Scenario
        The given scenario, with each constraint that is a `PowerLimit` or a `PowerDemand` added to
        its limits. The fast solvers meet those exactly, however tight they are.
    constraints : list of AddedConstraint
        All the other constraints.
    extra_variables : set of CVXPY variables
        The variables that the user has introduced, such as slack variables.
    depend_only_on_sum : bool
        Whether all the other constraints depend on W and Σ only through W + Σ.
    description : str
        What an error message calls these constraints.
    """

    def __init__(self, scenario: Scenario, subject_to: Any) -> None:
        if not callable(subject_to):
            raise ValueError("subject_to must be a function of W and Sigma that returns a list")
        shape = (scenario.Nt, scenario.Nt)
        self.W = cp.Variable(shape, hermitian=True)
        self.Sigma = cp.Variable(shape, hermitian=True)
        given = subject_to(self.W, self.Sigma)
        if not isinstance(given, list | tuple):
            given = [given]

        # A typical W or Σ has a trace near P.
        points: list[Values] = []
        for point in typical_points([self.W, self.Sigma]):
            points.append({variable: scenario.P * value for variable, value in point.items()})

        spread = [well_conditioned(point) for point in points]

        self._points = points
        self.description = "the constraints of subject_to"
        self.depend_only_on_sum = True
        self._first_not_affine: int | None = None
        self.scenario = scenario
        self.constraints: list[AddedConstraint] = []
        for index, unchecked in enumerate(given):
            form = _convex_form(unchecked, index, points[0])
            is_affine = form.margin.is_affine()
            is_on_sum = self._depends_only_on_sum(form.margin)
            if not is_affine and not is_on_sum:
                raise NotAffine(
                    f"constraint {index} of subject_to is not affine in W and Sigma; a convex "
                    "constraint that is not affine must depend only on W + Sigma"
                )
            if not is_affine and self._first_not_affine is None:
                self._first_not_affine = index
            self.depend_only_on_sum = self.depend_only_on_sum and is_on_sum

            constraint = AddedConstraint(form, points if is_affine else spread, zero_power={})
            limits = self._as_power_limits(constraint) if is_affine else []
            if limits:
                self.scenario = self.scenario.replace(limits=[*self.scenario.limits, *limits])
            else:
                self.constraints.append(constraint)

        variables = set()
        for constraint in self.constraints:
            variables.update(constraint.margin.variables())
        self.extra_variables = variables - {self.W, self.Sigma}

    def _depends_only_on_sum(self, margin: cp.Expression) -> bool:
        """Return whether a margin stays the same when power moves between W and Σ."""
        others = [v for v in margin.variables() if v is not self.W and v is not self.Sigma]
        extra_values = dict(typical_points(others)[0])
        # A maximum or an absolute value can hide a term at one point, so several are tried.
        for point in self._points:
            W = point[self.W]
            Sigma = point[self.Sigma]
            split = value_at(margin, extra_values | {self.W: W, self.Sigma: Sigma})
            size = abs(split) + abs(split - value_at(margin, extra_values))
            for variable in (self.W, self.Sigma):
                joined = value_at(margin, extra_values | {variable: W + Sigma})
                if not (abs(joined - split) <= SAME_VALUE * np.fmax(size, abs(split))).all():
                    return False
        return True

    def prepare_for_line_search(self) -> None:
        """Refuse constraints that are not affine, and turn the demands into constraints."""
        if self._first_not_affine is not None:
            raise NotAffine(
                f"constraint {self._first_not_affine} of subject_to is not affine in W and Sigma. "
                "Such a constraint needs an='optimal', method='fast' and epsilon_bob = 0, and "
                "all constraints must then depend only on W + Sigma"
            )
        if self.scenario._demands:
            self.description = "the demands and constraints"
        for demand in self.scenario._demands:
            F = demand._F / np.sqrt(demand.rho)
            load = cp.real(cp.trace(F @ H(F) @ (self.W + self.Sigma)))
            form = _convex_form(load >= 1, len(self.constraints), self._points[0])
            self.constraints.append(AddedConstraint(form, self._points, zero_power={}))
        self.scenario = self.scenario.replace(limits=self.scenario._upper_limits)

    def shortfalls(self, design: Design, extra_values: dict[cp.Variable, Any]) -> list[float]:
        """Return by how much a design misses each constraint, at values of the extra variables."""
        point = extra_values | {self.W: design.W, self.Sigma: design.Sigma}
        return [constraint.shortfall(point, extra_values) for constraint in self.constraints]

    def _as_power_limits(self, constraint: AddedConstraint) -> Sequence[PowerLimit | PowerDemand]:
        """Return the limits or the demands that are equivalent to a constraint, if any are."""
        variables = set(constraint.margin.variables())
        if constraint.kind != ">=" or variables != {self.W, self.Sigma}:
            return []
        rows = ConstraintRows(constraint, self.W, self.Sigma, self.scenario.P)
        if not rows.depend_only_on_sum():
            return []
        found = rows.find_limits()
        if not found.complete:
            return rows.find_demands()
        return [PowerLimit(limit.signal @ H(limit.signal), limit.rho) for limit in found.limits]


def _convex_form(constraint: Any, index: int, typical_point: Values) -> StandardForm:
    """Return the standard form of one constraint, or raise NotAffine with the reason."""
    if not isinstance(constraint, cp.Constraint):
        raise NotAffine(f"subject_to must return CVXPY constraints, not {constraint!r:.60}")
    form = standard_form(constraint)
    if form is None or not constraint.is_dcp():
        raise NotAffine(
            f"constraint {index} of subject_to is not affine in W and Sigma, nor a convex "
            "constraint written with <=, >=, ==, << or >>"
        )
    if any(_is_bounded_or_integer(variable) for variable in form.margin.variables()):
        raise NotAffine(
            f"constraint {index} of subject_to has a bounded or integer variable, which is not "
            "supported; use a plain cp.Variable, and write its bounds as constraints"
        )
    if form.margin.is_affine() and not np.isfinite(value_at(form.margin, typical_point)).all():
        raise NotAffine(f"constraint {index} of subject_to holds NaN or Inf")
    return form


def _is_bounded_or_integer(variable: cp.Variable) -> bool:
    """Return whether a variable has an attribute that would not survive the scaling (15) by ξ."""
    for name in ("bounds", "integer", "boolean"):
        attribute = variable.attributes[name]
        if attribute is not None and attribute is not False:
            return True
    return False
