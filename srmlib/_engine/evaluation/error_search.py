"""An Eve's worst SINR and worst error from a bisection. worst_case.py defines f(t) and M(t).

In the eigenvectors of the AN covariance, Σ = diag(powers), and the last block of M(t) is diagonal:

    M(t) = [ (1 − t) I + GᴴΣG    εGᴴΣ ]     Ne rows           v = [ Gᴴw ]
           [ εΣG                 E    ]     Nt rows               [ εw  ]

Here E = t I + ε²Σ. Eliminating E leaves a matrix N of order Ne only. So when Nt is large, a whole
bisection on t costs far less than the eigendecomposition in pencil.py.

Each function takes one design, w (Nt,) and powers (Nt,), and K Eves, G (K, Nt, Ne) and radius (K,).
"""

from typing import NamedTuple

import numpy as np

from srmlib._engine.matrices import norm2
from srmlib._support.checks import Array

MIN_T = 1e-30  # stands for t = 0, which a bisection on log t cannot reach
LOG_BISECTIONS = 56  # enough to narrow the whole range of log t down to about 1e-15


class WorstErrors(NamedTuple):
    """The worst case of each of K Eves.

    Attributes
    ----------
    sinrs : array, shape (K,)
        Each Eve's highest SINR.
    errors : complex array, shape (K, Nt)
        The direction of her worst error ΔG, which has rank one. The length has no meaning.
    """

    sinrs: Array
    errors: Array


class _BoundAtT(NamedTuple):
    """The result of evaluating f at one t for each Eve.

    Attributes
    ----------
    sinr_bound : array, shape (K,)
        The value f(t).
    error : complex array, shape (K, Nt)
        The last Nt entries of M(t)⁻¹v. At the best t, they point along the worst error.
    is_decreasing : boolean array, shape (K,)
        Whether M(t) is positive definite and f′(t) < 0, so that the best t is larger.
    """

    sinr_bound: Array
    error: Array
    is_decreasing: Array


def search_worst_errors(G: Array, radius: Array, w: Array, powers: Array) -> WorstErrors:
    """Minimise f for each Eve by a bisection on log t."""
    error_powers = radius[:, None] ** 2 * powers  # the diagonal of ε²Σ
    low = np.full(len(G), MIN_T)
    high = 1 + norm2(G, (1, 2)) * powers.max()  # for any larger t, M(t) is not positive definite
    for _ in range(LOG_BISECTIONS):
        middle = np.sqrt(low * high)
        at_middle = _bound_at(middle, G, radius, w, powers, error_powers)
        low = np.where(at_middle.is_decreasing, middle, low)
        high = np.where(at_middle.is_decreasing, high, middle)
    at_best = _bound_at(low, G, radius, w, powers, error_powers)
    return WorstErrors(sinrs=at_best.sinr_bound, errors=at_best.error)


def _bound_at(
    t: Array, G: Array, radius: Array, w: Array, powers: Array, error_powers: Array
) -> _BoundAtT:
    """Solve M(t) [u; error] = v by block elimination, and return f(t) = vᴴ [u; error]."""
    # Step 1: the diagonals of E and of S = t E⁻¹.
    E = t[:, None] + error_powers
    S = t[:, None] / E

    # Step 2: the Schur complement of E is N = (1 − t) I + GᴴSΣG = V diag(eigenvalues) Vᴴ. Forming
    # that product would round the noise away, so V comes from the SVD of a factor of GᴴSΣG.
    factor = np.linalg.qr(np.sqrt(S * powers)[..., None] * G, mode="r")
    _, singular_values, VH = np.linalg.svd(factor)
    missing = G.shape[2] - singular_values.shape[1]  # there are only Nt of them if Ne > Nt
    singular_values = np.pad(singular_values, [(0, 0), (0, missing)])
    eigenvalues = 1 - t[:, None] + singular_values**2

    # Step 3: solve N u = GᴴSw in the eigenvectors, where the right side is q = VᴴGᴴSw.
    q = np.einsum("kij,knj,kn->ki", VH, G.conj(), S * w, optimize=False)
    u_rotated = q / np.where(eigenvalues > 0, eigenvalues, 1)
    u = np.einsum("kij,ki->kj", VH.conj(), u_rotated)

    # Step 4: substitute back, which gives error = εE⁻¹ (w − ΣGu).
    Gu = np.einsum("knj,kj->kn", G, u)
    error = radius[:, None] / E * (w - powers * Gu)

    # Step 5: f(t) = ε² wᴴE⁻¹w + qᴴVᴴu, and f′(t) = ‖u‖² − ‖error‖².
    error_term = radius**2 * (abs(w) ** 2 / E).sum(axis=1)
    channel_term = (q.conj() * u_rotated).real.sum(axis=1)
    is_positive_definite = (eigenvalues > 0).all(axis=1)
    is_decreasing = is_positive_definite & (norm2(u_rotated) < norm2(error))
    return _BoundAtT(error_term + channel_term, error, is_decreasing)
