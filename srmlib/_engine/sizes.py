"""The size of a problem: which solver should be quicker, and whether either can accept it."""

from typing import NamedTuple

from srmlib.scenario import MAX_ANTENNAS, Scenario

MAX_PRIMAL_DIMENSIONS = 96  # with AN; at this size the Schur matrix takes 0.7 GB
MAX_PRIMAL_SECONDS = 300  # without AN, where the Schur matrix is small
MAX_FALLBACK_SECONDS = 100  # the primal solver takes over from the dual only if it is this quick
MAX_DUAL_UNKNOWNS = 7000  # at this size the Schur matrix takes 0.4 GB
MAX_DUAL_UNKNOWNS_WITH_RADIUS = 4000  # lower, because a radius needs several rounds
MAX_DUAL_COLUMNS = 4096  # of the channels and the limits' factors together

# The times below count operations. These factors turn the counts into rough seconds on one core,
# and were fitted to the benchmark. Only the choice of solver depends on them.
PRIMAL_SECONDS_PER_OPERATION = 2e-8  # over all iterations
PRIMAL_CHOLESKY_WEIGHT = 1 / 70  # of N³, relative to the operations on the blocks
PRIMAL_BATCH_GAIN = 2  # the primal solver works on several problems at once
DUAL_ITERATIONS = 20
DUAL_ROUNDS_WITH_RADIUS = 6
DUAL_OVERHEAD_SECONDS = 1e-3  # Python's share of one iteration
DUAL_CHOLESKY_RATE = 7e10  # m³ per second, for m unknowns
DUAL_SCHUR_RATE = 2e8  # entries of the Schur matrix per second
DUAL_LARGE_BLOCK_RATE = 4e8  # n³ per second, for each block of order n
DUAL_ERROR_COLUMNS = 3  # the fewest directions that the dual admits for each Eve's error


class Size(NamedTuple):
    """The size of a scenario's problem.

    Attributes
    ----------
    n : int
        The number of dimensions that the channels and the limits span.
    primal_seconds, dual_seconds : float
        The estimated time of each solver.
    fits_primal : bool
        Whether the primal solver accepts the problem.
    why_not_dual : str or None
        The reason why the dual solver does not accept it, if there is one.
    """

    n: int
    primal_seconds: float
    dual_seconds: float
    fits_primal: bool
    why_not_dual: str | None

    @property
    def prefers_dual(self) -> bool:
        """Whether to try the dual solver first."""
        if self.why_not_dual:
            return False
        return not self.fits_primal or self.dual_seconds <= self.primal_seconds / PRIMAL_BATCH_GAIN

    @property
    def primal_can_take_over(self) -> bool:
        """Whether the primal solver is quick enough for a second attempt."""
        return self.fits_primal and self.primal_seconds <= MAX_FALLBACK_SECONDS


def measure(scenario: Scenario, an: str) -> Size:
    """Return the size of a scenario's problem, for this kind of AN."""
    ranks = [limit._F.shape[1] for limit in scenario.limits if limit.rho > 0]
    columns = 1 + sum(Gk.shape[1] for Gk in scenario.G) + sum(ranks)
    n = min(columns, scenario.Nt if scenario._allowed is None else scenario._allowed.shape[1])
    antennas = [min(Gk.shape[1], n + 1) for Gk in scenario.G]  # see `Reduced`

    primal_seconds = _primal_seconds(n, antennas, scenario.radii, ranks, an)
    fits_primal = n <= MAX_PRIMAL_DIMENSIONS
    if an == "none" and primal_seconds <= MAX_PRIMAL_SECONDS:
        fits_primal = True

    unknowns = _dual_unknowns(n, antennas, scenario.radii, ranks, an)
    dual_seconds = _dual_seconds(n, unknowns, any(scenario.radii), an)
    why_not_dual = _why_not_dual(scenario, n, unknowns, columns)
    return Size(n, primal_seconds, dual_seconds, fits_primal, why_not_dual)


def refuse_if_too_large(size: Size) -> None:
    """Raise a ValueError that names the cause, if neither solver accepts a problem."""
    if size.why_not_dual and not size.fits_primal:
        raise ValueError(
            f"this scenario is too large: its channels and limits span {size.n} dimensions, and "
            f"{size.why_not_dual}; use fewer antennas, Eves or limits"
        )


def _primal_seconds(
    n: int, antennas: list[int], radii: tuple[float, ...], ranks: list[int], an: str
) -> float:
    variables = 2 * n  # the beam
    if an != "none":
        variables += n**2  # the AN covariance

    # There is one block for each Eve, one for the sum power, and one for each limit.
    orders = [1 + Ne + n if radius > 0 else 1 + Ne for Ne, radius in zip(antennas, radii)]
    orders += [1 + rank for rank in (n, *ranks)]
    block_operations = sum(variables**2 + 4 * order * (order + n) ** 2 for order in orders)
    operations = PRIMAL_CHOLESKY_WEIGHT * variables**3 + block_operations
    return PRIMAL_SECONDS_PER_OPERATION * operations


def _dual_unknowns(
    n: int, antennas: list[int], radii: tuple[float, ...], ranks: list[int], an: str
) -> int:
    unknowns = 1 + len(ranks)  # one multiplier for the sum power, and one for each limit
    error_columns = 1 if an == "none" else DUAL_ERROR_COLUMNS
    for Ne, radius in zip(antennas, radii):
        order = 1 + Ne + error_columns if radius > 0 else 1 + Ne
        unknowns += order**2
    if an == "none" and any(radii):
        unknowns += 2 * n  # the multiplier of the beam's norm
    return unknowns


def _dual_seconds(n: int, unknowns: int, has_radius: bool, an: str) -> float:
    rounds = 1
    if an != "none":
        large_blocks = 2  # the signal's and the AN's
        if has_radius:
            rounds = DUAL_ROUNDS_WITH_RADIUS
    elif has_radius:
        large_blocks = 4  # the signal's, and the norm's, which costs as much as three
    else:
        large_blocks = 1
    iteration_seconds = (
        DUAL_OVERHEAD_SECONDS
        + unknowns**3 / DUAL_CHOLESKY_RATE
        + unknowns**2 / DUAL_SCHUR_RATE
        + large_blocks * n**3 / DUAL_LARGE_BLOCK_RATE
    )
    return DUAL_ITERATIONS * iteration_seconds * rounds


def _why_not_dual(scenario: Scenario, n: int, unknowns: int, columns: int) -> str | None:
    max_unknowns = MAX_DUAL_UNKNOWNS_WITH_RADIUS if any(scenario.radii) else MAX_DUAL_UNKNOWNS
    if scenario.epsilon_bob:
        return f"with an epsilon_bob the limit is {MAX_PRIMAL_DIMENSIONS}"
    if n > MAX_ANTENNAS:
        return f"the limit is {MAX_ANTENNAS}"
    if unknowns > max_unknowns:
        return f"the Eves and limits need {unknowns} unknowns, where the limit is {max_unknowns}"
    if columns > MAX_DUAL_COLUMNS:
        return (
            f"their matrices have {columns} columns in total, where the limit is {MAX_DUAL_COLUMNS}"
        )
    return None
