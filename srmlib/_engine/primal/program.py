"""The standard form of SDP that the iteration accepts, and its layout in memory.

    maximise    cᵀx                                           over a real vector x of length N
    subject to  S_b = C_b ± T_bᴴ X T_b + Σ (fᵀx) D  ⪰  0      for each block b

The first entries of x make up one Hermitian matrix X of order n: the variable at (j, k) is
Re X_jk + Im X_jk. Each block depends on one range of those variables. The sum runs over the block's
*terms*. The matrices C_b and D are diagonal, and only the first entry of C_b may be nonzero.

The compiled code allocates nothing. All numbers of a problem lie in one flat array, `memory`, whose
elements are called *cells*. A real number takes one cell and a complex number two. A `Layout` holds
the first cell of each vector and matrix:

    | c, x, x_limits, drift, result | each block's T, C, f, D | each block's S, Z, … | scratch |
    |<------------- filled in by `Program.pack` ------------->|<------- working space -------->|
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srmlib._engine.matrices import H
from srmlib._support.checks import Array


def _record(*names: str) -> np.dtype:
    return np.dtype([(name, np.intp) for name in names])


# The matrices that the iteration keeps for each block: the slack S, its multiplier Z, S⁻¹, the
# steps dS and dZ, and the right-hand side R of the Newton equation.
BLOCK_MATRICES = ("S", "Z", "S_inverse", "dS", "dZ", "R")
BLOCK = _record(
    "order",
    "start",  # the block depends on the variables start, …, stop − 1 of X
    "stop",
    "sign",  # of Tᴴ X T
    "first_term",  # its terms are first_term, …, last_term − 1
    "last_term",
    "T",  # from here on, each field is the first cell of an array
    "TH",
    "C",
    *BLOCK_MATRICES,
)
TERM = _record("start", "stop", "f", "D")  # f covers the variables start, …, stop − 1

# Scratch matrices, each as large as the largest block. No function expects them to keep a value.
SCRATCH_MATRICES = ("X", "P", "Q", "A", "B", "V", "W")
SHARED = _record(
    "N",
    "n",
    "c",  # from here on, each field is the first cell of an array
    "x",
    "x_limits",
    "drift",
    "result",
    "dx",
    "gradient",  # a scratch vector
    *SCRATCH_MATRICES,
    "schur",
)

# The result of a problem is the vector (best value, upper bound, best x).
VALUE = 0
BOUND = 1
BEST_X = 2


class Layout(NamedTuple):
    """Where the compiled code finds each array in the memory."""

    at: Any  # one SHARED record
    blocks: Array  # BLOCK records
    terms: Array  # TERM records
    entries: Array  # the place (j, k) in X of each of its variables
    stop: Array  # one flag, which another thread sets to end the work


class Term(NamedTuple):
    """The term (fᵀx) D. The vector f covers the variables from `start` on; `D` is a diagonal."""

    start: int
    D: ArrayLike
    f: ArrayLike = (1.0,)


class Packed(NamedTuple):
    """The programs of a batch, ready for the compiled code."""

    data: Array  # one row for each problem, with the first cells of its memory
    layout: Layout
    cells: int  # the size of the whole memory


class Program:
    """A batch of B SDPs of one shape. An array has a first axis of length B, or serves all of them.

    Parameters
    ----------
    entries : array of int, shape (variables of X, 2)
        The place (j, k) of each variable of X.
    n : int
        The order of X.
    c : array, shape (B, N)
        The objective.
    x : array, shape (B, N)
        A strictly feasible starting point.
    x_limits : array, shape (B, N, 3)
        Three coefficients (a₀, a₁, a₂) for each variable. If the optimal value is at most v, then
        some optimal x has |x_i| ≤ a₀ + a₁ √v + a₂ v. The upper bound relies on this.
    known_bounds : array, shape (B, 2)
        A lower and an upper bound on the optimal value.
    """

    def __init__(
        self, entries: Array, n: int, c: Array, x: Array, x_limits: Array, known_bounds: Array
    ) -> None:
        self._B, self.N = c.shape
        self._entries = entries
        self._n = n
        self._arrays: list[Array] = []
        self._cells = 0
        self._blocks: list[dict[str, int]] = []
        self._terms: list[tuple[int, ...]] = []
        self._at = {"N": self.N, "n": n}
        self._at["c"] = self._store(c)
        self._at["x"] = self._store(x)
        self._at["x_limits"] = self._store(x_limits.reshape(self._B, -1))
        self._at["drift"] = self._store([0])
        self._at["result"] = self._store(np.hstack([known_bounds, np.zeros_like(x)]))

    def _store(self, values: ArrayLike) -> int:
        """Append a real vector to each problem's data, and return its first cell."""
        array = np.asarray(values, float)
        first_cell = self._cells
        self._arrays.append(array)
        self._cells += array.shape[-1]
        return first_cell

    def _store_matrix(self, A: Array) -> int:
        """Append a complex matrix row by row, with each real part before its imaginary part."""
        parts = np.ascontiguousarray(A, complex).view(float)
        return self._store(parts.reshape(*A.shape[:-2], -1))

    def add_block(
        self,
        T: Array,
        variables: range,
        terms: Sequence[Term] = (),
        corner: float = 0,
        sign: int = 1,
    ) -> int:
        """Add the block diag(corner, 0, …, 0) + sign Tᴴ X T + Σ terms ⪰ 0. Return its number.

        In this block, the entries of X outside the range `variables` count as zero. The terms'
        variables must come after that range, in ascending order and without overlap.
        """
        first_term = len(self._terms)
        for term in terms:
            stop = term.start + np.shape(term.f)[-1]
            self._terms.append((term.start, stop, self._store(term.f), self._store(term.D)))
        block = {
            "order": T.shape[-1],
            "start": variables.start,
            "stop": variables.stop,
            "sign": sign,
            "first_term": first_term,
            "last_term": len(self._terms),
            "T": self._store_matrix(T),
            "TH": self._store_matrix(H(T)),
            "C": self._store([corner]),
        }
        self._blocks.append(block)
        return len(self._blocks) - 1

    def add_scalar(self, start: int, f: ArrayLike = (1.0,), constant: float = 0) -> int:
        """Add the constraint constant + fᵀx ≥ 0, where f covers the variables from `start` on."""
        T = np.zeros((self._n, 1))
        return self.add_block(T, range(0), [Term(start, D=[1], f=f)], corner=constant)

    def pack(self) -> Packed:
        """Return the data, and lay out the working space behind them."""
        data = np.empty((self._B, self._cells))
        cell = 0
        for array in self._arrays:
            data[:, cell : cell + array.shape[-1]] = array
            cell += array.shape[-1]

        blocks = []
        for block in self._blocks:
            fields = list(block.values())
            for _ in BLOCK_MATRICES:
                fields.append(cell)
                cell += 2 * block["order"] ** 2
            blocks.append(tuple(fields))

        largest_order = max(self._n, *(block["order"] for block in self._blocks))
        sizes = {"dx": self.N, "gradient": self.N}
        sizes |= dict.fromkeys(SCRATCH_MATRICES, 2 * largest_order**2)
        sizes["schur"] = self.N**2
        at = dict(self._at)
        for name, size in sizes.items():
            at[name] = cell
            cell += size

        layout = Layout(
            at=np.array([tuple(at.values())], SHARED)[0],
            blocks=np.array(blocks, BLOCK),
            terms=np.array(self._terms, TERM),
            entries=self._entries,
            stop=np.zeros(1, bool),
        )
        return Packed(data, layout, cell)
