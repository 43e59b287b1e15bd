"""Rates under the Gaussian errors (28), by Monte Carlo, and the radius (30)."""

import bisect
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srmlib._engine.batch import Batch, by_batch
from srmlib._engine.evaluation.arguments import beamformers, paired
from srmlib._engine.evaluation.sinr import rate_from_sinrs
from srmlib._engine.evaluation.worst_case import bob_sinr
from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib.scenario import Scenario

MAX_SAMPLES = 5 * 10**7


def radii_for_outage(scenario: Scenario, sigma: ArrayLike, delta: float) -> Array:
    """Return (30): radii that hold all K errors at once with probability 1 − δ."""
    from scipy.special import chdtri

    sigmas = check.one_or_each("sigma", sigma, scenario.K, "Eve")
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
    if samples > MAX_SAMPLES:
        raise ValueError(
            f"samples must be at most {MAX_SAMPLES:,}, since all are held at once, not {samples:,}"
        )
    return samples


def _too_few(delta: float, samples: int, needed: float) -> ValueError:
    return ValueError(
        f"delta = {delta} is too small for {samples} samples: "
        f"samples must be at least {math.ceil(needed)}"
    )


class ErrorSamples(NamedTuple):
    """A set of draws of (28). Sets of different streams are independent, whatever their seeds."""

    sigma: ArrayLike
    samples: int
    seed: int
    stream: int = 0

    def rates(
        self, scenarios: Sequence[Scenario], design: Any, ranks: range | None = None
    ) -> list[Array]:
        """Return each design's rate in every draw, or those of some ranks (1 is the lowest)."""
        from srmlib._engine.evaluation.sampling import eve_sinrs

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
