"""The design of the least cost for a target secrecy rate."""

import dataclasses
from collections.abc import Callable

import cvxpy as cp
import numpy as np

from srmlib._engine import accuracy
from srmlib._engine.attempts import Options, no_constraints, optimal_designs
from srmlib._engine.cvx.covariance_sdp import RATE_MARGINS, CovarianceSDP
from srmlib._engine.cvx.model import real_part
from srmlib._engine.cvx.user_constraints import NotAffine, UserConstraints
from srmlib._support import progress
from srmlib.scenario import Design, Scenario, SolveError

Cost = Callable[[cp.Expression], cp.Expression]

# The solver is accurate only if the design uses a fair share of the scenario's P. So the solve is
# repeated with a lower P where it does not. That changes nothing while the lower P is not reached.
FAIR_SHARE = 0.01
HEADROOM = 4  # the lower P is this many times the power that the design is expected to use
MAX_SOLVES = 8  # each one lowers P by a factor of 25 or more
POWER_GRID = 4.0 ** -np.arange(32)  # the shares of P at which the fast solver tries the target


def design_for_rate(
    scenario: Scenario, rate: float, cost: Cost | None, subject_to: Callable | None
) -> Design:
    """Return the design of `solve_for_rate`."""
    if scenario.epsilon_bob:
        raise ValueError("solve_for_rate needs epsilon_bob = 0")
    _check_cost(cost or _total_power, scenario.Nt)
    user = UserConstraints(scenario, subject_to or no_constraints)
    if not user.depend_only_on_sum:
        raise NotAffine("solve_for_rate accepts only constraints that depend on W + Sigma alone")
    scenario = user.scenario

    with accuracy.recording():  # these designs are not returned, so they give no warning
        (best,) = optimal_designs([scenario], Options(subject_to=subject_to))
        if rate > best.rate:
            raise SolveError(
                f"a secrecy rate of {rate:g} bit cannot be reached; the best is {best.rate:.6f} bit"
            )
        least_P = _enough_power(scenario, rate)

    needs_only_the_rate = cost is None and not user.constraints and not scenario._demands
    if scenario.P == 0 or (needs_only_the_rate and rate == 0):
        return Design(np.zeros_like(best.w), np.zeros_like(best.Sigma), 0.0)
    P = min(HEADROOM * least_P, scenario.P) if needs_only_the_rate else scenario.P
    try:
        with progress.solving(wanted=not accuracy.is_recording()):
            design = _at_a_fair_power(scenario.replace(P=P), user, cost, rate, least_P)
    except SolveError:
        if best.rate - rate > RATE_MARGINS[-1]:
            raise
        # So close to the best rate, the SDP has no interior. The best design meets the target.
        design = dataclasses.replace(best, upper_bound=None, accurate=False)
    accuracy.report([design], "design may cost more than the minimum")
    return design


def _at_a_fair_power(
    scenario: Scenario, user: UserConstraints, cost: Cost | None, rate: float, least_P: float
) -> Design:
    """Solve, and lower P while the design uses little of it or the solver fails."""
    design = None
    P = scenario.P
    for _ in range(MAX_SOLVES):
        model = CovarianceSDP(scenario.replace(P=P), user, solver=None)
        try:
            found = model.minimize(cost or _total_power, rate)
        except SolveError:
            if design is not None:
                return dataclasses.replace(design, accurate=False)
            if FAIR_SHARE * P < least_P:
                raise
            P *= FAIR_SHARE
            continue
        used = float(np.trace(found.W + found.Sigma).real)
        if P < scenario.P and used > P * (1 - FAIR_SHARE):  # the lower P has held the design back
            return dataclasses.replace(design or found, accurate=False)
        design = found
        if used >= FAIR_SHARE * P or HEADROOM * least_P >= P:
            break
        P = HEADROOM * max(used, least_P)
    if design is None:
        raise SolveError(
            "the solver failed at every power that it tried; try another solver or a lower "
            "target rate"
        )
    return design


def _enough_power(scenario: Scenario, rate: float) -> float:
    """Return the least power of a grid that reaches the rate, if there are no demands.

    For a rate of zero there is no least power, and the result is the solver's resolution.
    """
    if rate == 0:
        return 1e-9 * scenario.P
    plain = scenario.replace(limits=scenario._upper_limits)
    powers = scenario.P * POWER_GRID
    designs = optimal_designs([plain.replace(P=P) for P in powers], Options())
    return min((P for P, d in zip(powers, designs) if d.rate >= rate), default=scenario.P)


def _total_power(X: cp.Expression) -> cp.Expression:
    return real_part(cp.trace(X))


def _check_cost(cost: Cost, Nt: int) -> None:
    if not callable(cost):
        raise ValueError("minimize must be a function of X that returns a CVXPY expression")
    X = cp.Variable((Nt, Nt), hermitian=True)
    value = cost(X)
    if not isinstance(value, cp.Expression) or value.size != 1:
        raise ValueError(f"minimize must return one CVXPY number, not {value!r:.60}")
    if not value.is_convex():
        raise ValueError("minimize must return an expression that CVXPY knows to be convex in X")
