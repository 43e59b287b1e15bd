"""Solve the problem of notebook 18 for each position of the web's sliders (static/explorer.js)."""

import base64
import itertools
import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import srmlib as srm

FIXED_EVES = [-55, -40, 45]  # degrees; a slider moves the fourth Eve
# The values of each slider. In the data, the last slider changes fastest.
SLIDERS: dict[str, list[float]] = {
    "Nt": [2, 4, 6, 8],
    "bob": [-30, -15, 0, 15, 30],
    "eve": list(range(-60, 61, 5)),
    "power_dB": [0, 10, 20, 30],
    "epsilon": [0, 0.1, 0.3],
}
START = {"Nt": 4, "bob": 0, "eve": 25, "power_dB": 20, "epsilon": 0.1}  # as in the notebook
DESIGNS = ["AN-aided", "no AN", "nonrobust", "isotropic AN"]


def write(site: Path) -> None:
    """Write the data as a script, which a browser loads from a disk too."""
    tables = {}
    for Nt in SLIDERS["Nt"]:
        numbers = _table(int(Nt)).astype("<f4")
        tables[Nt] = base64.b64encode(numbers.tobytes()).decode("ascii")
    data = {
        "sliders": SLIDERS,
        "start": START,
        "fixedEves": FIXED_EVES,
        "designs": DESIGNS,
        "tables": tables,
    }
    script = f"const EXPLORER = {json.dumps(data)};\n"
    (site / "_static/explorer-data.js").write_text(script, "utf-8")


def _table(Nt: int) -> NDArray[np.float64]:
    """Return, for each scenario and design, the rate and the patterns of the signal and the AN."""
    scenarios = []
    others = [SLIDERS["bob"], SLIDERS["eve"], SLIDERS["power_dB"], SLIDERS["epsilon"]]
    for bob, eve, power_dB, epsilon in itertools.product(*others):
        h = srm.steering(Nt, bob)
        G = [srm.steering(Nt, [angle]) for angle in [*FIXED_EVES, eve]]
        scenarios.append(srm.Scenario(h, G, srm.from_db(power_dB), epsilon=epsilon))

    columns = [  # in the order of DESIGNS
        srm.solve_many(scenarios),
        srm.solve_many(scenarios, an="none"),
        srm.solve_nonrobust(scenarios),
        srm.isotropic_an(scenarios),
    ]
    rows = []
    for designs in zip(*columns):
        for design in designs:
            rows.append([design.rate, *_pattern(design.W), *_pattern(design.Sigma)])
    return np.array(rows)


def _pattern(X: NDArray[np.complex128]) -> list[float]:
    """Return the 2 Nt − 1 real numbers that determine the power a(θ)ᴴ X a(θ) in every direction.

    Let c_d be the sum of the d-th diagonal of X above the main one, and let u = π sin θ. Then the
    power is c_0 + 2 Σ_d (Re c_d cos(d u) − Im c_d sin(d u)), for d = 1, …, Nt − 1.
    """
    numbers = [np.trace(X).real]
    for d in range(1, len(X)):
        c = np.trace(X, offset=d)
        numbers += [c.real, c.imag]
    return numbers
