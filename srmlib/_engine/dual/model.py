"""The dual of the single SDP, for one reduced scenario. docs/solver.md states it.

x lists each Eve's Z_k = [[a, bᴴ], [b, C]], then z, then λ for the dense limits, then λ for the
diagonal ones with the sum power first, then τ. With s = 1 + ‖h‖², a is divided by s and b by √s.

z and τ exist only for a radius without AN. An error then gives every Eve the amplitude ε‖y‖, and
they are the price of that one norm.
"""

import numpy as np
from scipy.linalg import eigvalsh, svdvals

from srmlib._engine.dual.cones import Cone, Entries, Large, Scalars, Variables
from srmlib._engine.dual.iteration import Iterate
from srmlib._engine.matrices import hermitian, norm2
from srmlib._engine.reduction import Reduced
from srmlib._support.checks import Array


class DualModel:
    """The cones, the objective c and a start x; and the way to a design and a bound.

    Args:
        reduced: one scenario.
        an: the kind of AN.
        errors: for each Eve, orthonormal columns V that span the errors that are admitted.
            Without AN, all errors are admitted, and an Eve with a radius must have one column.
    """

    def __init__(self, reduced: Reduced, an: str, errors: list[Array]) -> None:
        h, n, self._errors, self._radii = reduced.h[0], reduced.n, errors, reduced.radii[0]
        self.s, self._own = 1 + norm2(h), [G.shape[2] for G in reduced.G]
        reach = self._radii * (an != "none")
        eves = [np.hstack([G[0], radius * V]) for G, radius, V in zip(reduced.G, reach, errors)]
        dense, diagonals = [], [np.ones(n)]
        for (F,) in reduced.F:
            if np.count_nonzero(F, axis=0).max() > 1:
                dense.append(F)
            else:
                diagonals.append(norm2(F))
        by_norm = int(an == "none" and self._radii.any())
        counts = [(1 + G.shape[1]) ** 2 for G in eves]
        counts += [2 * n * by_norm, len(dense) + len(diagonals), by_norm]
        *places, self._z, self._lam, self._tau, _ = np.split(
            np.arange(sum(counts)), np.cumsum(counts)
        )
        self._places = [p.reshape(1 + G.shape[1], -1) for p, G in zip(places, eves)]
        self.c = np.zeros(sum(counts))
        self.c[[p[0] for p in places]] = 1
        self._start(eves, self._lam[len(dense)])

        D = np.pad(np.transpose(diagonals), [(1, 0), (0, by_norm)])
        T, signal, noise = self._columns(eves, dense)
        C = np.zeros((1 + n, 1 + n), complex)
        C[0, 0], C[1:, 0], C[0, 1:] = -1 / self.s, -h / self.s**0.5, -h.conj() / self.s**0.5
        self._large = {"signal": Large(C, T, signal, D)}
        if an != "none":
            # J shrinks Bob's direction by √s, which brings hhᴴ down to 1; or drops it altogether.
            u, kept = h / (np.linalg.norm(h) or 1), 0 if an == "nullspace" else 1 / self.s
            C, u = (1 - kept) * np.outer(u, u.conj()), (1 - kept**0.5) ** 0.5 * u
            self._large["AN"] = Large(C, T[1:], noise, D[1:], u)
        elif by_norm:  # [[τ, zᴴ], [z, τI]] ⪰ 0
            border = _entries([_border(self._z, 0)])
            self._large["norm"] = Large(0 * C, np.eye(1 + n) + 0j, border, np.ones((1 + n, 1)))
        orders = sorted({len(p) for p in self._places})
        stacks = [Variables(np.array([p for p in self._places if len(p) == d])) for d in orders]
        self.cones: list[Cone] = [self._scalars(), *stacks, *self._large.values()]

    def _columns(self, eves: list[Array], dense: list[Array]) -> tuple[Array, Entries, Entries]:
        """Return T, and which entries between its columns make the signal's matrix and the AN's."""
        columns: list[Array] = []
        signal, noise, first = [], [], 0

        def add(part: Array, corner: bool) -> int:
            nonlocal first
            columns.append(np.pad(part + 0j, [(1, 0), (int(corner), 0)]))
            columns[-1][0, 0] = -int(corner)
            first += columns[-1].shape[1]
            return first - columns[-1].shape[1]

        for places, G in zip(self._places, eves):  # a and b serve the signal, and C the AN
            (j, k), start = np.indices(places.shape).reshape(2, -1), add(G, corner=True)
            rows = np.array([places.ravel(), start + j, start + k, np.where(j * k, -1, 1)])
            signal.append(rows[:, j * k == 0])
            noise.append(rows[:, j * k > 0])
        if self._z.size:
            signal.append(_border(self._z, add(np.eye(len(eves[0])), corner=True)))
        for variable, F in zip(self._lam, dense):
            j = add(F, corner=False) + np.arange(F.shape[1])
            signal.append(rows := np.array([np.full_like(j, variable), j, j, np.ones_like(j)]))
            noise.append(rows)
        return np.hstack(columns), _entries(signal), _entries(noise)

    def _start(self, eves: list[Array], sum_power: int) -> None:
        """Set a strictly feasible x: Λ ⪰ 0.4 I, and the Eves take 0.3 of any direction or of 1."""
        self.x = x = 4 / len(eves) * self.c
        x[self._lam] = 0.3 / len(self._lam)
        x[sum_power] = 0.4
        sizes = np.array([Ne + np.linalg.norm(G) ** 2 for G, Ne in zip(eves, self._own)])
        together = np.hstack([G / size**0.5 for G, size in zip(eves, sizes)])
        most = max(svdvals(together)[0] ** 2, np.sum(self._own / sizes))
        for places, level, Ne, radius in zip(
            self._places, 0.3 / most / sizes, self._own, self._radii
        ):
            x[places.diagonal()[1:]] = level / len(places)
            x[places.diagonal()[1 : 1 + Ne]] = level
            if radius and self._tau.size:
                b = 0.5 * np.sqrt(x[places[0, 0]] * x[places[-1, -1]])
                x[places[0, -1]] = x[places[-1, 0]] = b
                x[self._tau] += radius * b / 2

    def _scalars(self) -> Scalars:
        """1 − Σ Tr C_own − Σ λ ≥ 0; λ ≥ 0; each Tr C_own ≥ Tr C_error; and Σ ε Re b_error ≥ τ."""
        rows = list(np.zeros((1 + len(self._lam) + len(self._tau), len(self.c))))
        for row, variable in zip(rows[1:], self._lam):
            rows[0][variable], row[variable] = -1, 1
        last = rows[-1]
        last[self._tau] = -1
        for places, Ne, radius in zip(self._places, self._own, self._radii):
            own, error = np.split(places.diagonal()[1:], [Ne])
            rows[0][own] = -1
            if error.size:
                rows.append(row := np.zeros(len(self.c)))
                row[own], row[error] = 1, -1
            if error.size and self._tau.size:
                last[[places[0, -1], places[-1, 0]]] = radius / 2
        return Scalars(np.eye(len(rows))[0], np.array(rows))

    def signal_and_noise(self, point: Iterate) -> tuple[Array, Array]:
        """Return w = y / √(αξ) and Σ = Γ / ξ, from the multipliers."""
        xi = point.X[0][0, 0, 0].real
        X = {name: stack[0] for name, stack in zip(self._large, point.X[-len(self._large) :])}
        w = X["signal"][1:, 0] / np.sqrt(X["signal"][0, 0].real * xi)
        return w, self._large["AN"].shrunk(X["AN"]) / xi if "AN" in X else np.zeros((len(w),) * 2)

    def bound(self, point: Iterate) -> float:
        """Return what x proves of the best rate, in bits.

        Each large matrix is built anew from x. By as much as it may fail to be PSD, the bound is
        charged with the trace of its multiplier, which is at most 2v at the optimum v, in the
        units below.
        """
        value, charge = float(np.einsum("i,i", self.c, point.x)), 0.0
        for name, cone in self._large.items():
            S = (cone.C + cone.apply(point.x))[0]
            units = np.full(len(S), value**-0.25 if name == "norm" else 1)
            if name == "signal":  # its corner is α ≤ 1
                units[0] = value**-0.5
            S = S * np.outer(units, units)
            rounding = 4 * np.finfo(float).eps * abs(S).sum(1).max()
            charge += 2 * max(rounding - eigvalsh(S, subset_by_index=(0, 0))[0], 0)
        return float(np.log2(value * self.s / (1 - charge))) if charge < 0.5 else np.inf

    def errors(self, point: Iterate) -> list[Array]:
        """Return each Eve's admitted errors as columns, by falling weight in the solution."""
        parts = (point.x[places[1 + Ne :, 1 + Ne :]] for places, Ne in zip(self._places, self._own))
        return [V @ np.linalg.eigh(-hermitian(R))[1] for V, R in zip(self._errors, parts)]


def _border(variables: Array, corner: int) -> Array:
    """Return the rows of `Entries` that put a vector below and beside a matrix's corner."""
    others = corner + 1 + np.arange(len(variables) // 2)
    same = np.full_like(others, corner)
    return np.array([variables, np.r_[others, same], np.r_[same, others], np.ones_like(variables)])


def _entries(parts: list[Array]) -> Entries:
    variable, j, k, sign = np.ascontiguousarray(np.hstack(parts))
    return Entries(variable, j, k, sign.astype(float))
