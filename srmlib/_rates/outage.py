"""Rates under the Gaussian errors (28), by Monte Carlo, and the radius (30)."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._batch import Batch, by_batch, one_or_many, one_scenario
from .._checks import Array
from .._scenario import Scenario
from .arguments import beamformers, paired
from .nominal import rate_from_sinrs, sinr


def outage_radius(scenario: Scenario, sigma: ArrayLike = 0.05, delta: float = 0.01) -> Array:
    """Return (30): radii that hold all K errors at once with probability 1 − δ.

    Args:
        scenario: gives Nt and each Ne_k.
        sigma: the standard deviation of each entry of ΔG_k, one for all Eves or one for each.
        delta: the outage probability, between 0 and 0.5.
    """
    from scipy.special import chdtri

    sigmas = check.one_or_each("sigma", sigma, one_scenario(scenario).K, "Eve")
    tail = -math.expm1(math.log1p(-check.between("delta", delta, 0, 0.5)) / scenario.K)
    return np.multiply(sigmas, np.sqrt(chdtri([2 * Gk.size for Gk in scenario.G], tail) / 2))


def rates_under_errors(
    scenarios: Sequence[Scenario],
    design: Any,
    sigma: ArrayLike,
    samples: int,
    key: tuple[int, ...],
    pick: Callable[[Array], Array],
) -> list[Array]:
    """Return each design's rates at the Eves' SINRs that `pick` keeps of (B, samples)."""
    from .sampling import eve_sinrs

    def evaluate(batch: Batch, pairs: Sequence[tuple[Array, Array]]) -> Array:
        w, Sigma = beamformers(pairs)
        sigmas = check.one_or_each("sigma", sigma, len(batch.G), "Eve")
        step = max(2**21 // samples, 1)  # designs at a time, to bound the memory
        eve = [
            pick(eve_sinrs([Gk[b] for Gk in batch.G], w[b], Sigma[b], sigmas, samples, key))
            for b in (slice(start, start + step) for start in range(0, len(w), step))
        ]
        return rate_from_sinrs(sinr(batch.h[..., None], w, Sigma)[:, None], np.concatenate(eve))

    return by_batch(scenarios, evaluate, paired(scenarios, design))


def ranked(rank: int, count: int = 1) -> Callable[[Array], Array]:
    """Return a `pick` of the `count` lowest rates from the given rank on; the lowest has rank 1."""
    last = rank + count - 1
    return lambda eve: np.sort(np.partition(eve, -last)[:, -last:])[:, count - 1 :: -1]


@one_or_many
def sampled_rates(
    scenario: list[Scenario],
    design: Any,
    sigma: ArrayLike = 0.05,
    samples: int = 10_000,
    seed: int = 0,
) -> list[Array]:
    """Return the secrecy rate (2) under each of `samples` draws of the errors (28), in bits.

    The arguments are those of `outage_rate`.
    """
    samples, seed = check.whole("samples", samples), check.whole("seed", seed, 0)
    return rates_under_errors(scenario, design, sigma, samples, (seed,), lambda eve: eve)


@one_or_many
def outage_rate(
    scenario: list[Scenario],
    design: Any,
    sigma: ArrayLike = 0.05,
    delta: float = 0.01,
    samples: int = 10_000,
    seed: int = 0,
) -> list[float]:
    """Estimate the rate R_s of (29b), which the design misses with probability δ, in bits.

    The estimate is the sampled rate of rank δ (samples + 1), whose expected outage is δ.

    Args:
        scenario: one, or a list, which gives a list of rates. Its `epsilon` plays no part.
        design: a `Design` or a pair (w, Σ); with a list, one for all scenarios or one for each.
        sigma: the standard deviation of each entry of ΔG_k, one for all Eves or one for each.
        delta: the outage probability, between 0 and 0.5.
        samples: the number of error draws.
        seed: the same seed gives every design the same errors.
    """
    rank = check.between("delta", delta, 0, 0.5) * (check.whole("samples", samples) + 1)
    if rank < 1:
        raise ValueError(
            f"delta = {delta} is too small for {samples} samples: "
            f"samples must be at least {math.ceil(1 / delta)}"
        )
    key = (check.whole("seed", seed, 0),)
    pairs = rates_under_errors(scenario, design, sigma, samples, key, ranked(int(rank), 2))
    return [float(low + rank % 1 * (high - low)) for low, high in pairs]
