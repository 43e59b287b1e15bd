"""The project's plots, sized for an IEEE column. Importing this loads Matplotlib."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure
from numpy.typing import ArrayLike
from scipy.special import betaincinv

from srmlib._support import checks as check
from srmlib._support.checks import Array
from srmlib._sweeps.result import Sweep
from srmlib.channels import steering
from srmlib.scenario import Design

__all__ = ["axes", "curves", "patterns", "style"]

_COLUMN = 3.5  # inches
_Look = tuple[str, str, Any]  # colour, marker and dashes
# Okabe and Ito's palette for colour-blind readers. Markers and dashes tell designs apart in grey.
_DESIGNS: dict[str, _Look] = {
    "AN-aided": ("#0072B2", "o", "-"),
    "no AN": ("#D55E00", "s", "--"),
    "isotropic AN": ("#009E73", "^", "-."),
    "nonrobust": ("#CC79A7", "v", ":"),
    "nullspace AN": ("#E69F00", "x", (0, (5, 1, 1, 1, 1, 1))),
    "calibrated": ("#000000", "D", (0, (6, 1))),
}
_COLOURS = ["#000000", "#56B4E9", "#882255", "#999933", "#777777", "#332288", "#44AA99"]
_MARKERS, _DASHES = "P*<>hpXd8", ["-", "--", ":", "-."]  # lengths with no common factor
_FILLS = ["none", "full", "left", "top", "right"]
_TIGHT: dict[str, Any] = {"handlelength": 3, "columnspacing": 1, "handletextpad": 0.5}
_own_names: dict[str, int] = {}


def style(design: str) -> dict[str, Any]:
    """Return the colour and marker of a design, such as "no AN", as arguments for `ax.plot`.

    Each name of your own gets a style of its own, and keeps it.
    """
    look = _DESIGNS.get(design) or _own(_own_names.setdefault(design, len(_own_names)))
    return _line(*look[:2]) | {"mfc": "none"}


def _own(i: int) -> _Look:
    return _COLOURS[i % len(_COLOURS)], _MARKERS[i % len(_MARKERS)], _DASHES[i % len(_DASHES)]


def _line(colour: Any, marker: str) -> dict[str, Any]:
    size = 5.5 if marker in "s*" else 4  # so that a circle shows inside a square
    return {"color": colour, "marker": marker, "ms": size, "mew": 0.9, "lw": 1.1}


def _looks(names: list[str]) -> Iterator[dict[str, Any]]:
    """Yield each curve's style. Variants of one design go from dark to light."""
    designs = [name.partition(",")[0] for name in names]
    others = list(dict.fromkeys(design for design in designs if design not in _DESIGNS))
    for i, design in enumerate(designs):
        colour, marker, dashes = _DESIGNS.get(design) or _own(others.index(design))
        variant, count = designs[:i].count(design), designs.count(design)
        tint = np.linspace(-0.4 * (count > 2), 0.4, count)[variant] if count > 1 else 0
        shade = (1 - abs(tint)) * np.array(to_rgb(colour)) + max(tint, 0)
        if count == len(names) > 2:  # shades of one colour would be all that tells them apart
            shade = np.array(plt.get_cmap("viridis")(0.8 * variant / (count - 1))[:3])
        fill = _FILLS[variant % len(_FILLS)]
        yield _line(to_hex(tuple(shade)), marker) | {"ls": dashes, "fillstyle": fill}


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
    *,
    log: bool = False,
) -> Figure:
    """Plot the mean of each curve with its 95 % confidence band.

    In a name such as "no AN, K = 3", the part before the comma picks the colour, marker and
    dashes, and the rest a shade. Names are drawn as plain text. A missing point leaves a gap.

    Args:
        data: the sweep. A curve of zeros and ones is a probability, and gets an exact interval.
        xlabel: with its unit.
        ylabel: likewise.
        only: the names of the curves to draw; by default, all.
        log: a logarithmic y axis. A mean of zero then shows as an arrow down from its band's top.
    """
    names = list(data.rates if only is None else [only] if isinstance(only, str) else only)
    if not names or not set(names) <= set(data.rates):
        raise ValueError(f"only must name some of the curves {list(data.rates)}, not {names}")
    order = np.argsort(data.x, kind="stable")
    x, means, half_widths = data.x[order], data.mean, data.half_width
    if log and any((means[name] < 0).any() for name in names):
        raise ValueError("log=True cannot show a negative mean")
    figure, ax = axes(xlabel, ylabel)
    lines, levels = [], []
    for name, look in zip(names, _looks(names)):
        mean = means[name][order]
        low, high = _band(data.rates[name][:, order], mean, half_widths[name][order])
        lines += ax.plot(x, np.where(mean > 0, mean, np.nan) if log else mean, **look)
        ax.fill_between(x, low, high, color=look["color"], alpha=0.2, lw=0)
        if log and (unseen := mean == 0).any():
            ax.scatter(x[unseen], high[unseen], 30, look["color"], marker="$↓$", linewidths=0)
        levels += [*mean, *high]
    if log and (positive := [level for level in levels if level > 0]):
        ax.set(yscale="log", ylim=(min(positive) / 3, max(positive) * 1.5))
    elif not any(level < 0 for level in levels):
        ax.set_ylim(bottom=0)
    if (x == x.round()).all():
        ax.locator_params("x", integer=True, steps=[1, 2, 5, 10])
    _legend_above(figure, ax, lines, names)
    return figure


def _legend_above(figure: Figure, ax: Axes, lines: list[Any], names: list[str]) -> None:
    """Put the legend where it hides no data, in as few rows as fit, and make room for it."""
    place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    for rows in range(-(-len(names) // 3), len(names) + 1):
        columns = -(-len(names) // rows)
        # Some versions of Matplotlib drop a label that starts with "_", so the names come later.
        blanks = ["?"] * len(names)
        legend = ax.legend(
            lines, blanks, fontsize=7, frameon=False, ncols=columns, **_TIGHT, **place
        )
        for text, name in zip(legend.get_texts(), names):
            text.set_text(name)
            text.set_parse_math(False)
        if legend.get_window_extent().width < 0.87 * figure.bbox.width:
            break
    figure.set_figheight(2.6 + 0.16 * rows)


def _band(values: Array, mean: Array, half_width: Array) -> tuple[Array, Array]:
    """Return the ends of the 95 % interval at each point, for values of (trials, points)."""
    n, seen = len(values), values[~np.isnan(values)]
    if np.isin(seen, (0, 1)).all():  # Clopper and Pearson's interval
        k = values.sum(0)
        low, high = betaincinv(k, n - k + 1, 0.025), betaincinv(k + 1, n - k, 0.975)
        return np.where(k == 0, 0, low), np.where(k == n, 1, high)
    unseen = (1 - 0.025 ** (1 / n)) * seen.max()  # as large as any value, and as rare as may be
    return mean - half_width, np.where(values.any(0), mean + half_width, unseen)


def _from_broadside(name: str, degrees: float) -> float:
    """Return the direction from −90° to 90° that has the same steering vector."""
    if abs(degrees) <= 90:
        return degrees
    equivalent = float(np.degrees(np.arcsin(np.sin(np.radians(degrees)))))
    check.warn(
        f"{name} is at {degrees:g}°, but angles are measured from broadside, from −90° to 90°. The "
        f"marker is drawn at {equivalent:g}°, which has the same steering vector. If your angle θ "
        "is measured from the array's axis, use 90 − θ, both here and in steering"
    )
    return equivalent


def patterns(designs: Mapping[str, Design], bob: float, eves: ArrayLike) -> Figure:
    """Plot what a linear array radiates, aᴴWa and aᴴΣa, with a panel for each design, two abreast.

    Args:
        designs: by title.
        bob: Bob's direction, in degrees from broadside.
        eves: the Eves' directions.
    """
    angles = np.linspace(-90, 90, 721)
    rows, columns = (len(designs) + 1) // 2, min(len(designs), 2)
    width, height = _COLUMN * columns, 2.45 * rows + 0.25
    figure, panels = plt.subplots(
        rows, columns, figsize=(width, height), dpi=120, sharey=True, squeeze=False
    )
    # Fixed margins, in inches: a layout engine would double the time of each redraw.
    figure.subplots_adjust(0.55 / width, 0.45 / height, 1 - 0.1 / width, 1 - 0.5 / height)
    figure.subplots_adjust(wspace=0.1, hspace=0.4)
    receivers = [("Bob", bob), *(("Eve", angle) for angle in np.atleast_1d(eves))]
    receivers = [(name, _from_broadside(name, angle)) for name, angle in receivers]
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
            ax.axvline(angle, color="k", lw=0.8, ls="-" if name == "Bob" else ":", label=name)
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
    figure.legend(handles=first.lines[:4], fontsize=7.5, loc="upper center", ncols=4, frameon=False)
    return figure
