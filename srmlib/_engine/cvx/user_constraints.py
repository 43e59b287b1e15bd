"""Reading and checking the function `subject_to` that a user gives to `solve`."""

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
)
from srmlib._engine.cvx.limits import ConstraintRows
from srmlib._engine.matrices import H
from srmlib.scenario import Design, PowerLimit, Scenario, SolveError


class NotAffine(SolveError, ValueError):
    """A constraint cannot be used. This is both bad input and the reason why there is no design."""


class UserConstraints:
    """The constraints that `subject_to` returns.

    Attributes
    ----------
    W, Sigma : CVXPY variables, shape (Nt, Nt)
        The covariances that `subject_to` received, in the scenario's units.
    scenario : Scenario
        The given scenario, with each constraint of the form (4c) added to its limits. The solvers
        meet such a limit exactly, however tight it is.
    constraints : list of AddedConstraint
        All the other constraints.
    extra_variables : set of CVXPY variables
        The variables that the user has introduced, such as slack variables.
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

        self.scenario = scenario
        self.constraints: list[AddedConstraint] = []
        for index, unchecked in enumerate(given):
            form = _affine_form(unchecked, index, points[0])
            constraint = AddedConstraint(form, points, zero_power={})
            limits = self._as_power_limits(constraint)
            if limits:
                self.scenario = self.scenario.replace(limits=[*self.scenario.limits, *limits])
            else:
                self.constraints.append(constraint)

        variables = set()
        for constraint in self.constraints:
            variables.update(constraint.margin.variables())
        self.extra_variables = variables - {self.W, self.Sigma}

    def shortfalls(self, design: Design, extra_values: dict[cp.Variable, Any]) -> list[float]:
        """Return by how much a design misses each constraint, at values of the extra variables."""
        point = extra_values | {self.W: design.W, self.Sigma: design.Sigma}
        return [constraint.shortfall(point, extra_values) for constraint in self.constraints]

    def _as_power_limits(self, constraint: AddedConstraint) -> list[PowerLimit]:
        """Return the limits (4c) that are equivalent to a constraint, or an empty list."""
        variables = set(constraint.margin.variables())
        if constraint.kind != ">=" or variables != {self.W, self.Sigma}:
            return []
        rows = ConstraintRows(constraint, self.W, self.Sigma, self.scenario.P)
        if not rows.depend_only_on_sum():
            return []
        found = rows.find_limits()
        if not found.complete:
            return []
        return [PowerLimit(limit.signal @ H(limit.signal), limit.rho) for limit in found.limits]


def _affine_form(constraint: Any, index: int, typical_point: Values) -> StandardForm:
    """Return the standard form of one constraint, or raise NotAffine with the reason."""
    if not isinstance(constraint, cp.Constraint):
        raise NotAffine(f"subject_to must return CVXPY constraints, not {constraint!r:.60}")
    form = standard_form(constraint)
    if form is None or not form.margin.is_affine():
        raise NotAffine(f"constraint {index} of subject_to is not affine in W and Sigma")
    if any(_is_bounded_or_integer(variable) for variable in form.margin.variables()):
        raise NotAffine(f"constraint {index} of subject_to has a bounded or integer variable")
    if not np.isfinite(value_at(form.margin, typical_point)).all():
        raise NotAffine(f"constraint {index} of subject_to holds NaN or Inf")
    return form


def _is_bounded_or_integer(variable: cp.Variable) -> bool:
    """Return whether a variable has an attribute that would not survive the scaling (15) by ξ."""
    for name in ("bounds", "integer", "boolean"):
        attribute = variable.attributes[name]
        if attribute is not None and attribute is not False:
            return True
    return False
