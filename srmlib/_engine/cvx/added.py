"""A constraint that a user adds: scaled for the solver, checked on a design, and tightened.

A solver meets a constraint only to an absolute tolerance. So `SingleSDP` and `ConstrainedSearch`
both take these steps:

1. `standard_form` writes the constraint as margin ≥ 0, margin ⪰ 0 or margin = 0.
2. `AddedConstraint` divides the margin by its typical size, which removes the user's units.
3. After a solve, `AddedConstraint.shortfall` measures by how much the design misses the constraint.
4. If the design misses it, `AddedConstraint.tighten` asks for more, and the model is solved again.

The "level" of a constraint is the size of its margin when no power is sent. For Tr(Σ) ≤ ρ, it is ρ.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from cvxpy.atoms.elementwise.power import Power
from cvxpy.constraints import PSD, Equality, Inequality, NonNeg, Zero

from srmlib._engine.cvx.model import real_part
from srmlib._engine.matrices import H
from srmlib._support.checks import Array

# A design may miss a constraint by a share of the level, plus a share of the margin's typical size.
LEVEL_TOLERANCE = 1e-6
SIZE_TOLERANCE = 1e-9
ZERO_LEVEL_TOLERANCE = 100 * SIZE_TOLERANCE  # the whole allowance if the level is zero

MIN_WEIGHTED_LEVEL = 1e-4  # a lower level gets no more weight, to keep the solver's data moderate
TIGHTENING_FACTOR = 2  # the next solution will miss by about as much, so this leaves room to spare
TYPICAL_POINTS = 3  # at a single point, the terms of a margin might cancel by chance

# These atoms satisfy f(c x) = c f(x) for every c > 0.
_NORMS = (cp.abs, cp.Pnorm, cp.norm1, cp.norm_inf, cp.lambda_max, cp.sigma_max, cp.normNuc)
_ATOMS_OF_DEGREE_ONE = (*_NORMS, cp.max, cp.min, cp.maximum, cp.minimum)

Values = Mapping[cp.Variable, Any]  # a value for each of some variables


class StandardForm(NamedTuple):
    """A constraint as margin ≥ 0, margin ⪰ 0 or margin = 0, for the kinds ">=", ">>" and "=="."""

    kind: str
    margin: cp.Expression


def standard_form(constraint: Any) -> StandardForm | None:
    """Return a constraint written with <=, >=, ==, << or >> in standard form, or else None."""
    if type(constraint) is Inequality:  # CVXPY stores this kind as expr ≤ 0
        return StandardForm(">=", -constraint.expr)
    if type(constraint) is NonNeg:
        return StandardForm(">=", constraint.expr)
    if type(constraint) is PSD:
        return StandardForm(">>", constraint.expr)
    if type(constraint) in (Equality, Zero):
        return StandardForm("==", constraint.expr)
    return None


def value_at(expression: cp.Expression, values: Values) -> Array:
    """Return an expression's value. A variable that is not in `values` counts as zero."""
    replacements = {}
    for variable in expression.variables():
        value = values[variable] if variable in values else np.zeros(variable.shape)
        replacements[id(variable)] = cp.Constant(value)
    try:
        with np.errstate(all="ignore"):
            return np.asarray(expression.tree_copy(replacements).value)
    except np.linalg.LinAlgError:  # such as the inverse of a singular matrix
        return np.full(expression.shape, np.nan)


def typical_points(variables: list[cp.Variable]) -> list[Values]:
    """Return a few points at which every variable is near 1. They are the same in every call."""
    rng = np.random.default_rng(0)
    points: list[Values] = []
    for _ in range(TYPICAL_POINTS):
        points.append({variable: _typical_value(variable, rng) for variable in variables})
    return points


def well_conditioned(point: Values) -> Values:
    """Return a point whose matrices are far from singular, for an atom such as an inverse."""
    moved = {}
    for variable, X in point.items():
        moved[variable] = (X + np.trace(X).real / len(X) * np.eye(len(X))) / 2
    return moved


def _typical_value(variable: cp.Variable, rng: np.random.Generator) -> Any:
    """Return a random value with entries near 1, or a PSD matrix with a trace near 1."""
    value: Any = rng.uniform(0.5, 1.5, variable.shape)
    if variable.is_complex():
        value = value * np.exp(2j * np.pi * rng.random(variable.shape))
    if variable.is_hermitian() and variable.ndim > 0:
        value = value @ H(value) / value.size
    return value


class AddedConstraint:
    """One constraint, scaled so that its margin is near 1 at a typical point.

    Parameters
    ----------
    form : StandardForm
        The constraint, in the user's units.
    points : list of dicts
        Values of the model's variables that show how large the constraint's terms can be.
    zero_power : dict
        The values of the variables when no power is sent. A variable that is missing is zero.

    Attributes
    ----------
    kind : {">=", ">>", "=="}
        As in `StandardForm`.
    margin : CVXPY expression
        The scaled margin.
    """

    def __init__(self, form: StandardForm, points: list[Values], zero_power: Values) -> None:
        self.kind = form.kind
        self._points = points

        # Each entry can have a factor of its own, except in a matrix inequality.
        if form.kind == ">>":
            size = self._typical_size(form.margin)
        else:
            size = self._typical_entries(form.margin)
        divisor = np.where(size > 0, size, 1)
        self.margin = cp.multiply(1 / divisor, self._with_scaled_atoms(form.margin))

        level = np.nan_to_num(abs(value_at(self.margin, zero_power)))
        # The solver's tolerance is absolute, so an entry with a low level needs a large weight.
        self._weight = np.where(level > 0, 1 / np.clip(level, MIN_WEIGHTED_LEVEL, 1), 1)
        # An entry with a level of zero is never tightened, because that may leave no solution.
        self._tightening_mask = np.where(level > 0, 1.0, 0.0)
        self._tightening = cp.Parameter(nonneg=True, value=0)

    def for_solver(self, margin: cp.Expression | None = None) -> cp.Constraint:
        """Return the CVXPY constraint. A given `margin` is the same margin in other variables."""
        if margin is None:
            margin = self.margin
        if self.kind == "==":
            return margin == 0
        if self.kind == ">=":
            tightened = real_part(margin) - self._tightening_mask * self._tightening
            return cp.multiply(self._weight, tightened) >= 0
        least_eigenvalue = float(self._tightening_mask.max()) * self._tightening
        return margin >> least_eigenvalue * np.eye(margin.shape[-1])

    def shortfall(self, point: Values, zero_power: Values) -> float:
        """Return by how much a point misses the constraint, or 0 if that is within the tolerance.

        `zero_power` is the same point with no power sent, which gives the constraint's level.
        """
        margin = value_at(self.margin, point)
        level = abs(value_at(self.margin, zero_power))
        if self.kind == "==":
            violation = abs(margin)
        elif self.kind == ">=":
            violation = -margin.real
        else:  # the eigenvalues of the margin's Hermitian part must not be negative
            violation = -np.linalg.eigvalsh(margin + H(margin)) / 2
            level = level.max()
        violation = np.nan_to_num(violation, nan=np.inf)
        tol = np.where(level > 0, LEVEL_TOLERANCE * level + SIZE_TOLERANCE, ZERO_LEVEL_TOLERANCE)
        return float(np.max(np.where(violation > tol, violation, 0)))

    def tighten(self, shortfall: float) -> None:
        """Ask the next solve for a larger margin, enough to make up for a shortfall."""
        self._tightening.value += TIGHTENING_FACTOR * shortfall

    def reset_tightening(self) -> None:
        """Undo every call of `tighten`."""
        self._tightening.value = 0

    def _typical_entries(self, expression: cp.Expression) -> Array:
        """Return the largest magnitude of each entry at the typical points, or 0 if not finite."""
        magnitudes = [abs(value_at(expression, point)) for point in self._points]
        largest = np.max(magnitudes, axis=0)
        return np.where(np.isfinite(largest), largest, 0)

    def _typical_size(self, expression: cp.Expression) -> Any:
        """Return the largest of the typical entries, or 1 if they are all zero."""
        size = self._typical_entries(expression).max()
        return size if size > 0 else 1.0

    def _with_scaled_atoms(self, expression: cp.Expression) -> cp.Expression:
        """Return an equal expression in which the arguments of each nonlinear atom are near 1.

        CVXPY gives the solver new variables for such an atom. A factor on the whole margin would
        leave these variables in the user's units.
        """
        if expression.is_affine() or not expression.args:
            return expression
        if isinstance(expression, cp.tr_inv):  # CVXPY takes a complex matrix only in this form
            (matrix,) = expression.args
            expression = cp.MatrixFrac(np.eye(matrix.shape[0]), matrix)
        args = [self._with_scaled_atoms(arg) for arg in expression.args]
        sizes = [float(self._typical_size(arg)) for arg in args]

        if isinstance(expression, cp.log_det):  # log det X = log det(X / a) + n log a
            return expression.copy([args[0] / sizes[0]]) + args[0].shape[0] * np.log(sizes[0])
        if isinstance(expression, cp.quad_over_lin | cp.MatrixFrac):
            # ‖x‖² / y = (a² / b) ‖x / a‖² / (y / b), and likewise for xᴴY⁻¹x
            factor = sizes[0] ** 2 / sizes[1]
        elif isinstance(expression, Power):  # x^p = a^p (x / a)^p
            factor = sizes[0] ** float(expression.p.value)
        elif isinstance(expression, _ATOMS_OF_DEGREE_ONE):  # f(x, y) = a f(x / a, y / a)
            factor = max(sizes)
            sizes = [factor] * len(args)
        else:
            return expression.copy(args)
        scaled_args = [arg / size for arg, size in zip(args, sizes)]
        return factor * expression.copy(scaled_args)
