"""The options of `srmlib solve`."""

import argparse
from pathlib import Path
from typing import Any

from srmlib._cli.ranges import parse_numbers, whole_number
from srmlib._engine.attempts import METHODS
from srmlib._engine.reduction import AN_CHOICES
from srmlib._files.conventions import CONVENTIONS
from srmlib._files.reading import RE_IM

COLUMNS = ("complex", "file")


def add_parser(commands: Any) -> argparse.ArgumentParser:
    """Add the subcommand, and return its parser."""
    parser = commands.add_parser(
        "solve",
        help="design w and Σ for channels in a file, or find the mean rates of many draws",
        epilog='NAME may pick a part, as in "runs{1}.h(:,2)" (from 1) or "G[0]" (from 0). '
        'After a FILE argument, NAME alone will do. An index n runs over draws: "h(:,n)". '
        'Real and imaginary parts in two variables are joined by "complex(H_r,H_i)".',
        allow_abbrev=False,
    )
    add = parser.add_argument_group("channels").add_argument
    add(
        "file",
        nargs="?",
        metavar="FILE",
        help="a MATLAB, Octave, NumPy, HDF5 or text file with h and G",
    )
    add("--bob", metavar="FILE[:NAME]", help="Bob's vector")
    add(
        "--eve",
        action="append",
        metavar="FILE[:NAME]",
        help="one Eve's matrix, or a cell or stack of several; may be repeated",
    )
    add(
        "--convention",
        choices=CONVENTIONS,
        default="paper",
        help="; ".join(f"{name}: {text}" for name, text in CONVENTIONS.items()),
    )
    add(
        "--re-im",
        choices=RE_IM,
        help="how real and imaginary parts lie in the columns of text, or on an array's last axis",
    )
    add("--columns", choices=COLUMNS, help="under --re-im, which columns an index counts")

    several = {"nargs": "+", "action": "extend"}  # a repeated option adds to its list
    each_eve = several | {"type": float, "help": "one, or one for each Eve"}
    units = parser.add_argument_group("power and noise")
    add = units.add_mutually_exclusive_group(required=True).add_argument
    add(
        "--power-db", type=_powers, metavar="DB", help="over a noise power of 1: 15, 0:5:30 or 0,15"
    )
    add("--power-dbm", type=_powers, metavar="DBM", help="the sum power; needs a noise power")
    add("--power-watts", type=_powers, metavar="W", help="the sum power; needs a noise power")
    add = units.add_mutually_exclusive_group().add_argument
    add("--noise-dbm", type=float, metavar="DBM", help="at Bob, and by default at the Eves")
    add("--noise-watts", type=float, metavar="W")
    add = units.add_mutually_exclusive_group().add_argument
    add("--eve-noise-dbm", metavar="DBM", **each_eve)
    add("--eve-noise-watts", metavar="W", **each_eve)

    add = parser.add_argument_group(
        "limits, in the unit of the power; 'zero' for none at all"
    ).add_argument
    add("--per-antenna", metavar="LEVEL", help="one, or one for each antenna", **several)
    add(
        "--interference",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE[:NAME]", "LEVEL"),
        help="a primary user's channel and limit; may be repeated",
    )

    add = parser.add_argument_group("channel errors, in the unit of the channels").add_argument
    add("--epsilon", metavar="RADIUS", **each_eve)
    add("--epsilon-bob", type=float, default=0.0, metavar="RADIUS", help="Bob's radius")
    add("--sigma", type=float, metavar="SD", help="Gaussian errors: design for outage", **several)
    add("--delta", type=float, help="the outage probability (default: 0.01)")
    add("--calibrate", action="store_true", help="search for the best radius on sampled errors")
    add("--confidence", type=float, help="of the calibrated rate (default: 0.95)")
    add("--samples", type=whole_number, help="error draws for the calibrated rate (default: 10000)")

    add = parser.add_argument_group("design and output").add_argument
    add("--an", choices=AN_CHOICES, default="optimal", help="the kind of AN (default: optimal)")
    add("--method", choices=METHODS, help="default: fast")
    add("--solver", help="the solver that CVXPY calls")
    add("--json", action="store_true", help="print JSON")
    add(
        "--out",
        type=Path,
        metavar="FILE",
        help="write w and Sigma to a .mat or .npz file; with n or several powers, "
        "any other name gets the figure and its data",
    )
    return parser


def _powers(text: str) -> list[float]:
    """Return the numbers in a list such as 0,15,30, whose items may be ranges such as 0:5:30."""
    try:
        return parse_numbers(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
