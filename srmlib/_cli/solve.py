"""`srmlib solve`: one design for the user's own channels."""

import argparse
import json
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks as check
from .._channels import from_db
from .._conventions import CONVENTIONS, as_columns, bob_vector, make_scenario
from .._designs.optimal import METHODS
from .._files.reading import RE_IM, read_channels
from .._files.writing import check_suffix, save_design
from .._paths import check_writable
from .._scenario import PowerLimit, Scenario
from .._solvers.reduction import AN_CHOICES
from . import report
from .sources import Sources


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser(
        "solve",
        help="design w and Σ for channels in a file",
        epilog="NAME may pick a part, as in 'runs{1}.h(:,2)' (from 1) or 'G[0]' (from 0). "
        "After a FILE argument, NAME alone will do.",
        allow_abbrev=False,
    )
    parser.set_defaults(command=_command)
    add = parser.add_argument_group("channels").add_argument
    add("file", nargs="?", metavar="FILE", help="a MATLAB, NumPy or text file with h and G")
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
    add("--re-im", choices=RE_IM, help="how text holds real and imaginary parts in columns")

    several = {"nargs": "+", "action": "extend"}  # a repeated option adds to its list
    each_eve = several | {"type": float, "help": "one, or one for each Eve"}
    units = parser.add_argument_group("power and noise")
    add = units.add_mutually_exclusive_group(required=True).add_argument
    add("--power-db", type=float, metavar="DB", help="the sum power over a noise power of 1")
    add("--power-dbm", type=float, metavar="DBM", help="the sum power; needs a noise power")
    add("--power-watts", type=float, metavar="W", help="the sum power; needs a noise power")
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
    add("--samples", type=int, help="error draws for the calibrated rate (default: 10000)")

    add = parser.add_argument_group("design and output").add_argument
    add("--an", choices=AN_CHOICES, default="optimal", help="the kind of AN (default: optimal)")
    add("--method", choices=METHODS, help="default: fast")
    add("--solver", help="the solver that CVXPY calls")
    add("--json", action="store_true", help="print JSON")
    add("--out", type=Path, metavar="FILE", help="write w and Sigma to a .mat or .npz file")


def _one_or_list(values: Any) -> Any:
    return values[0] if len(values) == 1 else list(values)


def _watts(dbm: Any, watts: Any) -> Any:
    return watts if dbm is None else from_db(np.subtract(dbm, 30))


def _level(options: argparse.Namespace, text: str) -> float:
    """Return a limit as a linear power."""
    try:
        value = 0.0 if text == "zero" else float(text)
    except ValueError:
        raise ValueError(f"a limit's LEVEL must be a number or 'zero', not {text!r}") from None
    if text == "zero" or options.power_watts is not None:
        return value
    return float(from_db(value if options.power_dbm is None else value - 30))


def _units(options: argparse.Namespace) -> dict[str, Any]:
    """Return P, noise and eve_noise: in watts, or over the noise."""
    noise = _watts(options.noise_dbm, options.noise_watts)
    eve_noise = _watts(options.eve_noise_dbm, options.eve_noise_watts)
    if options.power_db is not None:
        if noise is not None or eve_noise is not None:
            raise ValueError("--power-db is over a noise of 1; with a noise power, use --power-dbm")
        return {"P": from_db(options.power_db), "noise": 1.0, "eve_noise": 1.0}
    if noise is None:
        raise ValueError("was the noise power forgotten? Add --noise-dbm or --noise-watts")
    eve_noise = noise if eve_noise is None else _one_or_list(eve_noise)
    return {
        "P": _watts(options.power_dbm, options.power_watts),
        "noise": noise,
        "eve_noise": eve_noise,
    }


def _scenario(options: argparse.Namespace, sources: Sources, units: dict[str, Any]) -> Scenario:
    h = bob_vector(sources.matrix(options.bob, "h", "--bob"))
    G = [Gk for source in options.eve or [None] for Gk in sources.eves(source, h.size)]
    limits: list[PowerLimit] = []
    if options.per_antenna:
        levels = [_level(options, text) for text in options.per_antenna]
        limits += PowerLimit.per_antenna(h.size, _one_or_list(levels))
    for source, text in options.interference:
        R = sources.matrix(source, "R", "--interference")
        (R,) = as_columns("the primary user's channel", [R], h.size, options.convention)
        limits.append(PowerLimit.interference(R, _level(options, text)))
    sources.check_main_was_read()
    radii = {"epsilon": _one_or_list(options.epsilon or [0.0]), "epsilon_bob": options.epsilon_bob}
    return make_scenario(h, G, convention=options.convention, limits=limits, **radii, **units)


def _outage(options: argparse.Namespace, K: int, eve_noise: Any) -> dict[str, Any] | None:
    """Return the arguments of `solve_outage`, if the options ask for it."""
    if not options.calibrate and (options.confidence, options.samples) != (None, None):
        raise ValueError("--confidence and --samples need --calibrate")
    if options.sigma is None:
        if options.delta is not None or options.calibrate:
            raise ValueError("--delta and --calibrate need --sigma, the errors' standard deviation")
        return None
    if options.epsilon:
        raise ValueError("give --epsilon for bounded errors or --sigma for Gaussian ones, not both")
    sigma = check.one_or_each("--sigma", _one_or_list(options.sigma), K, "Eve") / np.sqrt(eve_noise)
    defaults = {"delta": 0.01, "confidence": 0.95, "samples": 10_000}
    given = {name: value for name in defaults if (value := getattr(options, name)) is not None}
    return defaults | given | {"sigma": sigma, "calibrate": options.calibrate}


def _check_out(path: Path) -> None:
    """Refuse to replace any file but an earlier design."""
    check_suffix(path)
    check_writable(path)
    if path.exists():
        try:
            names = set(read_channels(path))
        except ValueError:
            names = set()
        if "srmlib_format" not in names:
            raise ValueError(f"--out would overwrite {path}, which is not an earlier design")


def _command(options: argparse.Namespace) -> int:
    units = _units(options)
    if options.out:
        _check_out(options.out)
    scenario = _scenario(options, Sources(options.file, options.re_im), units)
    outage = _outage(options, scenario.K, units["eve_noise"])
    how = {"an": options.an, "method": options.method, "solver": options.solver}
    goal = report.Goal(scenario, outage)
    design = goal.solve(**how)
    notes = {
        "convention": options.convention,
        "power_unit": "W" if options.power_db is None else "noise power",
    }
    if options.out:
        save_design(design, options.out, **notes)
    facts = goal.facts(design, how) | notes
    print(json.dumps(facts, indent=2) if options.json else report.as_text(facts))
    if options.out and not options.json:
        print(f"\nWrote w and Sigma to {options.out}; |w|² and Sigma are in {notes['power_unit']}.")
    return 0
