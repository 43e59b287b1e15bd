"""Rates under the Gaussian errors (28), by Monte Carlo, and the radius (30)."""

import bisect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._batch import Batch, by_batch, one_or_many, one_scenario
from .._checks import Array
from .._scenario import Scenario
from .arguments import beamformers, paired
from .nominal import rate_from_sinrs
from .worst_case import bob_sinr

MOST_SAMPLES = 5 * 10**7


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


def certain_rank(delta: float, confidence: float, samples: int) -> int:
    """Return the highest rank whose sampled rate has an outage of at most δ with that confidence.

    The rate of rank r has such an outage if r or more samples fall below the true δ quantile.
    """
    from scipy.special import bdtrc

    delta = check.between("delta", delta, 0, 0.5)
    confidence = check.between("confidence", confidence, 0, 1)
    samples = _count(samples)
    ranks = range(1, samples + 1)
    rank = bisect.bisect(ranks, False, key=lambda r: bdtrc(r - 1, samples, delta) < confidence)
    if not rank:
        raise _too_few(delta, samples, math.log1p(-confidence) / math.log1p(-delta))
    return rank


def _count(samples: int) -> int:
    samples = check.whole("samples", samples)
    if samples > MOST_SAMPLES:
        raise ValueError(
            f"samples must be at most {MOST_SAMPLES:,}, since all are held at once, not {samples:,}"
        )
    return samples


def _too_few(delta: float, samples: int, needed: float) -> ValueError:
    return ValueError(
        f"delta = {delta} is too small for {samples} samples: "
        f"samples must be at least {math.ceil(needed)}"
    )


class Errors(NamedTuple):
    """A set of draws of (28). Sets of different streams are independent, whatever their seeds."""

    sigma: ArrayLike
    samples: int
    seed: int
    stream: int = 0

    def rates(
        self, scenarios: Sequence[Scenario], design: Any, ranks: range | None = None
    ) -> list[Array]:
        """Return each design's rate in every draw, or those of some ranks (1 is the lowest)."""
        from .sampling import eve_sinrs

        samples, seed = _count(self.samples), check.whole("seed", self.seed, 0)
        step = max(2**21 // samples, 1)  # designs at a time, to bound the memory

        def evaluate(batch: Batch, pairs: Sequence[tuple[Array, Array]]) -> Array:
            w, Sigma = beamformers(pairs)
            sigmas, kept = check.one_or_each("sigma", self.sigma, len(batch.G), "Eve"), []
            for b in (slice(start, start + step) for start in range(0, len(w), step)):
                G = [Gk[b] for Gk in batch.G]
                eve = eve_sinrs(G, w[b], Sigma[b], sigmas, samples, self.stream, seed)
                if ranks is not None:
                    highest = np.sort(np.partition(eve, -ranks[-1])[:, -ranks[-1] :])
                    eve = highest[:, np.negative(ranks)]
                kept.append(eve)
            return rate_from_sinrs(bob_sinr(batch, w, Sigma)[:, None], np.concatenate(kept))

        return by_batch(scenarios, evaluate, paired(scenarios, design))

    def quantiles(self, scenarios: Sequence[Scenario], design: Any, delta: float) -> list[float]:
        """Return each design's rate of rank δ (samples + 1), whose expected outage is δ."""
        rank = check.between("delta", delta, 0, 0.5) * (check.whole("samples", self.samples) + 1)
        if rank < 1:
            raise _too_few(delta, self.samples, 1 / delta)
        pairs = self.rates(scenarios, design, range(int(rank), int(rank) + 2))
        return [float(low + rank % 1 * (high - low)) for low, high in pairs]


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
    return Errors(sigma, samples, seed).rates(scenario, design)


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
            If it has an `epsilon_bob`, Bob gets his worst channel in every draw.
        design: a `Design` or a pair (w, Σ); with a list, one for all scenarios or one for each.
        sigma: the standard deviation of each entry of ΔG_k, one for all Eves or one for each.
        delta: the outage probability, between 0 and 0.5.
        samples: the number of error draws.
        seed: the same seed gives every design the same errors.
    """
    return Errors(sigma, samples, seed).quantiles(scenario, design, delta)
