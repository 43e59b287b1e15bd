"""The problem as CVXPY models: the reference methods, and the ones to extend."""
