"""The forms in which a caller may hand over a design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib.scenario import Design, Scenario

SOLVER_ROUNDING = 1e-5  # over P: by how much a solver's W or Σ may fail to be PSD


def _is_single(design: Any) -> bool:
    if isinstance(design, tuple | list) and len(design) == 2:
        return not isinstance(design[1], Design | tuple)
    return hasattr(design, "Sigma")


def signal_and_noise(scenario: Scenario, design: Any) -> tuple[Array, Array]:
    """Return (w or W, Σ) from a `Design` or a pair, if it can be sent. Warn if it may not be."""
    if not _is_single(design):
        raise ValueError(f"design must be a Design or a pair (w, Sigma), not {design!r:.60}")
    Nt, rounding = scenario.Nt, SOLVER_ROUNDING * scenario.P
    signal, Sigma = (design.w, design.Sigma) if hasattr(design, "Sigma") else design
    signal, Sigma = check.complex_array("w", signal), check.hermitian_psd("Sigma", Sigma, rounding)
    if signal.shape == (1, 1) and abs(signal.item() - abs(signal.item())) <= rounding:
        signal = np.sqrt(abs(signal[0]) + 0j)  # a 1×1 matrix is W, if it can be
    elif signal.shape == (Nt, 1):
        signal = signal[:, 0]
    elif signal.shape == (Nt, Nt):
        signal = check.hermitian_psd("W", signal, rounding)
    if signal.shape not in ((Nt,), (Nt, Nt)) or Sigma.shape != (Nt, Nt):
        raise ValueError(
            f"design must have w of shape {(Nt,)} and Sigma of shape {Nt, Nt} for this scenario, "
            f"not {signal.shape} and {Sigma.shape}"
        )
    _warn_of_excess(
        scenario, np.outer(signal, signal.conj()) if signal.ndim == 1 else signal, Sigma
    )
    return signal, Sigma


def _warn_of_excess(scenario: Scenario, W: Array, Sigma: Array) -> None:
    X = W + Sigma
    loads = [("the sum power P", X.trace().real, scenario.P, 1.0)]
    for l, limit in enumerate(scenario.limits):
        loads.append(
            (f"limits[{l}]", limit.load(X, 0), limit.rho, float(np.linalg.norm(limit._F)) ** 2)
        )
    for name, load, allowed, gain in loads:
        if load > allowed * (1 + 10 * SOLVER_ROUNDING) + 2e-7 * gain * scenario.P:
            check.warn(
                f"the design exceeds {name}: it uses {load:.6g} where {allowed:.6g} is allowed"
            )
            return


def paired(scenarios: Sequence[Scenario], design: Any) -> list[tuple[Array, Array]]:
    """Return (w or W, Σ) for each scenario, from one design for all or one for each."""
    if _is_single(design) or not isinstance(design, Sequence):
        design = [design] * len(scenarios)
    if len(design) != len(scenarios):
        raise ValueError(
            f"design must be one design or one for each scenario ({len(scenarios)}), "
            f"not {len(design)}"
        )
    return [signal_and_noise(s, d) for s, d in zip(scenarios, design)]


def beamformers(pairs: Sequence[tuple[Array, Array]]) -> tuple[Array, Array]:
    """Stack pairs of one size as w (B, Nt) and Σ (B, Nt, Nt)."""
    if any(w.ndim != 1 for w, _ in pairs):
        raise ValueError("design must have a beamformer w for this rate, not a general matrix W")
    return np.array([w for w, _ in pairs]), np.array([Sigma for _, Sigma in pairs])
