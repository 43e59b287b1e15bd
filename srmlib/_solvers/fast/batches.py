"""From a batch of scenarios to designs with bounds."""

import numpy as np

from ..._batch import Batch
from ..._compiled.arithmetic import PRECISE, SINGLE, WIDE
from ..._design import Design
from ..reduction import Reduced
from . import iteration
from .model import Model

MOST_AN_DIMENSIONS = 96  # there the Schur matrix takes 0.7 GB
MOST_FOR_LANES = 500  # variables; beyond that, eight Schur matrices at once outgrow the cache
MOST_FOR_PRECISE = 1200  # variables; beyond that, 32 digits would take minutes
ROUNDING = 1e-9  # bits added to each bound, for rounding outside the solver


def solve_batch(batch: Batch, an: str, precise: bool = False) -> list[Design]:
    """Solve like scenarios together, and those that miss the tolerance again with 32 digits."""
    reduced = Reduced(batch)
    if an != "none" and reduced.n > MOST_AN_DIMENSIONS:
        raise ValueError(
            f"the channels and limits span {reduced.n} dimensions, but AN can be optimised in at "
            f"most {MOST_AN_DIMENSIONS}; use fewer antennas, Eves or limits, or an='none'"
        )
    model = Model(reduced, an)
    kind = PRECISE if precise else WIDE if model.N <= MOST_FOR_LANES else SINGLE
    _, bound, x = iteration.solve(model.program(), kind)
    bounds = np.log2(bound * model.s) + ROUNDING
    designs = reduced.designs(an, *model.signal_and_noise(x), bounds)
    missed = [i for i, design in enumerate(designs) if not design.accurate]
    if missed and not precise and model.N <= MOST_FOR_PRECISE:
        again = solve_batch(Batch([batch.scenarios[i] for i in missed]), an, precise=True)
        for i, design in zip(missed, again):
            designs[i] = design
    return designs
