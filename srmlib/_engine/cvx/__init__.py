"""The problem as CVXPY models. `srmlib.models` exports the public names.

backend.py           chooses the solver that CVXPY calls, and reads the solver's status
model.py             what the models share: scaled variables, the Eves' inequalities, the design
line_search.py       the paper's search over α, with the SDP (16) or (27) at each step
single_sdp.py        the same problem as one SDP

The other files handle the constraints that a user adds:

added.py             scales one constraint for the solver, checks it on a design, and tightens it
limits.py            finds the power limits among affine constraints
user_constraints.py  reads and checks the function `subject_to`
covariance_sdp.py    the covariance form, for convex constraints and costs in W + Σ
subject_to.py        the line search, for the other constraints of `subject_to`
rate_target.py       the steps of `solve_for_rate`

The numbers in parentheses are those of the paper's equations. srmlib/paper.py has the paper's SDPs
without any scaling, so read that file first.
"""
