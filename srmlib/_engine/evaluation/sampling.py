"""The best Eve's SINR under sampled errors, compiled, with eight samples in the SIMD lanes."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from srmlib._engine.compiled.arithmetic import WIDE
from srmlib._engine.compiled.jit import entry
from srmlib._engine.compiled.lanes import conj, real, where
from srmlib._engine.compiled.linalg import cholesky, forward, hermitian_times_adjoint, times_adjoint
from srmlib._engine.compiled.views import allocate, cells, complexes, zero
from srmlib._engine.matrices import H, root
from srmlib._support.checks import Array

LANES = WIDE.lanes
CHUNK = 2**19  # numbers drawn at a time


def _raise_sinrs(
    memory: Array, errors: Array, best: Array, sizes: tuple[int, ...], sigma: float
) -> None:
    """Raise each design's SINRs in `best` to those of one more Eve.

    The memory holds Gᴴ, wᴴ and Lᴴ for each design, with Σ = L Lᴴ, and then room to work.
    L is lower triangular.
    """
    designs, Nt, Ne, rank, first, count, groups = sizes
    m, drawn, out = cells(memory, LANES, 1), cells(errors, LANES, 1), cells(best, LANES, 1)
    each = 2 * Nt * (Ne + 1 + rank)
    free = designs * each
    actual, v = complexes(m, free, Ne, Nt), complexes(m, free + 2 * Ne * Nt, Ne, 1)
    heard = complexes(m, free + 2 * Ne * (Nt + 1), Ne, rank)
    noise = complexes(m, free + 2 * Ne * (Nt + 1 + rank), Ne, Ne)
    for group in range(count):
        error = complexes(drawn, 2 * Ne * Nt * group, Ne, Nt)
        for b in range(designs):
            for i in range(Ne * Nt):
                actual[i] = complexes(m, b * each, Ne, Nt)[i] + error[i] * sigma
            times_adjoint(actual, complexes(m, b * each + 2 * Nt * Ne, 1, Nt), v)
            if rank:
                LH = complexes(m, b * each + 2 * Nt * (Ne + 1), rank, Nt)
                for i in range(Ne):
                    for j in range(rank):
                        total = zero(heard)
                        for n in range(j, Nt):
                            total += actual[i, n] * conj(LH[j, n])
                        heard[i, j] = total
                hermitian_times_adjoint(heard, heard, noise)
                for i in range(Ne):
                    noise[i, i] += 1
                cholesky(noise)
                forward(noise, v)
            sinr, place = zero(m), b * groups + first + group
            for i in range(Ne):
                sinr += real(v[i] * conj(v[i]))
            out[place] = where(sinr - out[place], sinr, out[place])


_compiled = entry(_raise_sinrs, "the outage simulation")


def _draw(key: tuple[int, ...], size: int, groups: int) -> Iterator[Array]:
    """Yield standard normal numbers, `size` cells for each group of samples."""
    rng, step = np.random.default_rng(key), max(CHUNK // (size * LANES), 1)
    for first in range(0, groups, step):
        yield rng.standard_normal(out=allocate(size * min(step, groups - first), WIDE))


@functools.lru_cache(16)
def _draw_once(key: tuple[int, ...], size: int, groups: int) -> list[Array]:
    """Keep a small draw, since a trial usually judges several designs on the same errors."""
    return list(_draw(key, size, groups))


def eve_sinrs(
    G: Sequence[Array],
    w: Array,
    Sigma: Array,
    sigmas: Sequence[float],
    samples: int,
    stream: int,
    seed: int,
) -> Array:
    """Return (B, samples): the highest SINR of any Eve in each draw of the errors."""
    (B, Nt), groups = w.shape, -(-samples // LANES)
    L = root(Sigma)
    L = H(np.linalg.qr(H(L[:, :, L.any(axis=(0, 1))])).R)
    best = allocate(B * groups, WIDE)
    for k, (Gk, sigma) in enumerate(zip(G, sigmas)):
        Ne, rank, first = Gk.shape[2], L.shape[2], 0
        rows = H(np.concatenate([Gk, w[..., None], L], axis=2)).ravel().view(float)
        memory = allocate(len(rows) + 2 * Ne * (Nt + 1 + rank + Ne), WIDE)
        memory[: len(rows)] = rows[:, None, None]
        size = 2 * Ne * Nt
        draw = _draw_once if size * samples <= CHUNK else _draw
        for errors in draw((stream, k, seed), size, groups):
            count = len(errors) // size
            sizes = (B, Nt, Ne, rank, first, count, groups)
            _compiled(memory, errors, best, sizes, sigma * 0.5**0.5)
            first += count
    return best.reshape(B, -1)[:, :samples]
