"""`srmlib solve` for several draws or powers: the batches, the table, and the files."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from srmlib._cli.report import Goal
from srmlib._engine.accuracy import recording
from srmlib._support.progress import bar
from srmlib._sweeps import figure_files
from srmlib._sweeps.driver import assemble, warn_of_misses
from srmlib._sweeps.result import Sweep
from srmlib._sweeps.trials import Outcome, digest
from srmlib.scenario import Design, Scenario

NAMES = {"optimal": "AN-aided", "nullspace": "nullspace AN", "none": "no AN"}


def solve_all(
    goal: Goal,
    draws: list[Scenario],
    powers: list[float],
    settings: dict[str, Any],
    keep: list[Design] | None,
) -> Sweep:
    """Solve each draw at each power, with the baselines. The designs are added to `keep`."""
    done: dict[int, Outcome] = {}
    size, absent = 1, set()
    with bar(len(draws), "draw") as progress:
        while (first := len(done)) < len(draws):
            start = time.perf_counter()
            drawn = draws[first : first + size]
            scenarios = [scenario.replace(P=P) for scenario in drawn for P in powers]
            with recording():  # a miss is counted below, and reported once
                designs = goal.solve(scenarios)
                curves = {NAMES[goal.how["an"]]: designs}
                curves |= {n: d for n, d in goal.baselines(scenarios).items() if n not in curves}
            if keep is not None:
                keep += designs
            absent |= {name for name, found in curves.items() if found is None}
            curves = {name: found for name, found in curves.items() if name not in absent}
            rates = {
                n: np.reshape([d.rate for d in c], (len(drawn), -1)) for n, c in curves.items()
            }
            for row, scenario in enumerate(drawn):
                part = slice(row * len(powers), (row + 1) * len(powers))
                own = [design for curve in curves.values() for design in curve[part]]
                done[first + row] = Outcome.of(
                    {n: r[row] for n, r in rates.items()}, own, digest(scenario)
                )
            progress.update(len(drawn))
            if time.perf_counter() - start < 0.5 and len(scenarios) < 512:
                size *= 4
    for outcome in done.values():
        for name in absent:
            outcome.rates.pop(name, None)
    return warn_of_misses(assemble(settings, done))


def facts(data: Sweep) -> dict[str, Any]:
    """Return the rates as plain values for JSON. The first curve is the one that was asked for."""
    (own, *others), means = data.rates, data.mean
    return {
        "rates": data.rates[own].tolist(),
        "mean": means[own].tolist(),
        "half_width": data.half_width[own].tolist() if data.trials > 1 else None,
        "baselines": {name: means[name].tolist() for name in others},
        "accurate": not data.missed.any(),
    }


def as_text(data: Sweep, head: dict[str, str]) -> str:
    """Lay the means out for a reader."""
    lines = [f"{label:14}{text}" for label, text in head.items()]
    lines.append(f"{'Draws':14}{data.trials}" + "; each ± is a 95 % interval" * (data.trials > 1))
    lines.append(f"\n{data.x_name:10}" + "".join(f"{name:>21}" for name in data.rates))
    for x, means, widths in zip(data.x, zip(*data.mean.values()), zip(*data.half_width.values())):
        cells = [f"{m:.5f}" + f" ± {w:.3f}" * (data.trials > 1) for m, w in zip(means, widths)]
        lines.append(f"{x:<10.6g}" + "".join(f"{cell:>21}" for cell in cells))
    return "\n".join(lines)


def stacked(designs: list[Design], draws: int) -> Design:
    """Return all the designs as one, each part with the further first axes draw and power."""
    parts = [(d.w, d.Sigma, d.rate, np.nan if d.gap is None else d.upper_bound) for d in designs]
    stacks: list[Any] = [np.array(part) for part in zip(*parts)]
    return Design(*(stack.reshape(draws, -1, *stack.shape[1:]) for stack in stacks))


def figure_stem(path: Path) -> Path:
    """Return the name that a figure's four files share."""
    return path.with_suffix("") if path.suffix.lower() in figure_files.SUFFIXES else path


def save_figure(data: Sweep, stem: Path, unit: str) -> None:
    """Write the picture and its data."""
    import matplotlib

    matplotlib.use("agg")
    from srmlib import figures, plots

    figures.save(stem.name, plots.curves(data, f"Sum power $P$ ({unit})"), data, stem.parent)
