"""The optimal design, by any of the methods."""

from collections.abc import Callable, Iterable
from typing import Any

from .. import _accuracy, _progress
from .. import _checks as check
from .._batch import by_batch, one_scenario, scenario_list
from .._design import Design, SolveError, better
from .._scenario import Scenario
from .._solvers.forms import size, solve_batch
from .._solvers.reduction import AN_CHOICES

METHODS = ("fast", "single-sdp", "line-search")
MOST_FOR_FALLBACK = 24  # dimensions; beyond that, CVXPY takes minutes and gigabytes


def solve(
    scenario: Scenario,
    an: str = "optimal",
    method: str | None = None,
    solver: str | None = None,
    *,
    subject_to: Callable[[Any, Any], Any] | None = None,
) -> Design:
    """Maximise the secrecy rate (4), or its worst case (18) where the scenario has a radius.

    With an `epsilon_bob`, only the fast method applies, and it gives no `upper_bound`.

    Args:
        scenario: the problem.
        an: "optimal" for any Σ, "nullspace" for hᴴΣh = 0, or "none" for Σ = 0.
        method: "fast", our own solver, which alone gives an `upper_bound`; "single-sdp", the
            same SDP in CVXPY; or "line-search", the paper's golden-section search in CVXPY.
            None means "fast", or "single-sdp" if a solver is named and `subject_to` is not.
        solver: the solver that CVXPY calls. None means MOSEK if it is licensed, else Clarabel.
            With "fast", it serves only where that misses its tolerance.
        subject_to: a function from the CVXPY variables W and Σ, in the scenario's units, to a list
            of constraints that are affine in them. If the design of `method` does not meet them,
            the line search finds one that does, and there is no `upper_bound`.

    Raises:
        SolveError: if those constraints are infeasible or not affine, or one beam cannot meet them.
    """
    return solve_many([one_scenario(scenario)], an, method, solver, subject_to=subject_to)[0]


def solve_many(
    scenarios: Iterable[Scenario],
    an: str = "optimal",
    method: str | None = None,
    solver: str | None = None,
    *,
    subject_to: Callable[[Any, Any], Any] | None = None,
) -> list[Design]:
    """Return the design of `solve` for each scenario, in order."""
    scenarios = scenario_list("scenarios", scenarios)
    check.option("an", an, AN_CHOICES)
    if method is None:
        method = "fast" if solver is None or subject_to else "single-sdp"
    check.option("method", method, METHODS)
    if solver is not None:
        from ..models import choose_solver

        choose_solver(solver)
    with _progress.solving(wanted=not _accuracy.is_recording()):
        if subject_to is None:
            designs = _solve(scenarios, an, method, solver)
        else:
            designs = [_constrained(s, an, method, solver, subject_to) for s in scenarios]
    _accuracy.report(designs)
    return designs


def _solve(scenarios: list[Scenario], an: str, method: str, solver: str | None) -> list[Design]:
    if method != "fast":
        return [_by_cvxpy(scenario, an, method, solver) for scenario in scenarios]
    designs = by_batch(scenarios, lambda batch: solve_batch(batch, an))
    return [_second_try(s, an, solver, design) for s, design in zip(scenarios, designs)]


def _constrained(
    scenario: Scenario, an: str, method: str, solver: str | None, subject_to: Any
) -> Design:
    from .._solvers.cvx.subject_to import Constraints, Search

    user = Constraints(scenario, subject_to)
    (free,) = _solve([user.scenario], an, method, solver)
    return Search(user, an, solver).solve() if any(user.shortfalls(free, {})) else free


def _second_try(scenario: Scenario, an: str, solver: str | None, design: Design) -> Design:
    """Return an inaccurate design of the fast solver, or CVXPY's if that is better."""
    if design.accurate or scenario.epsilon_bob or size(scenario, an).n > MOST_FOR_FALLBACK:
        return design
    try:
        return better(design, _by_cvxpy(scenario, an, "single-sdp", solver))
    except (SolveError, ValueError):  # the first design stands, with its warning
        return design


def _by_cvxpy(scenario: Scenario, an: str, method: str, solver: str | None) -> Design:
    from ..models import LineSearch, SingleSDP

    if method == "line-search":
        return LineSearch(scenario, an, solver)._golden()
    return SingleSDP(scenario, an, span=True)._solve_at_any_scaling(solver)
