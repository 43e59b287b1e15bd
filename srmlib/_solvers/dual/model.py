"""The dual of the single SDP, for one reduced scenario. docs/solver.md states it.

x lists each Eve's Z_k = [[a, bᴴ], [b, C]], then λ for the dense limits, then λ for the diagonal
ones, the sum power among them. With s = 1 + ‖h‖², a is divided by s and b by √s.
"""

import numpy as np
from scipy.linalg import eigvalsh, svdvals

from ..._batch import norm2
from ..._checks import Array
from ..reduction import Reduced
from .cones import Cone, Entries, Large, Scalars, Variables, hermitian
from .iteration import Iterate


class Model:
    """The cones, the objective and a start; and the way from an iterate to a design and a bound.

    Args:
        reduced: one scenario.
        an: the kind of AN.
        errors: for each Eve, orthonormal columns V that span the errors that are admitted.
    """

    def __init__(self, reduced: Reduced, an: str, errors: list[Array]) -> None:
        h, n, self._errors = reduced.h[0], reduced.n, errors
        self.s, self._own = 1 + norm2(h), [G.shape[2] for G in reduced.G]
        eves = [np.hstack([G[0], r * V]) for G, r, V in zip(reduced.G, reduced.radii[0], errors)]
        dense, diagonals = [], [np.ones(n)]
        for (F,) in reduced.F:
            if np.count_nonzero(F, axis=0).max() > 1:
                dense.append(F)
            else:
                diagonals.append(norm2(F))
        self._number(eves, len(dense) + len(diagonals))
        self._start(eves, len(dense))
        by_order: dict[int, list[Array]] = {}
        for places in self._places:
            by_order.setdefault(len(places), []).append(places)
        self.cones: list[Cone] = [
            self._scalars(),
            *(Variables(np.array(p)) for p in by_order.values()),
        ]

        # Z_k's first row and column go into the signal's matrix, and the rest into the AN's.
        signal, noise, columns = [], [], 0
        for places in self._places:
            j, k = np.indices(places.shape).reshape(2, -1)
            rows = np.array([places.ravel(), columns + j, columns + k, np.where(j * k, -1, 1)])
            signal.append(rows[:, j * k == 0])
            noise.append(rows[:, j * k > 0])
            columns += len(places)
        for variable, F in zip(self._lam, dense):
            j = columns + np.arange(F.shape[1])
            signal.append(rows := np.array([0 * j + variable, j, j, 0 * j + 1]))
            noise.append(rows)
            columns += len(j)
        T = np.zeros((1 + n, columns), complex)
        T[1:] = np.hstack([*(np.pad(G, [(0, 0), (1, 0)]) for G in eves), *dense])
        T[0, np.cumsum([0, *map(len, self._places[:-1])])] = -1
        D, C = np.pad(np.transpose(diagonals), [(1, 0), (0, 0)]), np.zeros((1 + n, 1 + n), complex)
        C[0, 0], C[1:, 0], C[0, 1:] = -1 / self.s, -h / self.s**0.5, -h.conj() / self.s**0.5
        self._large = [Large(C, T, _entries(signal), D, None)]
        if an != "none":
            # J shrinks Bob's direction by √s, which brings hhᴴ down to 1; or drops it altogether.
            u, kept = h / (np.linalg.norm(h) or 1), 0 if an == "nullspace" else 1 / self.s
            C = (1 - kept) * np.outer(u, u.conj())
            self._large.append(Large(C, T[1:], _entries(noise), D[1:], (1 - kept**0.5) ** 0.5 * u))
        self.cones += self._large

    def _number(self, eves: list[Array], limits: int) -> None:
        orders = [1 + G.shape[1] for G in eves]
        ends = np.cumsum(np.square(orders))
        self._places = [np.arange(end - d * d, end).reshape(d, d) for end, d in zip(ends, orders)]
        self._lam = ends[-1] + np.arange(limits)
        self.c = np.zeros(ends[-1] + limits)
        self.c[[places[0, 0] for places in self._places]] = 1

    def _start(self, eves: list[Array], dense: int) -> None:
        """Set a strictly feasible x: Λ ⪰ 0.4 I, and the Eves take 0.3 of any direction or of 1."""
        self.x = 4 / len(eves) * self.c
        self.x[self._lam] = 0.3 / len(self._lam)
        self.x[self._lam[dense]] = 0.4
        sizes = np.array([Ne + np.linalg.norm(G) ** 2 for G, Ne in zip(eves, self._own)])
        together = np.hstack([G / size**0.5 for G, size in zip(eves, sizes)])
        most = max(svdvals(together)[0] ** 2, np.sum(self._own / sizes))
        for places, level, Ne in zip(self._places, 0.3 / most / sizes, self._own):
            self.x[places.diagonal()[1:]] = level / len(places)
            self.x[places.diagonal()[1 : 1 + Ne]] = level

    def _scalars(self) -> Scalars:
        """1 − Σ Tr C_own − Σ λ ≥ 0, then λ ≥ 0, then Tr C_own ≥ Tr C_error for each Eve."""
        rows = [np.zeros(len(self.c)) for _ in range(1 + len(self._lam))]
        for row, variable in zip(rows[1:], self._lam):
            rows[0][variable], row[variable] = -1, 1
        for places, Ne in zip(self._places, self._own):
            own, error = np.split(places.diagonal()[1:], [Ne])
            rows[0][own] = -1
            if error.size:
                rows.append(row := np.zeros(len(self.c)))
                row[own], row[error] = 1, -1
        return Scalars(np.eye(len(rows))[0], np.array(rows))

    def signal_and_noise(self, point: Iterate) -> tuple[Array, Array]:
        """Return w = y / √(αξ) and Σ = Γ / ξ, from the multipliers."""
        xi, (signal, *noise) = point.X[0][0, 0, 0].real, point.X[-len(self._large) :]
        w = signal[0, 1:, 0] / np.sqrt(signal[0, 0, 0].real * xi)
        return w, self._large[1].shrunk(noise[0][0]) / xi if noise else np.zeros((len(w),) * 2)

    def bound(self, point: Iterate) -> float:
        """Return what x proves of the best rate, in bits.

        Each large matrix is built anew from x. By as much as it may fail to be PSD, the bound is
        charged with its multiplier's size: at the optimum v, α ≤ 1, and all others add up to 2v
        at the most.
        """
        value, charge = float(np.einsum("i,i", self.c, point.x)), 0.0
        for cone in self._large:
            S = (cone.C + cone.apply(point.x))[0]
            units = np.ones(len(S))
            if cone is self._large[0]:
                units[0] = value**-0.5
            S = S * np.outer(units, units)
            rounding = 4 * np.finfo(float).eps * abs(S).sum(1).max()
            charge += 2 * max(rounding - eigvalsh(S, subset_by_index=(0, 0))[0], 0)
        return float(np.log2(value * self.s / (1 - charge))) if charge < 0.5 else np.inf

    def errors(self, point: Iterate) -> list[Array]:
        """Return each Eve's admitted errors as columns, by falling weight in the solution."""
        parts = (point.x[places[1 + Ne :, 1 + Ne :]] for places, Ne in zip(self._places, self._own))
        return [V @ np.linalg.eigh(-hermitian(R))[1] for V, R in zip(self._errors, parts)]


def _entries(parts: list[Array]) -> Entries:
    variable, j, k, sign = np.ascontiguousarray(np.hstack(parts))
    return Entries(variable, j, k, sign.astype(float))
