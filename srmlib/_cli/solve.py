"""`srmlib solve`: one design for the user's own channels."""

import argparse
import json
import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks as check
from .._channels import from_db
from .._conventions import CONVENTIONS, as_columns, bob_vector, make_scenario, transmit_axis
from .._design import Design
from .._designs.optimal import METHODS
from .._files.reading import RE_IM, read_channels
from .._files.writing import check_suffix, save_design
from .._paths import check_writable
from .._scenario import PowerLimit, Scenario
from .._solvers.reduction import AN_CHOICES
from .._sweeps.trials import digest
from . import many, report
from .sources import Sources

COLUMNS = ("complex", "file")
MOST_POWERS = 1000


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser(
        "solve",
        help="design w and Σ for channels in a file, or find the mean rates of many draws",
        epilog="NAME may pick a part, as in 'runs{1}.h(:,2)' (from 1) or 'G[0]' (from 0). "
        "After a FILE argument, NAME alone will do. An index n runs over draws: 'h(:,n)'.",
        allow_abbrev=False,
    )
    parser.set_defaults(command=_command)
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
    add("--re-im", choices=RE_IM, help="how text holds real and imaginary parts in columns")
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
    add("--samples", type=int, help="error draws for the calibrated rate (default: 10000)")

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


def _powers(text: str) -> list[float]:
    """Return the numbers in a list such as 0,15,30, whose items may be ranges such as 0:5:30."""
    values: list[float] = []
    try:
        for item in re.split(r"[,\s]+", re.sub(r"\s*:\s*", ":", text).strip("[] ")):
            first, *rest = map(float, item.split(":"))
            last, step = (rest or [first])[-1], rest[0] if len(rest) == 2 else 1
            count = math.floor((last - first) / step + 1e-10) + 1
            if len(rest) > 2 or not 0 < count <= MOST_POWERS - len(values):
                raise ValueError
            values += [first + i * step for i in range(count)]
    except (ValueError, ArithmeticError):
        raise argparse.ArgumentTypeError(
            f"{text!r} is not 1 to {MOST_POWERS} finite numbers, such as 15, 0,15,30 or 0:5:30"
        ) from None
    return values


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
    """Return the list P, noise and eve_noise: in watts, or over the noise."""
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


def _scenario(
    options: argparse.Namespace, sources: Sources, units: dict[str, Any], draw: int = 0
) -> Scenario:
    h, axis = (
        bob_vector(sources.matrix(options.bob, "h", "--bob", draw)),
        transmit_axis(options.convention),
    )
    G = [Gk for source in options.eve or [None] for Gk in sources.eves(source, h.size, axis, draw)]
    limits: list[PowerLimit] = []
    if options.per_antenna:
        levels = [_level(options, text) for text in options.per_antenna]
        limits += PowerLimit.per_antenna(h.size, _one_or_list(levels))
    for source, text in options.interference:
        R = sources.matrix(source, "R", "--interference", draw)
        (R,) = as_columns("the primary user's channel", [R], h.size, options.convention)
        limits.append(PowerLimit.interference(R, _level(options, text)))
    radii = {"epsilon": _one_or_list(options.epsilon or [0.0]), "epsilon_bob": options.epsilon_bob}
    return make_scenario(h, G, convention=options.convention, limits=limits, **radii, **units)


def _first(options: argparse.Namespace, units: dict[str, Any]) -> tuple[Sources, Scenario]:
    """Open the files, and return the first draw.

    Under --re-im, an index may count the complex columns or the file's. Take whichever fits.
    """
    either = options.re_im in ("pairs", "halves") and not options.columns
    readings, errors = [], []
    for columns in COLUMNS if either else [options.columns or "complex"]:
        sources = Sources(options.file, options.re_im, columns)
        try:
            with warnings.catch_warnings(action="ignore"):
                readings.append((sources, _scenario(options, sources, units)))
        except ValueError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if (
        len(
            {
                (sources.draws, digest(s), digest([l._F for l in s.limits]))
                for sources, s in readings
            }
        )
        > 1
    ):
        raise ValueError(
            "under --re-im, an index can count the complex columns or the file's own, and both fit "
            "here; say which, with --columns complex or --columns file"
        )
    sources = readings[0][0]
    sources.finish()
    return sources, _scenario(options, sources, units)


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
    return defaults | given | {"sigma": sigma, "calibrate": options.calibrate, "seed": 0}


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
    powers = [check.nonnegative("the power", P) for P in units["P"]]
    units["P"] = max(powers)
    sources, scenario = _first(options, units)
    how = {"an": options.an, "method": options.method, "solver": options.solver}
    goal = report.Goal(_outage(options, scenario.K, units["eve_noise"]), how)
    notes = {
        "convention": options.convention,
        "power_unit": "W" if options.power_db is None else "noise power",
    }
    if sources.draws or len(powers) > 1:
        return _several(options, goal, sources, scenario, units | {"P": powers}, notes)
    if options.out:
        _check_out(options.out)
    (design,) = goal.solve([scenario])
    facts, head = goal.facts(scenario, design) | notes, report.heading(options.convention, scenario)
    print(
        json.dumps(facts, indent=2)
        if options.json
        else report.as_text(facts, head, bool(goal.outage))
    )
    if options.out:
        _save(design, options, notes)
    return 0


def _save(design: Design, options: argparse.Namespace, notes: dict[str, Any]) -> None:
    save_design(design, options.out, **notes)
    if not options.json:
        print(f"\nWrote w and Sigma to {options.out}; |w|² and Sigma are in {notes['power_unit']}.")


def _several(
    options: argparse.Namespace,
    goal: report.Goal,
    sources: Sources,
    first: Scenario,
    units: dict[str, Any],
    notes: dict[str, Any],
) -> int:
    """Solve every draw at every power."""
    powers, draws, stem, designs = units["P"], sources.draws or 1, None, None
    if options.out and options.out.suffix.lower() in (".mat", ".npz"):
        _check_out(options.out)
        designs = list[Design]()
    elif options.out:
        check_writable(Path(f"{(stem := many.figure_stem(options.out))}.nc"))

    def draw(i: int) -> Scenario:
        try:
            return _scenario(options, sources, units | {"P": first.P}, i)
        except ValueError as error:
            raise ValueError(f"draw {i + 1} of {draws}: {error}") from None

    with warnings.catch_warnings(action="ignore"):  # the first draw has spoken for all
        drawn = [draw(i) for i in range(draws)]
    given = {"dB": options.power_db, "dBm": options.power_dbm, "W": options.power_watts}
    unit = next(unit for unit, values in given.items() if values)
    notes |= {"measure": goal.measure(first)}
    settings = {"x_name": f"P_{unit}", "x": np.array(given[unit]), "seed": 0, "parameters": notes}
    data = many.solve_all(goal, drawn, powers, settings, designs)
    facts = many.facts(data) | notes | {"power": powers, "Nt": first.Nt}
    head = report.heading(options.convention, first) | {"Rates": f"bits: the {notes['measure']}"}
    print(json.dumps(facts, indent=2) if options.json else many.as_text(data, head))
    if designs:
        _save(many.stacked(designs, draws), options, notes | {"power": powers})
    if stem:
        many.save_figure(data, stem, unit)
        if not options.json:
            print(f"\nWrote {stem} as {', '.join(many.FIGURE_FILES)}.")
    return 0
