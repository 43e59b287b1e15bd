"""The CVXPY models, to read, to call step by step, or to extend. Importing this loads CVXPY."""

from srmlib._engine.cvx.backend import choose_solver, solve_problem
from srmlib._engine.cvx.line_search import LineSearch
from srmlib._engine.cvx.single_sdp import SingleSDP

__all__ = ["LineSearch", "SingleSDP", "choose_solver", "solve_problem"]
