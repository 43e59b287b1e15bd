"""From a scenario to a design with a bound. With a radius and AN, that takes several rounds.

A round admits only errors in the span of a few columns for each Eve. That is a relaxation, so its
bound holds. The next round also admits her worst error against this round's design.
"""

import dataclasses
from collections import deque

import numpy as np

from srmlib._engine.accuracy import GAP_TOLERANCE, better
from srmlib._engine.batch import Batch
from srmlib._engine.dual.iteration import Iterate, iterates
from srmlib._engine.dual.model import DualModel
from srmlib._engine.evaluation.worst_case import worst_errors
from srmlib._engine.matrices import norm2
from srmlib._engine.reduction import ROUNDING, Reduced
from srmlib._support import progress
from srmlib._support.checks import Array
from srmlib.scenario import Design, Scenario

TARGET = 1e-7  # the relative gap at which the last round ends
PATIENCE = 5  # rounds that hardly narrow the gap
COLUMNS = 3  # that an Eve's error may have, whatever the size
ROOM = 1000  # unknowns, up to which it may have more


def solve_dual(scenario: Scenario, an: str, most_rounds: int) -> Design:
    """Return the best design of any round, with the lowest bound of any."""
    on_antennas = sum(np.count_nonzero(limit._F) == 1 for limit in scenario.limits)
    reduced = Reduced(Batch([scenario]), rotate=on_antennas < scenario.Nt / 2)
    h, G, radii = reduced.h[0], [Gk[0] for Gk in reduced.G], reduced.radii[0]
    first = h / np.linalg.norm(h) if h.any() else np.eye(reduced.n)[0]
    errors = [first[:, None][:, : int(radius > 0)] for radius in radii]
    most = max(int((ROOM / len(G)) ** 0.5) - 1 - max(Gk.shape[1] for Gk in G), COLUMNS)
    kind = "none" if an == "none" else "optimal"  # the model keeps nullspace AN off Bob itself

    best = Design(np.zeros_like(scenario.h), np.zeros((scenario.Nt,) * 2, complex), 0.0)
    relaxed = radii.any() and an != "none"
    bound, target, idle = float(np.log2(1 + norm2(h))), 1e-2 if relaxed else TARGET, 0
    for _ in range(most_rounds):
        model, before = DualModel(reduced, an, errors), bound - best.rate
        points = _last_iterates(model, target)
        for point in points:  # the earlier ones matter where rounding has spoilt the last
            w, Sigma = model.signal_and_noise(point)
            best = max(best, *reduced.designs(kind, w[None], Sigma[None]), key=lambda d: d.rate)
            bound = min(bound, model.bound(point))
            if bound - best.rate < GAP_TOLERANCE / 2 or (relaxed and point.gap <= target):
                break
        gap = bound - best.rate
        idle = idle + 1 if gap > 0.9 * before else 0
        if gap < GAP_TOLERANCE / 2 or idle > PATIENCE or not (points and relaxed):
            break
        target = min(max(gap / 300, TARGET), target)
        worst = worst_errors(G, radii, *model.signal_and_noise(points[0]))[1]
        errors = [_joined(V[:, : most - 1], e) for V, e in zip(model.errors(points[0]), worst)]
    return better(dataclasses.replace(best, upper_bound=bound + ROUNDING))


def _last_iterates(model: DualModel, target: float) -> list[Iterate]:
    """Iterate to the target, and return the last few iterates, the latest first."""
    last: deque[Iterate] = deque(maxlen=5)
    for point in iterates(model.cones, model.c, model.x):
        progress.tick(f"gap {point.gap:.0e}")
        last.appendleft(point)
        if point.gap <= target:
            break
    return list(last)


def _joined(V: Array, error: Array) -> Array:
    """Return orthonormal columns for V and a new error; none, if the Eve has no radius."""
    return np.linalg.qr(np.column_stack([V, error])).Q if V.size else V
