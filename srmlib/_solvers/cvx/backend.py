"""Which conic solver CVXPY calls, and how its answer is read."""

import copy
import functools
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from ... import _progress
from ..._design import SolveError

NO_LICENCE = (
    "solver='MOSEK' needs a licence, and none was found. Academic and trial licences are free at "
    "https://www.mosek.com/license/request/; save yours as mosek/mosek.lic in your home folder. "
    "Or leave solver unset, which uses Clarabel."
)
NO_MOSEK = (
    "solver='MOSEK' needs the mosek package (pip install mosek) and a licence from "
    "https://www.mosek.com/license/request/. Or leave solver unset, which uses Clarabel."
)
SETTINGS: dict[str, dict[str, Any]] = {
    "CLARABEL": {"max_threads": 1},
    "MOSEK": {"mosek_params": {"MSK_IPAR_NUM_THREADS": 1}},  # a sweep has a process on each core
    "SCS": {"eps": 1e-8, "max_iters": 50_000},
}
# What to change when a solver breaks down, as Clarabel can under a tight limit at high power.
RETRIES = {"CLARABEL": [{"static_regularization_constant": value} for value in (1e-7, 1e-6)]}


class Infeasible(SolveError):
    """The solver has shown that no point meets the constraints."""


@functools.cache
def _mosek_is_licensed() -> bool:
    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver="MOSEK")
    except Exception:  # MOSEK has error classes of its own, and may not be importable at all
        return False
    return True


def choose_solver(solver: str | None = None) -> str:
    """Return the solver to name to CVXPY: `solver`, else MOSEK if it is licensed, else Clarabel."""
    if solver is None:
        return "MOSEK" if _mosek_is_licensed() else "CLARABEL"
    name = str(solver).upper()
    installed = _installed()
    if name == "MOSEK" and not _mosek_is_licensed():
        raise SolveError(NO_LICENCE if name in installed else NO_MOSEK)
    if name not in installed:
        raise ValueError(
            f"solver must be an installed SDP solver ({', '.join(installed)}), not {solver!r}"
        )
    return name


@functools.cache
def _installed() -> list[str]:
    sdp_solvers = {"CLARABEL", "COPT", "CVXOPT", "MOSEK", "SCS", "SDPA"}
    return sorted(sdp_solvers & set(cp.installed_solvers()))


def solve_problem(problem: cp.Problem, solver: str | None = None) -> float:
    """Solve a CVXPY problem with `choose_solver(solver)`, and return its value.

    Clarabel calls many good solutions of these SDPs "inaccurate", so that status is accepted
    without a warning: judge the result by the rate that it achieves. Any other status but
    "optimal" raises `SolveError`. If MOSEK was chosen for you and stalls, Clarabel has a try.
    """
    names = dict.fromkeys([choose_solver(solver), *(["CLARABEL"] if solver is None else [])])
    attempts = [(name, retry) for name in names for retry in [{}, *RETRIES.get(name, [])]]
    long = sum(constraint.size for constraint in problem.constraints) > 600  # may take seconds
    for name, retry in attempts:
        _progress.tick()
        settings = copy.deepcopy(SETTINGS.get(name, {})) | retry  # CVXPY empties MOSEK's
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            warnings.filterwarnings("ignore", "Initializing a Constant with a nested list")
            try:
                work = functools.partial(problem.solve, solver=name, warm_start=False, **settings)
                _progress.patiently(work) if long else work()
            except BaseException as error:
                # Clarabel's panic is no Exception, and has no name to import.
                if type(error).__name__ not in ("SolverError", "PanicException"):
                    raise
                failure = f"{name} failed on this problem; try another method"
                continue
        if problem.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
            return float(np.real(problem.value))
        failure = f"{name} ended with status {problem.status!r}"
        if problem.status in (cp.INFEASIBLE, cp.INFEASIBLE_INACCURATE):
            raise Infeasible(failure)
    raise SolveError(failure)
