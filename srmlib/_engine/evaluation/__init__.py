"""The rates that a given design achieves. Nothing here optimises a design.

arguments.py     reads and checks the forms in which a caller may give a design
sinr.py          the SINR of a receiver with a known channel, and the secrecy rate (2)

worst_case.py    the worst-case rate (18a), which uses one of the next two files
pencil.py        a receiver's worst SINR from one eigendecomposition, for small arrays
error_search.py  an Eve's worst SINR and worst error from a bisection, for large arrays

outage.py        rates and their quantiles under the Gaussian errors (28), and the radius (30)
sampling.py      draws those errors, and computes the Eves' SINRs in compiled code

In the shape of an array, B counts the designs that are evaluated together.
"""
