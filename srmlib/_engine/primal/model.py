"""The single SDP of a reduced batch, as a `Program`.

X is [[·, yᴴ], [y, Γ]], and x lists y, Γ, ξ, α and the multipliers t_k. With s = 1 + ‖h‖², the
objective, ξ, Γ and t_k are divided by s and y by √s, which puts the optimum between 1/s and 1.
"""

import functools

import numpy as np

from srmlib._engine.matrices import H, hermitian, norm2
from srmlib._engine.primal.program import Program, Term
from srmlib._engine.reduction import Reduced
from srmlib._support.checks import Array


@functools.cache
def _entries(n: int, first_an_axis: int, corner: bool) -> Array:
    y = [entry for j in range(1, n + 1) for entry in ((j, 0), (0, j))]
    axes = range(1 + first_an_axis, n + 1)
    return np.array([(0, 0)] * corner + y + [(j, k) for j in axes for k in axes], np.intp)


def _bordered(*parts: Array) -> Array:
    """Return diag(1, [parts side by side])."""
    B, n, _ = parts[0].shape
    T = np.zeros((B, 1 + n, 1 + sum(part.shape[2] for part in parts)), complex)
    T[:, 0, 0], T[:, 1:, 1:] = 1, np.concatenate(parts, axis=2)
    return T


class PrimalModel:
    """The SDP's variables and blocks, and the way from a solution back to w and Σ.

    With `corner`, X's first entry is a variable too, for a subclass to use.
    """

    def __init__(self, reduced: Reduced, an: str, corner: bool = False) -> None:
        self.reduced, n = reduced, reduced.n
        self.first = reduced.first_an_axis(an)
        self.s = 1 + norm2(reduced.h)
        self.entries = _entries(n, self.first, corner)
        self.y = range(corner, corner + 2 * n)
        self.Gamma = range(self.y.stop, len(self.entries))
        self.xi, self.alpha = self.Gamma.stop, self.Gamma.stop + 1
        uncertain = np.flatnonzero(reduced.radii[0]).tolist()
        self.t = {k: self.alpha + 1 + i for i, k in enumerate(uncertain)}
        self.N = self.alpha + 1 + len(self.t)
        self.F = [np.broadcast_to(np.eye(n), (len(self.s), n, n)), *reduced.F]
        self.loads = [self._gradient(F @ H(F)) for F in self.F]  # Tr(ΦΓ) for each limit

    def _gradient(self, Phi: Array) -> Array:
        """Return the gradient of Tr(ΦΓ) in Γ's variables."""
        part = Phi[:, self.first :, self.first :]
        return (part.real + part.imag).reshape(len(Phi), len(self.Gamma))

    def program(self) -> Program:
        """Return the SDP for all scenarios of the batch."""
        known = np.column_stack([0.5 / self.s, np.ones(len(self.s))])
        n = self.reduced.n
        program = Program(self.entries, n + 1, self._objective(), *self._sizes(), known)
        self._add_constraints(program)
        return program

    def _objective(self) -> Array:
        """α / s + 2 Re(hᴴy) / √s − ξ − hᴴΓh, where only h's first entry is not zero."""
        c, h = np.zeros((len(self.s), self.N)), self.reduced.h[:, 0] / np.sqrt(self.s)
        c[:, 0], c[:, 1] = h.real + h.imag, h.real - h.imag
        c[:, self.xi], c[:, self.alpha] = -1, 1 / self.s
        if self.first == 0:
            c[:, self.Gamma.start] = -norm2(self.reduced.h)
        return c

    def _sizes(self) -> tuple[Array, Array]:
        """Return a strictly feasible start, and the reach of each variable (see `Program`).

        At the optimum v, ξ + hᴴΓh ≤ v. The sum power then gives Tr Γ ≤ v and ‖y‖² ≤ v.
        """
        B, Gamma = len(self.s), slice(self.Gamma.start, self.Gamma.stop)
        units = np.ones((B, self.reduced.n + 1))
        units[:, 1] = 1 / self.s  # Γ's entry for Bob is at most (ξ + hᴴΓh) / s
        j, k = self.entries[Gamma].T
        shape = units[:, j] * (j == k)
        most = np.max([(load * shape).sum(1) for load in self.loads], axis=0)
        x, reach = np.zeros((B, self.N)), np.zeros((B, self.N, 3))
        x[:, Gamma] = shape / (2 * np.maximum(most, 1)[:, None])
        x[:, self.xi], x[:, self.alpha :] = 1, 0.5
        reach[:, self.y, 1] = np.sqrt(2)
        reach[:, Gamma, 2] = np.sqrt(2 * units[:, j] * units[:, k])
        reach[:, self.xi, 2] = reach[:, self.alpha, 0] = 1
        for eve, t in self.t.items():  # the block's diagonal holds ξ − t + gᴴΓg for each antenna
            reach[:, t, 2] = 1 + norm2(self.reduced.G[eve], axis=1).min(1)
        return x, reach

    def _add_constraints(self, program: Program) -> None:
        n, both = self.reduced.n, range(self.y.start, self.Gamma.stop)
        for k, G in enumerate(self.reduced.G):
            Ne, errors = G.shape[2], n if k in self.t else 0
            terms = [
                Term(self.xi, [0] + [1] * Ne + [0] * errors),
                Term(self.alpha, [-1] + [0] * (Ne + errors)),
            ]
            if errors:
                terms.append(Term(self.t[k], [0] + [-1] * Ne + [1] * errors))
                self._add_nonnegative(program, self.t[k])
            ball = self.reduced.radii[:, k, None, None] * np.eye(n, errors)
            program.add(_bordered(G, ball), both, terms, corner=1)
        for F, load in zip(self.F, self.loads):  # [[ξ − Tr(ΦΓ), yᴴF], [Fᴴy, αI]] ⪰ 0
            spare, rank = np.column_stack([-load, np.ones(len(load))]), F.shape[2]
            terms = [
                Term(self.Gamma.start, [1] + [0] * rank, spare),
                Term(self.alpha, [0] + [1] * rank),
            ]
            program.add(_bordered(F), self.y, terms)
        if self.Gamma:
            program.add(np.eye(n + 1)[:, 1 + self.first :], self.Gamma)

    def _add_nonnegative(self, program: Program, variable: int) -> None:
        program.add(np.zeros((self.reduced.n + 1, 1)), range(0), [Term(variable, [1])])

    def signal_and_noise(self, x: Array) -> tuple[Array, Array]:
        """Return w = y / √(αξ) and Σ = Γ / ξ. They are zero where x is."""
        R = np.zeros((len(x), self.reduced.n + 1, self.reduced.n + 1))
        R[:, *self.entries.T] = x[:, : len(self.entries)]
        X = hermitian(R)
        xi, alpha = np.maximum(x[:, [self.xi, self.alpha]].T, 1e-150)
        return X[:, 1:, 0] / np.sqrt(alpha * xi)[:, None], X[:, 1:, 1:] / xi[:, None, None]
