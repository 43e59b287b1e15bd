"""An interior-point solver for the single SDP. docs/solver.md explains the method.

`model` writes a scenario as a `program`; `iteration` solves that with the help of `operators`.
"""
