"""The CVXPY models, to read, to call step by step, or to extend. Importing this loads CVXPY."""

from ._solvers.cvx.backend import choose_solver, solve_problem
from ._solvers.cvx.line_search import LineSearch
from ._solvers.cvx.single_sdp import SingleSDP

__all__ = ["LineSearch", "SingleSDP", "choose_solver", "solve_problem"]
