"""The best Eve's SINR under sampled errors, in compiled code.

The processor works on a "group" of eight samples at once, one in each lane of its vector unit. A
"cell" of memory holds one real number for each lane, so a complex number takes two cells.
compiled/views.py explains how a matrix is laid over such cells.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from srmlib._engine.compiled.arithmetic import WIDE
from srmlib._engine.compiled.jit import entry
from srmlib._engine.compiled.lanes import conj, real, where
from srmlib._engine.compiled.linalg import cholesky, forward, hermitian_times_adjoint, times_adjoint
from srmlib._engine.compiled.views import allocate, cells, complexes, zero
from srmlib._engine.matrices import H, root
from srmlib._support.checks import Array

LANES = WIDE.lanes
NUMBERS_PER_CHUNK = 2**19  # random numbers drawn at a time, which take 4 MB
CACHED_DRAWS = 16  # one draw for each Eve, and at most one chunk for each draw


def eve_sinrs(
    G: Sequence[Array],
    w: Array,
    Sigma: Array,
    sigmas: Sequence[float],
    samples: int,
    stream: int,
    seed: int,
) -> Array:
    """Return the highest SINR of any Eve in each draw of the errors, with shape (B, samples).

    All B designs meet the same errors. G has one stack (B, Nt, Ne) for each Eve.
    """
    B, Nt = w.shape
    groups = math.ceil(samples / LANES)
    L = _triangular_factor(Sigma)
    rank = L.shape[2]
    highest = allocate(B * groups, WIDE)

    for k, (Gk, sigma) in enumerate(zip(G, sigmas)):
        Ne = Gk.shape[2]
        memory = _fill_memory(Gk, w, L)
        part_sigma = sigma * 0.5**0.5  # of the real part, and of the imaginary part, by (28)
        cells_per_group = 2 * Ne * Nt
        key = (stream, k, seed)
        chunks: Iterable[Array]
        if cells_per_group * samples <= NUMBERS_PER_CHUNK:
            chunks = _cached_chunks(key, cells_per_group, groups)
        else:
            chunks = _draw_chunks(key, cells_per_group, groups)

        first_group = 0
        for chunk in chunks:
            groups_in_chunk = len(chunk) // cells_per_group
            sizes = (B, Nt, Ne, rank, first_group, groups_in_chunk, groups)
            _compiled_update(memory, chunk, highest, sizes, part_sigma)
            first_group += groups_in_chunk
    return highest.reshape(B, -1)[:, :samples]  # the last group may have spare lanes


def _triangular_factor(Sigma: Array) -> Array:
    """Return a lower triangular L with Σ = L Lᴴ, without the columns that no design needs."""
    factor = root(Sigma)
    nonzero_columns = factor.any(axis=(0, 1))
    factor = factor[:, :, nonzero_columns]
    # If factorᴴ = Q R, then Σ = RᴴR.
    return H(np.linalg.qr(H(factor)).R)


def _fill_memory(G: Array, w: Array, L: Array) -> Array:
    """Return the memory of `_update_highest_sinrs` for one Eve.

    It holds these complex matrices, row by row. The designs are the same in every lane.

        design 0:      Gᴴ (Ne × Nt) | wᴴ (1 × Nt) | Lᴴ (rank × Nt)
        …
        design B − 1:  Gᴴ (Ne × Nt) | wᴴ (1 × Nt) | Lᴴ (rank × Nt)
        workspace:     channel (Ne × Nt) | signal (Ne × 1) | an (Ne × rank) | noise (Ne × Ne)
    """
    _, Nt, Ne = G.shape
    rank = L.shape[2]
    rows = H(np.concatenate([G, w[..., None], L], axis=2))
    numbers = rows.ravel().view(float)  # each real part is followed by its imaginary part
    workspace_cells = 2 * Ne * (Nt + 1 + rank + Ne)
    memory = allocate(len(numbers) + workspace_cells, WIDE)
    memory[: len(numbers)] = numbers[:, None, None]
    return memory


def _draw_chunks(key: tuple[int, ...], cells_per_group: int, groups: int) -> Iterator[Array]:
    """Yield standard normal numbers for all the groups, in chunks of whole groups."""
    rng = np.random.default_rng(key)
    groups_per_chunk = max(NUMBERS_PER_CHUNK // (cells_per_group * LANES), 1)
    for first_group in range(0, groups, groups_per_chunk):
        groups_in_chunk = min(groups_per_chunk, groups - first_group)
        chunk = allocate(cells_per_group * groups_in_chunk, WIDE)
        rng.standard_normal(out=chunk)
        yield chunk


@functools.lru_cache(CACHED_DRAWS)
def _cached_chunks(key: tuple[int, ...], cells_per_group: int, groups: int) -> list[Array]:
    """Keep a small draw, because a trial usually evaluates several designs on the same errors."""
    return list(_draw_chunks(key, cells_per_group, groups))


def _update_highest_sinrs(
    memory: Array, chunk: Array, highest: Array, sizes: tuple[int, ...], part_sigma: float
) -> None:
    """Compute one Eve's SINRs for a chunk of errors, and keep in `highest` any that are higher.

    `_fill_memory` shows the layout of `memory`. `highest` has one cell for each design and group.
    """
    B, Nt, Ne, rank, first_group, groups_in_chunk, groups = sizes
    memory_cells = cells(memory, LANES, 1)
    chunk_cells = cells(chunk, LANES, 1)
    highest_cells = cells(highest, LANES, 1)

    # The workspace comes after the designs.
    cells_per_design = 2 * Nt * (Ne + 1 + rank)
    channel_start = B * cells_per_design
    signal_start = channel_start + 2 * Ne * Nt
    an_start = signal_start + 2 * Ne
    noise_start = an_start + 2 * Ne * rank
    channel = complexes(memory_cells, channel_start, Ne, Nt)
    signal = complexes(memory_cells, signal_start, Ne, 1)
    an = complexes(memory_cells, an_start, Ne, rank)
    noise = complexes(memory_cells, noise_start, Ne, Ne)

    for group in range(groups_in_chunk):
        error = complexes(chunk_cells, 2 * Ne * Nt * group, Ne, Nt)
        for b in range(B):
            start = b * cells_per_design
            GH = complexes(memory_cells, start, Ne, Nt)
            wH = complexes(memory_cells, start + 2 * Nt * Ne, 1, Nt)
            LH = complexes(memory_cells, start + 2 * Nt * (Ne + 1), rank, Nt)

            # Step 1: channel = (G + ΔG)ᴴ, by (17), and signal = channel w.
            for i in range(Ne * Nt):
                channel[i] = GH[i] + error[i] * part_sigma
            times_adjoint(channel, wH, signal)

            if rank > 0:  # without AN, the noise is already white
                # Step 2: an = channel L. Column j of L is zero above row j.
                for i in range(Ne):
                    for j in range(rank):
                        total = zero(an)
                        for n in range(j, Nt):
                            total += channel[i, n] * conj(LH[j, n])
                        an[i, j] = total

                # Step 3: noise = I + an anᴴ, the covariance of the Eve's own noise and the AN.
                hermitian_times_adjoint(an, an, noise)
                for i in range(Ne):
                    noise[i, i] += 1

                # Step 4: whiten the noise. With noise = C Cᴴ, the signal becomes C⁻¹ signal.
                cholesky(noise)
                forward(noise, signal)

            # Step 5: in white noise, the SINR is ‖signal‖².
            sinr = zero(memory_cells)
            for i in range(Ne):
                sinr += real(signal[i] * conj(signal[i]))

            # Step 6: keep the larger value in each lane. `where` tests for a positive number.
            index = b * groups + first_group + group
            previous = highest_cells[index]
            highest_cells[index] = where(sinr - previous, sinr, previous)


_compiled_update = entry(_update_highest_sinrs, "the outage simulation")
