"""From a batch of scenarios to designs with bounds."""

import numpy as np

from ..._batch import Batch
from ..._checks import Array
from ..._compiled.arithmetic import PRECISE, SINGLE, WIDE
from ..._design import Design
from ..._scenario import Scenario
from ..reduction import ROUNDING, Reduced
from . import iteration, uncertain_bob
from .model import Model

MOST_FOR_LANES = 500  # variables; beyond that, eight Schur matrices at once outgrow the cache
MOST_FOR_PRECISE = 1200  # variables; beyond that, 32 digits would take minutes
MOST_ENTRIES = 500_000  # of the Eves' blocks, for either; they then take 0.4 GB
MOST_DRIFT = 1e-9  # beyond that, rounding may have chosen among nearly optimal designs


def solve_batch(batch: Batch, an: str) -> list[Design]:
    """Solve like scenarios together, and again with 32 digits where rounding had a say."""
    reduced = Reduced(batch)
    variables = 2 * reduced.n + (reduced.n - reduced.first_an_axis(an)) ** 2
    orders = [G.shape[2] + reduced.n * (r > 0) for G, r in zip(reduced.G, reduced.radii[0])]
    light = sum(order**2 for order in orders) <= MOST_ENTRIES
    kinds = [WIDE if light and variables <= MOST_FOR_LANES else SINGLE]
    kinds += [PRECISE] if light and variables <= MOST_FOR_PRECISE else []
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


def compile_precise(scenario: Scenario) -> None:
    """Solve with 32 digits, so that this solver is compiled before any scenario needs it."""
    iteration.solve(Model(Reduced(Batch([scenario])), "optimal").program(), PRECISE)
