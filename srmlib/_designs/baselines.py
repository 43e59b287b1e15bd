"""The designs that Section V compares with: isotropic AN, and ignoring the errors."""

import dataclasses
from typing import Any

import numpy as np

from .._batch import Batch, by_batch, norm2, one_or_many
from .._design import Design
from .._rates.worst_case import worst_case_rate, worst_rates
from .._scenario import Scenario
from .optimal import solve_many


@one_or_many
def isotropic_an(scenario: list[Scenario]) -> list[Design]:
    """Return (34): half the power beamed along h, and half spread evenly over its nullspace.

    Args:
        scenario: one, or a list, which gives a list of designs.

    Raises:
        ValueError: if Nt = 1, h = 0, or the design would break one of the scenario's limits.
    """
    return by_batch(scenario, isotropic)


def isotropic(batch: Batch, share: float = 0.5) -> list[Design]:
    """Return (34), or the same with another `share` of the power in AN."""
    Nt, gain = batch.h.shape[1], norm2(batch.h)
    if Nt < 2:
        raise ValueError("isotropic AN needs Nt ≥ 2: with one antenna, h has no nullspace")
    if not gain.all():
        raise ValueError("isotropic AN needs h ≠ 0, to have a direction for the beam")
    u = batch.h / np.sqrt(gain)[:, None]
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
