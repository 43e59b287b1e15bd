"""The choice between the single SDP and its dual, and the sizes past which we refuse both.

It rests on a scenario's shape alone, so a design does not depend on what is solved beside it.
"""

from typing import NamedTuple

from .. import _progress
from .._batch import Batch
from .._design import Design, better
from .._scenario import MOST_ANTENNAS, Scenario

MOST_PRIMAL_DIMENSIONS = 96  # with AN; there the Schur matrix takes 0.7 GB
MOST_PRIMAL_SECONDS = 300  # without AN
MOST_UNKNOWNS, MOST_UNKNOWNS_WITH_RADIUS = 7000, 4000  # of the dual; 0.4 GB, and minutes
ROUNDS = {True: 15, False: 40}  # of the dual, by whether the single SDP can take over from it
SECOND_TRY_SECONDS = 100  # the most for which it does take over
MOST_COLUMNS = 4096  # of all Eves and all limits that are not on antennas


class Size(NamedTuple):
    """A scenario's dimensions and unknowns, and rough seconds on one core for each form."""

    n: int
    unknowns: int
    columns: int
    primal: float
    dual: float


def size(s: Scenario, an: str) -> Size:
    """Return the size. The times count operations, with factors fitted to the benchmark."""
    ranks = [limit._F.shape[1] for limit in s.limits if limit.rho > 0]
    columns = 1 + sum(Gk.shape[1] for Gk in s.G) + sum(ranks)
    n = min(columns, s.Nt if s._allowed is None else s._allowed.shape[1])
    eves = [(min(Gk.shape[1], n + 1), radius > 0) for Gk, radius in zip(s.G, s.radii)]
    N = 2 * n + n**2 * (an != "none")
    orders = [1 + Ne + n * uncertain for Ne, uncertain in eves] + [1 + r for r in (n, *ranks)]
    primal = 2e-8 * (N**3 / 70 + sum(N**2 + 4 * d * (d + n) ** 2 for d in orders))
    relaxed, by_norm = any(s.radii) and an != "none", any(s.radii) and an == "none"
    m = sum((1 + Ne + (3 if relaxed else 1) * uncertain) ** 2 for Ne, uncertain in eves)
    m += 1 + len(ranks) + 2 * n * by_norm
    step = 1e-3 + m**3 / 7e10 + m**2 / 2e8 + (1 + (an != "none") + 3 * by_norm) * n**3 / 4e8
    return Size(n, m, columns, primal, 20 * step * (6 if relaxed else 1))


def solve_batch(batch: Batch, an: str) -> list[Design]:
    """Return designs for like scenarios, by the form that should be quicker."""
    first = batch.scenarios[0]
    n, unknowns, columns, primal, dual = size(first, an)
    most = MOST_UNKNOWNS_WITH_RADIUS if any(first.radii) else MOST_UNKNOWNS
    refusals = {
        f"with an epsilon_bob the limit is {MOST_PRIMAL_DIMENSIONS}": first.epsilon_bob,
        f"the limit is {MOST_ANTENNAS}": n > MOST_ANTENNAS,
        f"the Eves and limits make {unknowns} unknowns, where the limit is {most}": unknowns > most,
        f"they have {columns} columns, where the limit is {MOST_COLUMNS}": columns > MOST_COLUMNS,
    }
    why_not_dual = next((why for why, holds in refusals.items() if holds), None)
    small = n <= MOST_PRIMAL_DIMENSIONS or (an == "none" and primal <= MOST_PRIMAL_SECONDS)
    if why_not_dual and not small:
        raise ValueError(
            f"this scenario is too large: its channels and limits span {n} dimensions, and "
            f"{why_not_dual}; use fewer antennas, Eves or limits"
        )
    from .fast import batches

    if why_not_dual or (small and primal / 2 < dual):  # the lanes make up for the factor
        return batches.solve_batch(batch, an)
    from .dual import rounds

    designs, second_try = [], small and primal <= SECOND_TRY_SECONDS
    for scenario in batch.scenarios:
        design = rounds.solve(scenario, an, ROUNDS[second_try])
        if second_try and not design.accurate:
            design = better(design, *batches.solve_batch(Batch([scenario]), an))
        designs.append(design)
        _progress.tick()
    return designs
