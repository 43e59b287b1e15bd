"""Designs for the outage-constrained problem (29)."""

import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._batch import one_or_many
from .._design import Design
from .._rates.outage import Errors, certain_rank, outage_radius
from .._scenario import Scenario
from .optimal import solve_many

SHARES = (0, 0.15, 0.3, 0.4, 0.5, 0.65, 0.8, 1)  # of the radius (30), for the calibration to try


@one_or_many
def solve_outage(
    scenario: list[Scenario],
    sigma: ArrayLike = 0.05,
    delta: float = 0.01,
    *,
    calibrate: bool = False,
    confidence: float = 0.95,
    samples: int = 10_000,
    seed: int = 0,
    **options: Any,
) -> list[Design]:
    """Return a design whose `rate` is missed with probability δ at most, under the errors (28).

    By default this is Proposition 3: the worst-case design at the radius (30). Its guarantee is
    absolute. Its `upper_bound` bounds that worst case, not problem (29).

    With `calibrate`, it is the worst-case design at whichever of eight radii, from zero to (30),
    does best on sampled errors. Its `rate` comes from fresh samples, so the guarantee is
    statistical: it holds with the given confidence. There is no `upper_bound`.

    Args:
        scenario: one, or a list, which gives a list of designs. `epsilon` must be 0.
        sigma: the standard deviation of each entry of ΔG_k, one for all Eves or one for each.
            It is in the unit of `scenario.G`, which is over the root of the noise power.
        delta: the outage probability, between 0 and 0.5.
        calibrate: whether to search over the radius. The next three arguments serve only that.
        confidence: the probability, over the samples, that the outage is at most δ.
        samples: the number of fresh error draws. The search uses others, a quarter as many.
        seed: for both sets. Neither overlaps those of `outage_rate`, whatever its seed.
        options: `an`, `method` and `solver`, as for `solve`.
    """
    if not isinstance(calibrate, bool | np.bool_):
        raise ValueError(f"calibrate must be True or False, not {calibrate!r}")
    if any(any(s.radii) for s in scenario):
        raise ValueError("epsilon must be 0 for solve_outage, which takes the errors from sigma")
    radii = [outage_radius(s, sigma, delta) for s in scenario]
    if not calibrate:
        return solve_many([s.replace(epsilon=r) for s, r in zip(scenario, radii)], **options)

    certain_rank(delta, confidence, samples)  # to refuse too few samples before any solve
    tried = [s.replace(epsilon=share * r) for s, r in zip(scenario, radii) for share in SHARES]
    designs = solve_many(tried, **options)
    search = Errors(sigma, max(samples // 4, math.ceil(1 / delta)), check.whole("seed", seed, 0), 1)
    scores = np.reshape(search.quantiles(tried, designs, delta), (-1, len(SHARES)))
    best = [designs[i * len(SHARES) + j] for i, j in enumerate(scores.argmax(1))]
    rates = certified_rates(scenario, best, sigma, delta, confidence, samples, seed)
    return [dataclasses.replace(d, rate=rate, upper_bound=None) for d, rate in zip(best, rates)]


def certified_rates(
    scenarios: list[Scenario],
    designs: list[Design],
    sigma: ArrayLike,
    delta: float,
    confidence: float,
    samples: int,
    seed: int,
) -> list[float]:
    """Return rates whose outage is at most δ with the given confidence, from the fresh samples."""
    rank = certain_rank(delta, confidence, samples)
    ranked = Errors(sigma, samples, seed, 2).rates(scenarios, designs, range(rank, rank + 1))
    return [float(rate) for (rate,) in ranked]
