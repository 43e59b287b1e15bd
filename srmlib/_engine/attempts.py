"""The path of one `solve`: which solver is tried first, and what follows if it falls short.

    optimal_designs          checks the options, and reports inaccurate designs
      _solve_constrained     only with `subject_to`
      _solve                 groups like scenarios into batches, or hands each one to CVXPY
        _solve_fast          lists the attempts of the default method

Numba and CVXPY take seconds to import, so their modules are imported only where they are needed.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from srmlib._engine import accuracy, sizes
from srmlib._engine.accuracy import better
from srmlib._engine.batch import Batch, by_batch
from srmlib._engine.reduction import AN_CHOICES
from srmlib._support import checks as check
from srmlib._support import progress
from srmlib.scenario import Design, Scenario, SolveError

METHODS = ("fast", "single-sdp", "line-search")
MAX_ROUNDS = 40  # of the dual solver
MAX_ROUNDS_WITH_FALLBACK = 15  # the primal solver takes over after these
MAX_DIMENSIONS_FOR_CVXPY_FALLBACK = 24  # with more, CVXPY takes minutes and gigabytes


class Options(NamedTuple):
    """The arguments of `solve` that say how to solve."""

    an: str = "optimal"
    method: str | None = None
    solver: str | None = None
    subject_to: Callable[[Any, Any], Any] | None = None


def optimal_designs(scenarios: list[Scenario], options: Options) -> list[Design]:
    """Return the optimal design for each scenario."""
    options = _checked(options)
    with progress.solving(wanted=not accuracy.is_recording()):  # a sweep has its own progress bar
        if options.subject_to is None:
            designs = _solve(scenarios, options)
        else:
            designs = [_solve_constrained(scenario, options) for scenario in scenarios]
    accuracy.report(designs)
    return designs


def _checked(options: Options) -> Options:
    """Check the options, and fill in the default method."""
    check.option("an", options.an, AN_CHOICES)
    method = options.method
    if method is None:
        wants_cvxpy = options.solver is not None and options.subject_to is None
        method = "single-sdp" if wants_cvxpy else "fast"
    check.option("method", method, METHODS)
    if options.solver is not None:
        from srmlib._engine.cvx.backend import choose_solver

        choose_solver(options.solver)
    return options._replace(method=method)


def _solve_constrained(scenario: Scenario, options: Options) -> Design:
    """Solve with the user's constraints, by the line search only if that is necessary."""
    from srmlib._engine.cvx.subject_to import ConstrainedSearch
    from srmlib._engine.cvx.user_constraints import UserConstraints

    # Constraints that are power limits (4c) join the scenario. Its optimum may meet the rest too.
    constraints = UserConstraints(scenario, options.subject_to)
    (design,) = _solve([constraints.scenario], options)
    if not any(constraints.shortfalls(design, {})):
        return design
    return ConstrainedSearch(constraints, options.an, options.solver).solve()


def _solve(scenarios: list[Scenario], options: Options) -> list[Design]:
    if options.method == "fast":
        return by_batch(scenarios, lambda batch: _solve_fast(batch, options))
    return [_by_cvxpy(scenario, options) for scenario in scenarios]


def _solve_fast(batch: Batch, options: Options) -> list[Design]:
    """Make these attempts in order, each only for the designs that are still inaccurate.

    1. The dual solver, if the problem is large enough for it to be the quicker one.
    2. The primal solver, in double precision and then with 32 digits.
    3. CVXPY.

    The choice depends only on a scenario's shape, so no design depends on the rest of its batch.
    """
    from srmlib._engine.primal.solver import solve_primal
    from srmlib._engine.primal.uncertain_bob import solve_with_uncertain_bob

    an = options.an
    size = sizes.measure(batch.scenarios[0], an)
    sizes.refuse_if_too_large(size)
    if batch.bob_radius.any():  # only this variant of the primal solver allows for Bob's error
        return solve_with_uncertain_bob(batch, an)

    if size.prefers_dual:
        from srmlib._engine.dual.rounds import solve_dual

        designs = []
        max_rounds = MAX_ROUNDS_WITH_FALLBACK if size.primal_can_take_over else MAX_ROUNDS
        for scenario in batch.scenarios:
            design = solve_dual(scenario, an, max_rounds)  # attempt 1
            if not design.accurate and size.primal_can_take_over:
                (second,) = solve_primal(Batch([scenario]), an)  # attempt 2
                design = better(design, second)
            designs.append(design)
            progress.tick()
    else:
        designs = solve_primal(batch, an)  # attempt 2

    for i, design in enumerate(designs):
        if design.accurate or size.n > MAX_DIMENSIONS_FOR_CVXPY_FALLBACK:
            continue
        try:
            third = _by_cvxpy(
                batch.scenarios[i], options._replace(method="single-sdp")
            )  # attempt 3
        except (SolveError, ValueError):  # the earlier design stands, and gets a warning
            continue
        designs[i] = better(design, third)
    return designs


def _by_cvxpy(scenario: Scenario, options: Options) -> Design:
    from srmlib._engine.cvx.line_search import LineSearch
    from srmlib._engine.cvx.single_sdp import SingleSDP

    if options.method == "line-search":
        return LineSearch(scenario, options.an, options.solver)._golden()
    return SingleSDP(scenario, options.an, span=True)._solve_at_any_scaling(options.solver)
