"""An interior-point solver for the dual of the single SDP, whose size does not grow with Nt.

`model` writes a scenario as `cones`, `iteration` solves that, and `rounds` gets designs from it.
"""
