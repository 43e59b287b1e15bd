"""The designs that Section V compares with: isotropic AN, and ignoring the errors."""

import dataclasses
from typing import Any

import numpy as np

from .. import _checks as check
from .._batch import Batch, by_batch, norm2, one_or_many
from .._design import Design
from .._rates.worst_case import worst_case_rate, worst_rates
from .._scenario import Scenario
from .optimal import solve_many


@one_or_many
def isotropic_an(scenario: list[Scenario], share: float = 0.5) -> list[Design]:
    """Return (34): half the power beamed along h, and half spread evenly over its nullspace.

    Args:
        scenario: one, or a list, which gives a list of designs.
        share: the share of the power that goes into AN, from 0 to 1.

    Raises:
        ValueError: if Nt = 1, or the design would break one of the scenario's limits.
    """
    share = check.nonnegative("share", share)
    if share > 1:
        raise ValueError(f"share must lie between 0 and 1, not {share}")
    return by_batch(scenario, lambda batch: isotropic(batch, share))


def isotropic(batch: Batch, share: float) -> list[Design]:
    """Return (34), or the same with another `share` of the power in AN."""
    Nt = batch.h.shape[1]
    if Nt < 2:
        raise ValueError("isotropic AN needs Nt ≥ 2: with one antenna, h has no nullspace")
    # If h = 0, every beam gives a rate of zero. The first antenna then sends the signal.
    direction = batch.h.copy()
    direction[norm2(direction) == 0, 0] = 1
    u = direction / np.sqrt(norm2(direction))[:, None]
    w = np.sqrt(batch.P * (1 - share))[:, None] * u
    Pi = np.eye(Nt) - u[:, :, None] * u[:, None].conj()
    Sigma = (batch.P * share / (Nt - 1))[:, None, None] * Pi
    designs = list(map(Design, w, Sigma, worst_rates(batch, w, Sigma).tolist()))
    for scenario, design in zip(batch.scenarios, designs):
        for l, limit in enumerate(scenario.limits):
            load = limit.load(design.W, design.Sigma)
            if load > limit.rho * (1 + 1e-9):
                raise ValueError(
                    f"isotropic AN would break limits[{l}]: it puts {load:.4g} where "
                    f"rho = {limit.rho:.4g} is allowed"
                )
    return designs


@one_or_many
def solve_nonrobust(scenario: list[Scenario], **options: Any) -> list[Design]:
    """Design as if the presumed channels were exact; `rate` is still the worst case.

    Args:
        scenario: one, or a list, which gives a list of designs.
        options: `an`, `method`, `solver` and `subject_to`, as for `solve`.
    """
    designs = solve_many([s.replace(epsilon=0.0, epsilon_bob=0.0) for s in scenario], **options)
    return [
        dataclasses.replace(design, rate=rate, upper_bound=None)
        for design, rate in zip(designs, worst_case_rate(scenario, designs))
    ]
