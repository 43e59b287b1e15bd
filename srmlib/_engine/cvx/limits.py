"""Recognising the power limits among a user's affine constraints, however they are written.

Each scalar row of an affine constraint has the form Tr(Φ W) + Tr(Ψ Σ) ≤ ρ. The row is a power
limit if Φ ⪰ 0, Ψ ⪰ 0 and ρ ≥ 0. With a small ρ it leaves a thin feasible set, and with ρ = 0 a set
with no interior, on which a general solver loses accuracy. So these rows are built into the
solver's variables instead.
"""

from typing import NamedTuple

import cvxpy as cp
import numpy as np

from srmlib._engine.cvx.added import Added, typical, value_at
from srmlib._engine.matrices import hermitian
from srmlib._support.checks import Array

MAX_ANTENNAS = 48  # finding Φ takes one evaluation of the constraint for each of its entries
PROBE_POWER = 1e6  # times P; so large that subtracting ρ rounds nothing away
ZERO_EIGENVALUE = 1e-12  # relative to the largest one


class SplitLimit(NamedTuple):
    """The limit Tr(FᴴWF) + Tr(EᴴΣE) ≤ ρ, with F = `signal` and E = `an`."""

    signal: Array
    an: Array
    rho: float


class Rows:
    """The scalar rows that one constraint implies, each written as load(W, Σ) ≤ level.

    An inequality has one row for each entry, and a matrix inequality one for each diagonal entry.
    An equality has two rows for each entry, one with each sign.
    """

    def __init__(self, added: Added, W: cp.Variable, Sigma: cp.Variable, P: float) -> None:
        self._added = added
        self._W = W
        self._Sigma = Sigma
        self._power = PROBE_POWER * (P or 1)
        self._levels = self._margins({})
        self._probe = typical([W])[0][W]  # a positive definite matrix with no structure

    def _margins(self, values: dict[cp.Variable, Array]) -> Array:
        margins = value_at(self._added.margin, values).real
        if self._added.kind == ">>":
            return np.diagonal(margins, axis1=-2, axis2=-1).ravel()
        if self._added.kind == "==":
            return np.concatenate([margins.ravel(), -margins.ravel()])
        return margins.ravel()

    def _loads(self, variable: cp.Variable, X: Array) -> Array:
        """Return each row's load when one variable is X and the other is zero."""
        return (self._levels - self._margins({variable: self._power * X})) / self._power

    def _matrices(self, variable: cp.Variable, rows: Array) -> Array:
        """Return Φ or Ψ for some rows, from their loads at each element of a basis."""
        Nt = variable.shape[0]
        basis = hermitian(np.eye(Nt * Nt).reshape(-1, Nt, Nt))
        loads = np.array([self._loads(variable, element)[rows] for element in basis])
        return hermitian(loads.T.reshape(-1, Nt, Nt))

    def treat_both_alike(self) -> bool:
        """Return whether every row depends only on W + Σ."""
        on_signal = self._loads(self._W, self._probe)
        on_an = self._loads(self._Sigma, self._probe)
        return bool(np.allclose(on_signal, on_an, rtol=1e-12, atol=0))

    def limits(self) -> tuple[list[SplitLimit], bool]:
        """Return the rows that are power limits, and whether they are the whole constraint."""
        only_ours = {*self._added.margin.variables()} <= {self._W, self._Sigma}
        if not only_ours or self._W.shape[0] > MAX_ANTENNAS:
            return [], False
        on_signal = self._loads(self._W, self._probe)
        on_an = self._loads(self._Sigma, self._probe)
        candidates = np.flatnonzero((self._levels >= 0) & (on_signal >= 0) & (on_an >= 0))
        if not candidates.size:
            return [], False
        Phi = self._matrices(self._W, candidates)
        Psi = Phi if self.treat_both_alike() else self._matrices(self._Sigma, candidates)
        limits = []
        for row, signal_matrix, an_matrix in zip(candidates, Phi, Psi):
            signal = _factor(signal_matrix)
            an = _factor(an_matrix)
            if signal is not None and an is not None:
                limits.append(SplitLimit(signal, an, float(self._levels[row])))
        return limits, self._added.kind == ">=" and len(limits) == len(self._levels)


def _factor(Phi: Array) -> Array | None:
    """Return F with Φ = F Fᴴ and no zero column, or None if Φ is not positive semidefinite."""
    values, vectors = np.linalg.eigh(Phi)
    nonzero = abs(values) > ZERO_EIGENVALUE * abs(values).max()
    if (values[nonzero] < 0).any():
        return None
    return vectors[:, nonzero] * np.sqrt(values[nonzero])
