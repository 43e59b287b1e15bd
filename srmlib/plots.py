"""The project's plots, sized for an IEEE column. Importing this loads Matplotlib."""

from collections.abc import Iterable, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ._channels import steering
from ._design import Design
from ._sweeps.result import Sweep

__all__ = ["axes", "curves", "patterns", "style"]

_COLUMN = 3.5  # inches
# Okabe and Ito's palette for colour-blind readers. The markers tell the designs apart in grey.
_DESIGNS = {
    "AN-aided": ("#0072B2", "o"),
    "no AN": ("#D55E00", "s"),
    "isotropic AN": ("#009E73", "^"),
    "nonrobust": ("#CC79A7", "v"),
    "nullspace AN": ("#E69F00", "x"),
    "calibrated": ("#000000", "D"),
}
_OTHERS = [("#000000", "P"), ("#56B4E9", "*"), ("#777777", "<"), ("#882255", ">"), ("#999933", "h")]
_DASHES = ["-", "--", ":", "-."]


def style(design: str) -> dict[str, Any]:
    """Return the colour and marker of a design, such as "no AN", as arguments for `ax.plot`."""
    return _line(*_DESIGNS.get(design, _OTHERS[0]))


def _line(colour: str, marker: str) -> dict[str, Any]:
    size = 5.5 if marker == "s" else 4  # so that a circle shows inside a square
    return {"color": colour, "marker": marker, "ms": size, "mfc": "none", "mew": 0.9, "lw": 1.1}


def axes(xlabel: str, ylabel: str) -> tuple[Figure, Axes]:
    """Return an empty figure in the project's style. Give the units in the labels."""
    figure, ax = plt.subplots(figsize=(_COLUMN, 2.8), dpi=140, layout="constrained")
    ax.set_xlabel(xlabel, fontsize=8)
    ax.set_ylabel(ylabel, fontsize=8)
    ax.tick_params(labelsize=7.5)
    ax.grid(alpha=0.3, lw=0.5)
    return figure, ax


def curves(
    data: Sweep,
    xlabel: str,
    ylabel: str = "Secrecy rate (bit/channel use)",
    only: Iterable[str] | None = None,
) -> Figure:
    """Plot the mean of each curve, or of those in `only`, with its 95 % confidence band.

    In a name such as "no AN, K = 3", the part before the comma picks the colour and marker, and
    the rest picks the dashes. Names are drawn as plain text.
    """
    figure, ax = axes(xlabel, ylabel)
    names = list(data.rates if only is None else only)
    parts = [name.partition(",")[::2] for name in names]
    others = list(dict.fromkeys(design for design, _ in parts if design not in _DESIGNS))
    variants = list(dict.fromkeys(variant for _, variant in parts))
    mean, half_width = data.mean, data.half_width
    lines = []
    for name, (design, variant) in zip(names, parts):
        colour, marker = _DESIGNS.get(design) or _OTHERS[others.index(design) % len(_OTHERS)]
        dashes = _DASHES[variants.index(variant) % len(_DASHES)]
        lines += ax.plot(data.x, mean[name], ls=dashes, **_line(colour, marker))
        low, high = mean[name] - half_width[name], mean[name] + half_width[name]
        ax.fill_between(data.x, low, high, color=colour, alpha=0.2, lw=0)
    if min(mean[name].min() for name in names) >= 0:
        ax.set_ylim(bottom=0)
    if (data.x == data.x.round()).all():
        ax.locator_params("x", integer=True, steps=[1, 2, 5, 10])
    for text in ax.legend(lines, names, fontsize=7, handlelength=2.8).get_texts():
        text.set_parse_math(False)
    ax.set_title(f"{data.trials} trials, 95 % bands", fontsize=7, loc="right", color="0.35", pad=3)
    return figure


def patterns(designs: Mapping[str, Design], bob: float, eves: ArrayLike) -> Figure:
    """Plot what a linear array radiates, aᴴWa and aᴴΣa, with a panel for each design, two abreast.

    Args:
        designs: by title.
        bob: Bob's direction, in degrees from broadside.
        eves: the Eves' directions.
    """
    angles = np.linspace(-90, 90, 721)
    rows, columns = (len(designs) + 1) // 2, min(len(designs), 2)
    width, height = _COLUMN * columns, 2.45 * rows
    figure, panels = plt.subplots(
        rows, columns, figsize=(width, height), dpi=120, sharey=True, squeeze=False
    )
    # Fixed margins, in inches: a layout engine would double the time of each redraw.
    figure.subplots_adjust(0.55 / width, 0.45 / height, 1 - 0.1 / width, 1 - 0.25 / height)
    figure.subplots_adjust(wspace=0.1, hspace=0.4)
    receivers = [("Bob", bob), *(("Eve", angle) for angle in np.atleast_1d(eves))]
    peak = 1.0
    for ax, (title, design) in zip(panels.flat, designs.items()):
        a = steering(len(design.w), angles)
        for label, X, look in (
            ("signal", design.W, {"color": "#0072B2"}),
            ("AN", design.Sigma, {"color": "#D55E00", "ls": "--"}),
        ):
            power = np.maximum((a.conj() * (X @ a)).sum(0).real, 1e-12)
            ax.plot(angles, 10 * np.log10(power), label=label, lw=1.2, **look)
            peak = max(peak, power.max())
        for name, angle in receivers:
            dashes, level = ("-", 0.93) if name == "Bob" else (":", 0.86)
            ax.axvline(angle, color="k", lw=0.7, ls=dashes)
            ax.text(angle + 1, level, name, transform=ax.get_xaxis_transform(), fontsize=7)
        ax.set_title(title, fontsize=8, parse_math=False)
        ax.set_xlabel("Direction (degrees from broadside)", fontsize=8)
        ax.set(xlim=(-90, 90), xticks=range(-90, 91, 30))
        ax.tick_params(labelsize=7.5)
    for ax in panels[:, 0]:
        ax.set_ylabel("Power over the noise (dB)", fontsize=8)
    for ax in panels.flat[len(designs) :]:
        ax.remove()
    first = panels[0, 0]
    first.set_ylim(10 * np.log10(peak) - 45, 10 * np.log10(peak) + 9)
    first.legend(fontsize=7, loc="lower left")
    return figure
