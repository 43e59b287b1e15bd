"""What a design problem consists of: channels, power, limits and error radii."""

import copy
import dataclasses
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from ._checks import Array

MOST_ANTENNAS = 1024
_NOT_A_SEQUENCE = "G must be a sequence of (Nt, Ne) matrices; for one Eve, write [G]"


@dataclasses.dataclass(frozen=True, init=False, eq=False)
class PowerLimit:
    """The limit Tr(Φ (W + Σ)) ≤ ρ of (4c).

    Args:
        Phi: (Nt, Nt), Hermitian and positive semidefinite.
        rho: linear, 0 or more.
    """

    Phi: Array
    rho: float

    def __init__(self, Phi: ArrayLike, rho: float) -> None:
        vars(self).update(Phi=check.hermitian_psd("Phi", Phi), rho=check.nonnegative("rho", rho))

    @classmethod
    def per_antenna(cls, Nt: int, rho: ArrayLike) -> tuple[Self, ...]:
        """Return the Nt limits [W + Σ]_ll ≤ ρ_l of (5), from one ρ or one for each antenna."""
        Nt = check.whole("Nt", Nt)
        if Nt > MOST_ANTENNAS:
            raise ValueError(f"Nt must be at most {MOST_ANTENNAS} for per-antenna limits, not {Nt}")
        levels = check.one_or_each("rho", rho, Nt, "antenna")
        limits = tuple(object.__new__(cls) for _ in levels)
        for limit, e, level in zip(limits, np.eye(Nt, dtype=complex), levels):
            vars(limit).update(_F=e[:, None], rho=level)
        return limits

    def __getattr__(self, name: str) -> Any:
        """An antenna's limit holds only the factor of Φ: Nt such matrices would fill the memory."""
        if name != "Phi" or "_F" not in vars(self):
            raise AttributeError(name)
        return check.complex_array("Phi", np.outer(self._F, self._F))

    @classmethod
    def interference(cls, R: ArrayLike, rho: float) -> Self:
        """Return the limit Tr(Rᴴ (W + Σ) R) ≤ ρ of (6), for a primary user's R of (Nt, Np)."""
        R = _matrix("R", R)
        return cls(R @ R.conj().T, rho)

    def load(self, W: ArrayLike, Sigma: ArrayLike) -> float:
        """Return Tr(Φ (W + Σ)), the quantity that ρ limits."""
        return sum(float(np.vdot(self._F, np.dot(X, self._F)).real) for X in (W, Sigma))

    @cached_property
    def _F(self) -> Array:
        """A factor of Φ = F Fᴴ with as few orthogonal columns as rounding allows."""
        values = self.Phi.diagonal().real
        if np.count_nonzero(self.Phi) == np.count_nonzero(values):
            return np.diag(np.sqrt(values) + 0j)[:, values > 0]
        values, vectors = np.linalg.eigh(self.Phi)
        keep = values > 4 * len(values) * np.finfo(float).eps * values[-1]
        return vectors[:, keep] * np.sqrt(values[keep])


@dataclasses.dataclass(frozen=True, init=False, eq=False, repr=False)
class Scenario:
    """One instance of problem (4), or of (18) where a radius is positive.

    Bob hears hᴴx and Eve k hears G_kᴴx, each in noise of unit variance.

    Args:
        h: (Nt,), Bob's channel.
        G: a sequence of K matrices (Nt, Ne_k), the Eves' channels, or their presumed values.
        P: the sum power, linear.
        limits: any number of `PowerLimit`.
        epsilon: the radius of ‖ΔG_k‖_F, one for all Eves or one for each; 0 for perfect CSI.
        epsilon_bob: the radius of Bob's error ‖Δh‖ (Remark 5); 0 as in the rest of the paper.
    """

    h: Array
    G: tuple[Array, ...]
    P: float
    limits: tuple[PowerLimit, ...]
    epsilon: float | tuple[float, ...]
    epsilon_bob: float

    def __init__(
        self,
        h: ArrayLike,
        G: Iterable[ArrayLike],
        P: float,
        limits: Iterable[PowerLimit] = (),
        epsilon: float | Sequence[float] | Array = 0.0,
        epsilon_bob: float = 0.0,
    ) -> None:
        h = _bob(h)
        G = _eves(G, len(h))
        radii = check.one_or_each("epsilon", epsilon, len(G), "Eve")
        vars(self).update(
            h=h,
            G=G,
            P=check.nonnegative("P", P),
            limits=_limits(limits, len(h)),
            epsilon=radii[0] if np.isscalar(epsilon) else radii,
            epsilon_bob=check.nonnegative("epsilon_bob", epsilon_bob),
        )

    @property
    def Nt(self) -> int:
        """The number of transmit antennas."""
        return len(self.h)

    @property
    def K(self) -> int:
        """The number of Eves."""
        return len(self.G)

    @property
    def radii(self) -> tuple[float, ...]:
        """ε_k for each Eve."""
        return self.epsilon if isinstance(self.epsilon, tuple) else (self.epsilon,) * self.K

    def replace(self, **changes: Any) -> Self:
        """Return a copy with some arguments changed, as in `scenario.replace(P=100)`."""
        if changes.keys() == {"P"}:  # a sweep over the power need not check the channels again
            vars(other := copy.copy(self))["P"] = check.nonnegative("P", changes["P"])
            return other
        return dataclasses.replace(self, **changes)

    def __repr__(self) -> str:
        bob = f", epsilon_bob={self.epsilon_bob}" if self.epsilon_bob else ""
        return (
            f"Scenario(Nt={self.Nt}, Ne={[Gk.shape[1] for Gk in self.G]}, P={self.P:.6g}, "
            f"limits={len(self.limits)}, epsilon={self.epsilon}{bob})"
        )

    @cached_property
    def _allowed(self) -> Array | None:
        """An orthonormal basis of the directions that the limits with ρ = 0 leave, if any bind.

        Where they leave none it is one zero column, so that no later step meets an empty matrix.
        """
        barred = [limit._F for limit in self.limits if limit.rho == 0 and limit._F.size]
        if not barred:
            return None
        F = np.hstack(barred)
        U, values, _ = np.linalg.svd(F / np.linalg.norm(F, axis=0))
        rank = np.count_nonzero(values > 1e-10)
        return U[:, rank:] if rank < self.Nt else np.zeros((self.Nt, 1), complex)


def _bob(value: ArrayLike) -> Array:
    h = check.complex_array("h", value)
    if h.ndim == 2 and h.shape[1] == 1:
        h = h[:, 0]
    if h.ndim != 1 or h.size == 0:
        hint = "; if Bob hears H x with this row H, pass H.conj().T" if h.shape[:-1] == (1,) else ""
        raise ValueError(f"h must have shape (Nt,) with Nt ≥ 1, not {h.shape}{hint}")
    return h


def _matrix(name: str, value: ArrayLike) -> Array:
    A = check.complex_array(name, value)
    if A.ndim not in (1, 2) or A.size == 0:
        raise ValueError(f"{name} must be a matrix with Nt rows, not of shape {A.shape}")
    return A[:, None] if A.ndim == 1 else A


def _eves(value: Any, Nt: int) -> tuple[Array, ...]:
    if check.is_cell_array(value):
        value = list(value.ravel())
    if isinstance(value, np.ndarray):
        _check_stack(value, Nt)
    if not isinstance(value, Iterable):
        raise ValueError(_NOT_A_SEQUENCE)
    G = tuple(_matrix(f"G[{k}]", Gk) for k, Gk in enumerate(value))
    if not G:
        raise ValueError("G must hold at least one Eve, but is empty")
    for k, Gk in enumerate(G):
        if len(Gk) != Nt:
            raise ValueError(f"G[{k}] must have shape (Nt, Ne) with Nt = {Nt}, not {Gk.shape}")
    return G


def _check_stack(G: Array, Nt: int) -> None:
    """Object to an array that is not K×Nt×Ne, or that could also be MATLAB's Nt×Ne×K."""
    if G.ndim != 3:
        raise ValueError(_NOT_A_SEQUENCE)
    if G.shape[0] != Nt or G.size == 1:
        return
    advice = "For MATLAB's Nt×Ne×K, pass list(np.moveaxis(G, 2, 0))"
    if G.shape[1] != Nt:
        raise ValueError(f"G of shape {G.shape} is not K×Nt×Ne with Nt = {Nt}. {advice}")
    check.warn(
        f"the axes of G, of shape {G.shape}, are ambiguous. It was read as K×Nt×Ne, so as "
        f"{len(G)} Eves; pass list(G) to confirm that. {advice}"
    )


def _limits(value: Any, Nt: int) -> tuple[PowerLimit, ...]:
    limits = tuple(value) if isinstance(value, Iterable) else (value,)
    for l, limit in enumerate(limits):
        if not isinstance(limit, PowerLimit):
            raise ValueError(f"limits[{l}] must be a PowerLimit, not {type(limit).__name__}")
        if len(limit._F) != Nt:
            raise ValueError(f"limits[{l}].Phi must have shape {Nt, Nt}, not {limit.Phi.shape}")
    return limits
