"""The colours, markers and dashes of the curves in plots.py. Importing this loads Matplotlib."""

from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import to_hex, to_rgb

from srmlib._support.checks import Array


class LineStyle(NamedTuple):
    """The appearance of one design, in Matplotlib's notation."""

    colour: str
    marker: str
    dashes: Any


# The colours are Okabe and Ito's palette for colour-blind readers. The markers and dashes tell the
# designs apart in grey.
DESIGNS = {
    "AN-aided": LineStyle("#0072B2", "o", "-"),
    "no AN": LineStyle("#D55E00", "s", "--"),
    "isotropic AN": LineStyle("#009E73", "^", "-."),
    "nonrobust": LineStyle("#CC79A7", "v", ":"),
    "nullspace AN": LineStyle("#E69F00", "x", (0, (5, 1, 1, 1, 1, 1))),
    "calibrated": LineStyle("#000000", "D", (0, (6, 1))),
}

# Other names cycle through these lists. The lengths 7, 9 and 4 have no common factor, so a
# combination repeats only after 252 names.
OTHER_COLOURS = ["#000000", "#56B4E9", "#882255", "#999933", "#777777", "#332288", "#44AA99"]
OTHER_MARKERS = ["P", "*", "<", ">", "h", "p", "X", "d", "8"]
OTHER_DASHES = ["-", "--", ":", "-."]

# The variants of one design, such as "no AN, K = 1" and "no AN, K = 3", differ in fill and shade.
MARKER_FILLS = ["none", "full", "left", "top", "right"]
MAX_TINT = 0.4  # the largest share of white or black that is mixed into a colour
VIRIDIS_END = 0.8  # the rest of this colour map is yellow, which is hard to see on white

MARKER_SIZE = 4  # points
LARGE_MARKER_SIZE = 5.5  # for squares and stars; a circle at the same place then shows inside

_other_numbers: dict[str, int] = {}  # the other names that `of_design` has seen, numbered in order


def of_design(design: str) -> dict[str, Any]:
    """Return the arguments of `ax.plot` for a design. A name keeps its style in later calls."""
    if design in DESIGNS:
        style = DESIGNS[design]
    else:
        if design not in _other_numbers:
            _other_numbers[design] = len(_other_numbers)
        style = _other_style(_other_numbers[design])
    arguments = _plot_arguments(style.colour, style.marker)
    arguments["mfc"] = "none"  # hollow markers
    return arguments


def of_curves(names: list[str]) -> list[dict[str, Any]]:
    """Return the arguments of `ax.plot` for each curve of one plot.

    The part of a name before its first comma is the design. Curves of one design are its variants.
    """
    designs = [name.partition(",")[0] for name in names]
    other_designs = []
    for design in designs:
        if design not in DESIGNS and design not in other_designs:
            other_designs.append(design)

    all_arguments = []
    for position, design in enumerate(designs):
        style = DESIGNS[design] if design in DESIGNS else _other_style(other_designs.index(design))
        variant = designs[:position].count(design)
        variants = designs.count(design)
        if variants > 2 and variants == len(names):
            # All curves have the same marker and dashes, so shades alone would be too similar.
            rgb = _viridis(variant, variants)
        else:
            rgb = _shade(style.colour, variant, variants)

        arguments = _plot_arguments(to_hex(tuple(rgb)), style.marker)
        arguments["ls"] = style.dashes
        arguments["fillstyle"] = MARKER_FILLS[variant % len(MARKER_FILLS)]
        all_arguments.append(arguments)
    return all_arguments


def _other_style(number: int) -> LineStyle:
    return LineStyle(
        OTHER_COLOURS[number % len(OTHER_COLOURS)],
        OTHER_MARKERS[number % len(OTHER_MARKERS)],
        OTHER_DASHES[number % len(OTHER_DASHES)],
    )


def _plot_arguments(colour: str, marker: str) -> dict[str, Any]:
    size = LARGE_MARKER_SIZE if marker in ("s", "*") else MARKER_SIZE
    return {"color": colour, "marker": marker, "ms": size, "mew": 0.9, "lw": 1.1}


def _shade(colour: str, variant: int, variants: int) -> Array:
    """Return the red, green and blue of a variant. The variants go from dark to light."""
    rgb = np.array(to_rgb(colour))
    if variants == 1:
        return rgb

    # A positive tint mixes in white, and a negative tint mixes in black.
    first_tint = -MAX_TINT if variants > 2 else 0.0
    tint = np.linspace(first_tint, MAX_TINT, variants)[variant]
    return (1 - abs(tint)) * rgb + max(tint, 0)


def _viridis(variant: int, variants: int) -> Array:
    """Return the red, green and blue of a variant, from Matplotlib's default colour map."""
    red, green, blue, _alpha = plt.get_cmap("viridis")(VIRIDIS_END * variant / (variants - 1))
    return np.array([red, green, blue])
