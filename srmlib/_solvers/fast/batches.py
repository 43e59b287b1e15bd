"""From a batch of scenarios to designs with bounds."""

import numpy as np

from ..._batch import Batch
from ..._compiled.arithmetic import PRECISE, SINGLE, WIDE
from ..._design import Design
from ..reduction import Reduced
from . import iteration, uncertain_bob
from .model import Model

MOST_AN_DIMENSIONS = 96  # there the Schur matrix takes 0.7 GB
MOST_FOR_LANES = 500  # variables; beyond that, eight Schur matrices at once outgrow the cache
MOST_FOR_PRECISE = 1200  # variables; beyond that, 32 digits would take minutes
ROUNDING = 1e-9  # bits added to each bound, for rounding outside the solver


def solve_batch(batch: Batch, an: str) -> list[Design]:
    """Solve like scenarios together, and those that miss the tolerance again with 32 digits."""
    reduced = Reduced(batch)
    if an != "none" and reduced.n > MOST_AN_DIMENSIONS:
        raise ValueError(
            f"the channels and limits span {reduced.n} dimensions, but AN can be optimised in at "
            f"most {MOST_AN_DIMENSIONS}; use fewer antennas, Eves or limits, or an='none'"
        )
    variables = 2 * reduced.n + (reduced.n - reduced.first_an_axis(an)) ** 2
    kinds = [WIDE if variables <= MOST_FOR_LANES else SINGLE]
    kinds += [PRECISE] if variables <= MOST_FOR_PRECISE else []
    if batch.bob_radius.any():
        return uncertain_bob.solve(reduced, an, kinds)
    model = Model(reduced, an)
    program, designs = model.program(), []
    B = len(model.s)
    x, bounds, missed = np.zeros((B, model.N)), np.ones(B), np.arange(B)
    for kind in kinds:
        if missed.size:
            _, bounds[missed], x[missed] = iteration.solve(program, kind, missed)
            in_bits = np.log2(bounds * model.s) + ROUNDING
            designs = reduced.designs(an, *model.signal_and_noise(x), in_bits)
            missed = np.flatnonzero([not design.accurate for design in designs])
    return designs
