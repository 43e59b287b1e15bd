"""Two CVXPY models of the secrecy rate problem, to call step by step or to extend.

Both models solve (4), or (18) if the scenario has a radius. Both give the same rate as
`srmlib.solve`, which is much faster. Use a model only if you need what is inside it.

`LineSearch` is the paper's method. For a fixed α = 1 / β, the SDP (16) or (27) gives a value φ(α),
and a search over α finds the largest value. Use it to plot φ, to compare the paper's two searches,
or to solve the power minimisation (11) of Corollary 1.

`SingleSDP` is not in the paper. A change of variables makes α a variable too, so one SDP replaces
the whole search. Use it to add a convex constraint of your own, such as a limit on the norm of a
part of w. A constraint that is affine in W and Σ needs no model: give it to `srmlib.solve` as
`subject_to`.

For a CVXPY problem that you write yourself, `solve_problem` calls a solver with srmlib's settings,
and `choose_solver` tells you which solver that is.

These models rescale their variables to stay accurate at high SNR, which makes their source longer
than the mathematics. To read or copy the paper's SDPs in their plainest form, open paper.py.
Importing this module loads CVXPY, which takes a few seconds.
"""

from srmlib._engine.cvx.backend import choose_solver, solve_problem
from srmlib._engine.cvx.line_search import LineSearch
from srmlib._engine.cvx.single_sdp import SingleSDP

__all__ = ["LineSearch", "SingleSDP", "choose_solver", "solve_problem"]
