"""Number types and linear algebra for the code that Numba compiles.

Why these types exist
---------------------
A Monte Carlo run solves thousands of small problems of the same shape. One small matrix is too
short to keep a processor's vector unit busy, although that unit can do one operation on several
doubles at once. Each of those positions is called a lane. So one "number" here holds the same
quantity of several problems, one in each lane, and `a * b` multiplies all of them together.

A few problems are too ill-conditioned for double precision. For them, a number is held as the sum
of two doubles, which gives about 32 digits.

Numba has neither kind of number, so this package adds them. There are three formats: WIDE has
eight lanes, ONE_LANE has one, and PRECISE has four lanes with 32 digits. An algorithm is written
once, and Numba compiles it for each format that is used.

How to write a kernel
---------------------
A kernel is a function with the decorator `kernel`. It is written in plain loops, and it takes its
matrices as views:

    @kernel
    def largest_power(x):
        largest = real(zero(x))
        for i in range(x.rows):
            power = real(x[i] * conj(x[i]))
            largest = where(power - largest, power, largest)
        return largest

Three rules differ from ordinary Python. First, a sum starts from `zero(view)` and not from 0, so
that it has the right format. Second, `if` cannot test a number, because the lanes may disagree.
`where(test, a, b)` chooses lane by lane, and `anywhere(test)` says whether a loop must go on.
Third, a kernel cannot allocate memory, and its indices are not checked.

Python calls a function that is wrapped by `entry`, and passes it one array from `allocate`. That
function turns the array into a view with `cells`, cuts vectors and matrices out of the view with
`reals` and `complexes`, and calls the kernels. evaluation/sampling.py is a short example.

The modules
-----------
linalg.py      Products, the Cholesky factorization and triangular solves, as kernels.
jit.py         `kernel` and `entry`, and the cache of compiled code on disk.
views.py       Vectors and matrices of numbers.
lanes.py       Real and complex numbers as Numba types.
arithmetic.py  The formats, and the LLVM instructions for one real number.

The last three modules extend Numba's compiler. You can write kernels without reading them.
"""
