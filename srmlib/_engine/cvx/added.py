"""Constraints that a user adds: put into the solver's units, and checked on the result."""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import PSD, Equality, Inequality, NonNeg, Zero

from srmlib._engine.cvx.model import real
from srmlib._engine.matrices import H
from srmlib._support.checks import Array

SLACK = 1e-6  # by how much a constraint may be missed, relative to the terms in it
ROUNDING = 1e-9  # and beside that, relative to the most that its terms could be

_NORMS = (cp.abs, cp.Pnorm, cp.norm1, cp.norm_inf, cp.lambda_max, cp.sigma_max, cp.normNuc)
_OF_DEGREE_ONE = (*_NORMS, cp.max, cp.min, cp.maximum, cp.minimum)
_POWER = getattr(cp, "Power", cp.power)  # the class has the second name in older versions of CVXPY
_KINDS = {Inequality: "<=", NonNeg: ">=", PSD: ">>", Equality: "==", Zero: "=="}


def value_at(expression: cp.Expression, values: Mapping[cp.Variable, Any]) -> Array:
    """Return an expression's value. A variable that is not in `values` counts as zero."""
    constants = {
        id(v): cp.Constant(values[v] if v in values else np.zeros(v.shape))
        for v in expression.variables()
    }
    with np.errstate(all="ignore"):
        return np.asarray(expression.tree_copy(constants).value)


def typical(variables: list[cp.Variable]) -> list[dict[cp.Variable, Any]]:
    """Return a few points at which every variable is of the order of one."""
    rng = np.random.default_rng(0)
    points: list[dict[cp.Variable, Any]] = [{}, {}, {}]
    for point in points:
        for v in variables:
            value = rng.uniform(0.5, 1.5, v.shape)
            if v.is_complex():
                value = value * np.exp(2j * np.pi * rng.random(v.shape))
            point[v] = value @ H(value) / value.size if v.is_hermitian() and v.ndim else value
    return points


class Added:
    """One constraint as `margin` ≥ 0, ⪰ 0 or = 0, scaled to be of the order of one.

    Args:
        kind: ">=", ">>" or "==".
        margin: in the user's units.
        points: values of the model's variables that show how large its terms can be.
        silence: their values when no power is sent, where the margin is the constraint's level.
    """

    def __init__(self, kind: str, margin: cp.Expression, points: list[Any], silence: Any) -> None:
        self.kind, self._points = kind, points
        size = self._size(margin, whole=kind == ">>")
        self.margin = cp.multiply(1 / size, self._balanced(margin))
        level = np.nan_to_num(abs(value_at(self.margin, silence)))
        self._strict = level > 0  # with a level of zero there may be no room to tighten it
        self._weight = np.where(level > 0, 1 / np.clip(level, 1e-4, 1), 1)
        self.tightening = cp.Parameter(nonneg=True, value=0)

    @staticmethod
    def parts(constraint: Any) -> tuple[str, cp.Expression] | None:
        """Return the kind and the margin of a constraint written with <=, >=, ==, << or >>."""
        kind = _KINDS.get(type(constraint))
        if kind == "<=":
            return ">=", -constraint.expr
        return None if kind is None else (kind, constraint.expr)

    def _size(self, expression: cp.Expression, whole: bool = True) -> Any:
        sizes = np.max([abs(value_at(expression, point)) for point in self._points], axis=0)
        sizes = np.where(np.isfinite(sizes), sizes, 0)
        sizes = sizes.max() if whole else sizes
        return np.where(sizes > 0, sizes, 1)

    def _balanced(self, e: cp.Expression) -> cp.Expression:
        """Rescale the inside of each nonlinear atom, for which the solver gets new variables."""
        if e.is_affine() or not e.args:
            return e
        args = [self._balanced(arg) for arg in e.args]
        sizes = [float(self._size(arg)) for arg in args]
        if isinstance(e, cp.quad_over_lin):
            factor = sizes[0] ** 2 / sizes[1]
        elif isinstance(e, _POWER):
            factor = sizes[0] ** float(e.p.value)
        elif isinstance(e, _OF_DEGREE_ONE):
            sizes = [factor := max(sizes)] * len(args)
        else:
            return e.copy(args)
        return factor * e.copy([arg / size for arg, size in zip(args, sizes)])

    def constraint(self, margin: cp.Expression | None = None) -> cp.Constraint:
        """Return it for the solver, or the same demand on another `margin`."""
        margin = self.margin if margin is None else margin
        if self.kind == "==":
            return margin == 0
        if self.kind == ">=":  # the solver's tolerance is absolute, so a low level needs weight
            return cp.multiply(self._weight, real(margin) - self._strict * self.tightening) >= 0
        return margin >> float(self._strict.any()) * self.tightening * np.eye(margin.shape[-1])

    def shortfall(self, point: Mapping[cp.Variable, Any], silence: Mapping[Any, Any]) -> float:
        """Return by how much a point misses it, or 0 if that is within the tolerance.

        `silence` is the same point with no power sent, where the margin is the constraint's level.
        """
        margin, level = value_at(self.margin, point), abs(value_at(self.margin, silence))
        if self.kind == ">>":
            margin, level = np.linalg.eigvalsh(margin + H(margin)) / 2, level.max()
        missed = np.nan_to_num(abs(margin) if self.kind == "==" else -margin.real, nan=np.inf)
        allowed = np.where(level > 0, SLACK * level + ROUNDING, 100 * ROUNDING)
        return float(np.max(missed * (missed > allowed)))
