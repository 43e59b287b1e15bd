"""The data of the dual problem, and the place of each unknown in the real vector x.

    x = [ M_1 … M_K | z | λ of the dense limits | λ of the diagonal limits | τ ]

The sum power is the first of the diagonal limits. Each Eve has one Hermitian unknown,

                                    1     Ne      errors
          [ a   bᴴ ]       1      [ a     ·       ·       ]
    M_k = [ b   C  ]  =    Ne     [ ·     C_own   ·       ]
                           errors [ b_e   ·       C_error ]

with one row for each of her antennas, and one for each direction that her error may take. With
s = 1 + ‖h‖², x holds a / s and b / √s in the place of a and b.

The complex vector z and the number τ exist only for a radius without AN. An error then adds the
amplitude ε‖y‖ at every Eve, and z and τ are the multipliers of that one norm.
"""

from typing import NamedTuple

import numpy as np

from srmlib._engine.matrices import norm2
from srmlib._engine.reduction import Reduced
from srmlib._support.checks import Array


class Eve(NamedTuple):
    """One Eve's data, and the indices of her unknown M_k.

    Attributes
    ----------
    G : (n, Ne + errors) array
        Her channel, and then the columns εV for her error. Without AN those columns are zero.
    V : (n, errors) array
        Orthonormal directions that her error may take.
    Ne : int
        The number of her antennas.
    radius : float
        The radius ε of her error.
    M : square array of int, of order 1 + Ne + errors
        The index in x of each variable of M_k.
    """

    G: Array
    V: Array
    Ne: int
    radius: float
    M: Array

    @property
    def own_diagonal(self) -> Array:
        """The indices of the diagonal of C_own."""
        return self.M.diagonal()[1 : 1 + self.Ne]

    @property
    def error_diagonal(self) -> Array:
        """The indices of the diagonal of C_error."""
        return self.M.diagonal()[1 + self.Ne :]

    @property
    def b_error(self) -> list[int]:
        """The two indices whose variables have the mean Re b_e, if the error has one direction."""
        return [self.M[0, -1], self.M[-1, 0]]


class Layout:
    """The Eves and the limits of one reduced scenario, with the indices of their unknowns.

    The parameters are those of `DualModel`.

    Attributes
    ----------
    n : int
        The number of dimensions.
    eves : list of Eve
        The Eves.
    dense_limits : list of (n, rank) arrays
        The factor F of each limit whose matrix Φ = F Fᴴ is not diagonal, and then of each demand.
    diagonal_limits : list of (n,) arrays
        The diagonal of Φ for each of the other limits.
    has_norm : bool
        Whether z and τ exist.
    z, lam, tau : arrays of int
        The indices of z, λ and τ. Those of z and τ may be empty.
    signs : array
        For each λ, 1 if it belongs to a limit and −1 if it belongs to a demand.
    constraint_numbers : array of int
        For each λ, its place in the order: sum power, limits, demands.
    size : int
        The length of x.
    """

    def __init__(self, reduced: Reduced, an: str, errors: list[Array]) -> None:
        self.n = reduced.n
        self.has_norm = an == "none" and bool(reduced.radii[0].any())
        dense, diagonal = _split_limits(reduced)
        self.dense_limits = list(dense.values())
        self.diagonal_limits = list(diagonal.values())
        self.constraint_numbers = np.array([*dense, *diagonal])
        self.signs = np.where(self.constraint_numbers > len(reduced.F), -1.0, 1.0)
        self.size = 0

        self.eves: list[Eve] = []
        for stack, radius, V in zip(reduced.G, reduced.radii[0], errors):
            channel = stack[0]
            error_scale = 0.0 if an == "none" else radius  # without AN, z stands for the errors
            G = np.hstack([channel, error_scale * V])
            order = 1 + G.shape[1]
            M = self._new_variables(order**2).reshape(order, order)
            self.eves.append(Eve(G, V, channel.shape[1], radius, M))

        self.z = self._new_variables(2 * self.n if self.has_norm else 0)
        self.lam = self._new_variables(len(self.dense_limits) + len(self.diagonal_limits))
        self.tau = self._new_variables(1 if self.has_norm else 0)

    @property
    def sum_power(self) -> int:
        """The index of the λ that belongs to the sum power."""
        return int(self.lam[len(self.dense_limits)])

    def _new_variables(self, count: int) -> Array:
        """Append some variables to x, and return their indices."""
        indices = np.arange(self.size, self.size + count)
        self.size += count
        return indices


def _split_limits(reduced: Reduced) -> tuple[dict[int, Array], dict[int, Array]]:
    """Return the factors of the dense constraints, and the diagonals of the others, by number."""
    dense = {}
    diagonal = {0: np.ones(reduced.n)}  # the sum power, with Φ = I
    for number, stack in enumerate(reduced.F, start=1):
        F = stack[0]
        # F Fᴴ is diagonal if no column of F has more than one nonzero.
        if np.count_nonzero(F, axis=0).max() > 1:
            dense[number] = F
        else:
            diagonal[number] = norm2(F)
    for number, stack in enumerate(reduced.demands, start=1 + len(reduced.F)):
        dense[number] = stack[0]
    return dense, diagonal
