"""Designs for the outage-constrained problem (29)."""

from typing import Any

from numpy.typing import ArrayLike

from .._batch import one_or_many
from .._design import Design
from .._rates.outage import outage_radius
from .._scenario import Scenario
from .optimal import solve_many


@one_or_many
def solve_outage(
    scenario: list[Scenario], sigma: ArrayLike = 0.05, delta: float = 0.01, **options: Any
) -> list[Design]:
    """Return the safe design of Proposition 3: the worst-case design at the radius (30).

    Its `rate` is the worst case at that radius, and so is missed with probability δ at most.
    Its `upper_bound` bounds that worst case, not problem (29).

    Args:
        scenario: one, or a list, which gives a list of designs. `epsilon` must be 0.
        sigma: the standard deviation of each entry of ΔG_k, one for all Eves or one for each.
        delta: the outage probability, between 0 and 0.5.
        options: `an`, `method` and `solver`, as for `solve`.
    """
    if any(any(s.radii) for s in scenario):
        raise ValueError("epsilon must be 0 for solve_outage, which takes the errors from sigma")
    balls = [s.replace(epsilon=outage_radius(s, sigma, delta)) for s in scenario]
    return solve_many(balls, **options)
