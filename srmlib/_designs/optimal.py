"""The optimal design, by any of the methods."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar

from .. import _checks as check
from .._batch import one_scenario, scenario_list
from .._design import AccuracyWarning, Design
from .._scenario import Scenario
from .._solvers.reduction import AN_CHOICES

METHODS = ("single-sdp", "line-search")

_record: ContextVar[list[Design] | None] = ContextVar("record", default=None)


@contextlib.contextmanager
def recording() -> Iterator[list[Design]]:
    """Collect each design that is solved inside the block. The caller reports inaccurate ones."""
    designs: list[Design] = []
    token = _record.set(designs)
    try:
        yield designs
    finally:
        _record.reset(token)


def solve(
    scenario: Scenario, an: str = "optimal", method: str | None = None, solver: str | None = None
) -> Design:
    """Maximise the secrecy rate (4), or its worst case (18) where the scenario has a radius.

    Args:
        scenario: the problem.
        an: "optimal" for any Σ, "nullspace" for hᴴΣh = 0, or "none" for Σ = 0.
        method: "single-sdp", or "line-search" for the paper's golden-section search.
        solver: the solver that CVXPY calls. None means MOSEK if it is licensed, else Clarabel.
    """
    return solve_many([one_scenario(scenario)], an, method, solver)[0]


def solve_many(
    scenarios: Iterable[Scenario],
    an: str = "optimal",
    method: str | None = None,
    solver: str | None = None,
) -> list[Design]:
    """Return the design of `solve` for each scenario, in order."""
    scenarios = scenario_list("scenarios", scenarios)
    check.option("an", an, AN_CHOICES)
    method = check.option("method", "single-sdp" if method is None else method, METHODS)
    designs = [_by_cvxpy(scenario, an, method, solver) for scenario in scenarios]
    _report(designs)
    return designs


def _by_cvxpy(scenario: Scenario, an: str, method: str, solver: str | None) -> Design:
    from ..models import LineSearch, SingleSDP

    if method == "line-search":
        return LineSearch(scenario, an, solver)._golden()
    return SingleSDP(scenario, an, span=True)._solve(solver)


def _report(designs: list[Design]) -> None:
    if (record := _record.get()) is not None:
        record.extend(designs)
        return
    for i, design in enumerate(designs):
        if not design.accurate:
            which = f"design {i}" if len(designs) > 1 else "the design"
            doubt = (
                "disagrees with the solver's objective"
                if design.gap is None
                else f"may be up to {design.gap:.1e} bit below the optimum"
            )
            message = f"{which} is feasible and achieves {design.rate:.6f} bit, but that {doubt}"
            warnings.warn(message, AccuracyWarning, stacklevel=3)
