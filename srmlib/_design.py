"""A transmit design: a beamformer, an AN covariance, and what they achieve."""

from dataclasses import dataclass, field, replace

import numpy as np

from ._checks import Array

GAP_TOLERANCE = 1e-5  # bits; a design with a larger gap is not `accurate`


class AccuracyWarning(UserWarning):
    """A design is feasible and its rate is right, but a better design may exist."""


class SolveError(RuntimeError):
    """A solver is not available, or gave no usable result."""


@dataclass(frozen=True, eq=False)
class Design:
    """The signal x = w s + z, with s ~ CN(0, 1) and z ~ CN(0, Σ).

    Attributes:
        w: (Nt,), the beamformer.
        Sigma: (Nt, Nt), the AN covariance.
        rate: bits per channel use, evaluated from `w` and `Sigma`; the worst case where the
            scenario has a radius.
        upper_bound: bits; no design of the same kind has a higher `rate`. None where the method
            gives no bound.
        accurate: False if the solve missed its tolerance, which also raises `AccuracyWarning`.
    """

    w: Array = field(repr=False)
    Sigma: Array = field(repr=False)
    rate: float
    upper_bound: float | None = None
    accurate: bool = True

    @property
    def W(self) -> Array:
        """The signal covariance w wᴴ."""
        return np.outer(self.w, self.w.conj())

    @property
    def gap(self) -> float | None:
        """`upper_bound - rate`: the most that a better design could gain, in bits."""
        return None if self.upper_bound is None else self.upper_bound - self.rate


def better(*designs: Design) -> Design:
    """Return the best of some designs for one problem, against the lowest of their bounds."""
    best = max(designs, key=lambda design: design.rate)
    bound = min(design.upper_bound for design in designs if design.upper_bound is not None)
    return replace(best, upper_bound=bound, accurate=0 <= bound - best.rate <= GAP_TOLERANCE)
