"""Designs for the outage-constrained problem (29)."""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._batch import Batch, one_or_many
from .._checks import Array
from .._design import Design, SolveError
from .._rates.outage import Errors, certain_rank, outage_radius
from .._scenario import Scenario
from .baselines import isotropic
from .optimal import solve_many

SHARES = (0, 0.15, 0.3, 0.4, 0.5, 0.65, 0.8, 1)  # of the radius (30), for the calibration to try
AN_SHARES = (0.25, 0.5, 0.75)  # of the power, for the isotropic designs that it tries
TIE = 1e-6  # bits; a later candidate must win by more, so that rounding does not choose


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

    With `calibrate`, it is whichever does best on sampled errors: the worst-case design at one of
    eight radii from zero to (30), with or without AN, or isotropic AN at one of three power
    splits. Its `rate` comes from fresh samples, so the guarantee is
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
        options: `an`, `method`, `solver` and `subject_to`, as for `solve`.
    """
    if not isinstance(calibrate, bool | np.bool_):
        raise ValueError(f"calibrate must be True or False, not {calibrate!r}")
    if any(any(s.radii) for s in scenario):
        raise ValueError("epsilon must be 0 for solve_outage, which takes the errors from sigma")
    radii = [outage_radius(s, sigma, delta) for s in scenario]
    if not calibrate:
        return solve_many([s.replace(epsilon=r) for s, r in zip(scenario, radii)], **options)

    certain_rank(delta, confidence, samples)  # to refuse too few samples before any solve
    samples = check.whole("samples", samples)
    delta = check.between("delta", delta, 0, 0.5)
    search = Errors(sigma, max(samples // 4, math.ceil(1 / delta)), check.whole("seed", seed, 0), 1)
    best = _calibrated(scenario, radii, lambda s, d: search.quantiles(s, d, delta), options)
    rates = certified_rates(scenario, best, sigma, delta, confidence, samples, seed)
    return [dataclasses.replace(d, rate=rate, upper_bound=None) for d, rate in zip(best, rates)]


def _calibrated(
    scenarios: list[Scenario],
    radii: list[Array],
    score: Callable[[list[Scenario], list[Design]], list[float]],
    options: dict[str, Any],
) -> list[Design]:
    """Return the design of the highest score for each scenario."""
    best: dict[int, tuple[float, Design]] = {}

    def enter(owners: list[int], designs: list[Design]) -> None:
        for i, design, rate in zip(owners, designs, score([scenarios[i] for i in owners], designs)):
            if i not in best or rate > best[i][0] + TIE:
                best[i] = rate, design

    def enter_each_radius(owners: Iterable[int], **changes: Any) -> None:
        pairs = [(i, share) for i in owners for share in SHARES]
        tried = [scenarios[i].replace(epsilon=share * radii[i]) for i, share in pairs]
        enter([i for i, _ in pairs], solve_many(tried, **options | changes))

    enter_each_radius(range(len(scenarios)))
    if options.get("an") != "none":
        # Where the errors are large, every worst case is zero and its design silent.
        for i, scenario in enumerate(scenarios):
            spread = []
            for share in () if options.get("subject_to") else AN_SHARES:
                with contextlib.suppress(ValueError):  # it breaks a limit, or has no nullspace
                    spread += isotropic(Batch([scenario]), share)
            enter([i] * len(spread), spread)
        # Without AN an error helps an Eve at least every other time, so no outage rate exceeds
        # the best rate at the presumed channels.
        with contextlib.suppress(SolveError):  # `subject_to` may demand AN
            without: dict[str, Any] = {"an": "none"}
            beams = solve_many(scenarios, **options | without)
            enter_each_radius([i for i in best if beams[i].rate > best[i][0]], **without)
    return [best[i][1] for i in range(len(scenarios))]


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
