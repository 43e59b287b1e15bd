"""`srmlib solve`: designs for the user's own channels."""

import argparse
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks as check
from .._design import Design
from .._files.reading import read_channels
from .._files.writing import check_suffix, save_design
from .._paths import check_writable
from .._scenario import Scenario
from . import many, report
from .problem import read_draw, read_first, read_outage, read_units
from .solve_options import add_parser
from .sources import Sources


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    add_parser(commands).set_defaults(command=_command)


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
    units = read_units(options)
    powers = [check.nonnegative("the power", P) for P in units["P"]]
    units["P"] = max(powers)
    sources, scenario = read_first(options, units)
    how = {"an": options.an, "method": options.method, "solver": options.solver}
    goal = report.Goal(read_outage(options, scenario.K, units["eve_noise"]), how)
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
    if options.json:
        print(json.dumps(facts, indent=2))
    else:
        print(report.as_text(facts, head, bool(goal.outage)))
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
            return read_draw(options, sources, units | {"P": first.P}, i)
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
