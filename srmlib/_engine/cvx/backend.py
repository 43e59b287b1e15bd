"""Which conic solver CVXPY calls, and how its answer is read."""

import copy
import functools
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from srmlib._support import checks as check
from srmlib._support import progress
from srmlib.scenario import SolveError

NO_LICENCE = (
    "solver='MOSEK' needs a licence that works. MOSEK says: {reason}. Academic and trial licences "
    "are free at https://www.mosek.com/license/request/; save yours as mosek/mosek.lic in your "
    "home folder. Or leave solver unset, which uses Clarabel."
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
def _mosek_failure() -> str | None:
    """Return MOSEK's reason for failing on a trivial problem, or None if it solves that."""
    x = cp.Variable()
    try:
        cp.Problem(cp.Minimize(x), [x >= 1]).solve(solver="MOSEK")
    except Exception as error:  # MOSEK has error classes of its own, and may not be importable
        return " ".join(str(error).split()).rstrip(". ")
    return None


@functools.cache
def _warn_that_clarabel_takes_over(reason: str) -> None:
    check.warn(f"Clarabel takes over from MOSEK, which says: {reason}")


def choose_solver(solver: str | None = None) -> str:
    """Return the solver to name to CVXPY: `solver`, else MOSEK if it is licensed, else Clarabel."""
    if solver is None:
        reason = _mosek_failure() if "MOSEK" in _installed() else None
        if reason and "err_missing_license_file" not in reason:  # the user expects it to work
            _warn_that_clarabel_takes_over(reason)
        return "MOSEK" if "MOSEK" in _installed() and not reason else "CLARABEL"
    name = str(solver).upper()
    installed = _installed()
    if name == "MOSEK" and name not in installed:
        raise SolveError(NO_MOSEK)
    if name == "MOSEK" and _mosek_failure():
        _mosek_failure.cache_clear()  # the licence may have been installed since the last check
        reason = _mosek_failure()
        if reason:
            raise SolveError(NO_LICENCE.format(reason=reason))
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
        progress.tick()
        settings = copy.deepcopy(SETTINGS.get(name, {})) | retry  # CVXPY empties MOSEK's
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            warnings.filterwarnings("ignore", "Initializing a Constant with a nested list")
            try:
                work = functools.partial(_solve, problem, solver=name, **settings)
                progress.patiently(work) if long else work()
            except BaseException as error:
                if type(error).__module__.partition(".")[0] == "mosek":
                    _mosek_failure.cache_clear()  # its licence may be lost, so check that again
                    failure = f"MOSEK says: {error}"
                    continue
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


def _solve(problem: cp.Problem, **settings: Any) -> None:
    """Call CVXPY, without letting it drop the small real parts of a complex constant.

    CVXPY takes a constant for purely imaginary if all its real parts are below 1e-5 and some
    imaginary part is not. Channels with about 100 dB of path loss are like that. Each such
    constant is written as the sum of its two parts, in a copy of the problem.
    """
    split = {
        id(constant): cp.Constant(constant.value.real) + 1j * cp.Constant(constant.value.imag)
        for constant in problem.constants()
        if constant.is_imag() and abs(constant.value.real).max() > 0
    }
    if not split:
        problem.solve(warm_start=False, **settings)
        return
    constraints = [constraint.tree_copy(split) for constraint in problem.constraints]
    rewritten = cp.Problem(problem.objective.tree_copy(split), constraints)
    rewritten.solve(warm_start=False, **settings)
    problem.unpack(rewritten.solution)
