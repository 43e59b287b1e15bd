"""From a batch of scenarios to designs with bounds."""

import numpy as np

from ..._batch import Batch
from ..._checks import Array
from ..._compiled.arithmetic import PRECISE, SINGLE, WIDE
from ..._design import Design
from ..reduction import Reduced
from . import iteration, uncertain_bob
from .model import Model

MOST_AN_DIMENSIONS = 96  # there the Schur matrix takes 0.7 GB
MOST_FOR_LANES = 500  # variables; beyond that, eight Schur matrices at once outgrow the cache
MOST_FOR_PRECISE = 1200  # variables; beyond that, 32 digits would take minutes
MOST_DRIFT = 1e-9  # beyond that, rounding may have chosen among nearly optimal designs
ROUNDING = 1e-9  # bits added to each bound, for rounding outside the solver


def solve_batch(batch: Batch, an: str) -> list[Design]:
    """Solve like scenarios together, and again with 32 digits where rounding had a say."""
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
    program = model.program()
    value, bounds, x, drift = iteration.solve(program, kinds[0])

    def designs(again: Array) -> list[Design]:
        if again.any() and kinds[1:]:
            _, bounds[again], x[again], _ = iteration.solve(program, PRECISE, again)
        in_bits = np.log2(bounds * model.s) + ROUNDING
        return reduced.designs(an, *model.signal_and_noise(x), in_bits)

    # A zero rate has the one design of silence, whatever path led to it.
    steered = (drift > MOST_DRIFT) & (value * model.s > 1)
    found = designs(steered)
    missed = ~steered & [not design.accurate for design in found]
    return designs(missed) if missed.any() else found
