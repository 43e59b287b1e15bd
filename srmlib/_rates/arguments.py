"""The forms in which a caller may hand over a design."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _checks as check
from .._checks import Array
from .._design import Design
from .._scenario import Scenario


def _is_single(design: Any) -> bool:
    if isinstance(design, tuple | list) and len(design) == 2:
        return not isinstance(design[1], Design | tuple)
    return hasattr(design, "Sigma")


def signal_and_noise(scenario: Scenario, design: Any) -> tuple[Array, Array]:
    """Return (w or W, Σ) from a `Design`, or from a pair that is then checked."""
    if not _is_single(design):
        raise ValueError(f"design must be a Design or a pair (w, Sigma), not {design!r:.60}")
    Nt = scenario.Nt
    signal, Sigma = (design.w, design.Sigma) if hasattr(design, "Sigma") else design
    if not isinstance(design, Design):
        signal, Sigma = check.complex_array("w", signal), check.hermitian_psd("Sigma", Sigma, 1e-6)
        if signal.shape == (Nt, Nt) and Nt > 1:
            signal = check.hermitian_psd("W", signal, 1e-6)
        elif signal.shape == (Nt, 1):
            signal = signal[:, 0]
    if signal.shape not in ((Nt,), (Nt, Nt)) or Sigma.shape != (Nt, Nt):
        raise ValueError(
            f"design must have w of shape {(Nt,)} and Sigma of shape {Nt, Nt} for this scenario, "
            f"not {signal.shape} and {Sigma.shape}"
        )
    return signal, Sigma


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
