"""The options of `srmlib solve`."""

import argparse
from pathlib import Path
from typing import Any

from srmlib._cli.ranges import parse_numbers, whole_number
from srmlib._engine.attempts import METHODS
from srmlib._engine.reduction import AN_CHOICES
from srmlib._files.conventions import CONVENTIONS
from srmlib._files.reading import RE_IM

COLUMNS = ("complex", "file")  # what an index can count under --re-im

# The settings of an option that takes several values. Repeating the option adds to its list.
_SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
_FOR_EACH_EVE: dict[str, Any] = _SEVERAL | {"type": float, "help": "one, or one for each Eve"}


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
    _add_channel_options(parser)
    _add_power_options(parser)
    _add_limit_options(parser)
    _add_error_options(parser)
    _add_output_options(parser)
    return parser


def _add_channel_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channels")
    group.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="a MATLAB, Octave, NumPy, HDF5 or text file with h and G",
    )
    group.add_argument("--bob", metavar="FILE[:NAME]", help="Bob's vector")
    group.add_argument(
        "--eve",
        action="append",
        metavar="FILE[:NAME]",
        help="one Eve's matrix, or a cell or stack of several; may be repeated",
    )
    group.add_argument(
        "--convention",
        choices=CONVENTIONS,
        default="paper",
        help="; ".join(f"{name}: {text}" for name, text in CONVENTIONS.items()),
    )
    group.add_argument(
        "--re-im",
        choices=RE_IM,
        help="how real and imaginary parts lie in the columns of text, or on an array's last axis",
    )
    group.add_argument(
        "--columns", choices=COLUMNS, help="under --re-im, which columns an index counts"
    )


def _add_power_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("power and noise")

    power = group.add_mutually_exclusive_group(required=True)
    power.add_argument(
        "--power-db", type=_powers, metavar="DB", help="over a noise power of 1: 15, 0:5:30 or 0,15"
    )
    power.add_argument(
        "--power-dbm", type=_powers, metavar="DBM", help="the sum power; needs a noise power"
    )
    power.add_argument(
        "--power-watts", type=_powers, metavar="W", help="the sum power; needs a noise power"
    )

    noise = group.add_mutually_exclusive_group()
    noise.add_argument(
        "--noise-dbm", type=float, metavar="DBM", help="at Bob, and by default at the Eves"
    )
    noise.add_argument("--noise-watts", type=float, metavar="W")

    eve_noise = group.add_mutually_exclusive_group()
    eve_noise.add_argument("--eve-noise-dbm", metavar="DBM", **_FOR_EACH_EVE)
    eve_noise.add_argument("--eve-noise-watts", metavar="W", **_FOR_EACH_EVE)


def _add_limit_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("limits, in the unit of the power; 'zero' for none at all")
    group.add_argument(
        "--per-antenna", metavar="LEVEL", help="one, or one for each antenna", **_SEVERAL
    )
    group.add_argument(
        "--interference",
        nargs=2,
        action="append",
        default=[],
        metavar=("FILE[:NAME]", "LEVEL"),
        help="a primary user's channel and limit; may be repeated",
    )


def _add_error_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("channel errors, in the unit of the channels")
    group.add_argument("--epsilon", metavar="RADIUS", **_FOR_EACH_EVE)
    group.add_argument(
        "--epsilon-bob", type=float, default=0.0, metavar="RADIUS", help="Bob's radius"
    )
    group.add_argument(
        "--sigma", type=float, metavar="SD", help="Gaussian errors: design for outage", **_SEVERAL
    )
    group.add_argument("--delta", type=float, help="the outage probability (default: 0.01)")
    group.add_argument(
        "--calibrate", action="store_true", help="search for the best radius on sampled errors"
    )
    group.add_argument("--confidence", type=float, help="of the calibrated rate (default: 0.95)")
    group.add_argument(
        "--samples", type=whole_number, help="error draws for the calibrated rate (default: 10000)"
    )


def _add_output_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("design and output")
    group.add_argument(
        "--an", choices=AN_CHOICES, default="optimal", help="the kind of AN (default: optimal)"
    )
    group.add_argument("--method", choices=METHODS, help="default: fast")
    group.add_argument("--solver", help="the solver that CVXPY calls")
    group.add_argument("--json", action="store_true", help="print JSON")
    group.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="write w and Sigma to a .mat or .npz file; with n or several powers, "
        "any other name gets the figure and its data",
    )


def _powers(text: str) -> list[float]:
    """Return the numbers in a list such as 0,15,30, whose items may be ranges such as 0:5:30."""
    try:
        return parse_numbers(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
