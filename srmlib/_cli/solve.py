"""`srmlib solve`: designs for the user's own channels."""

import argparse
import functools
import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from srmlib._cli import many, report
from srmlib._cli.console import say
from srmlib._cli.problem import read_draw, read_first, read_outage, read_units
from srmlib._cli.solve_options import add_parser
from srmlib._cli.sources import Sources
from srmlib._files.conventions import warn_of_absurd_snr
from srmlib._files.writing import check_suffix, design_objection, save_design
from srmlib._support import checks as check
from srmlib._support import guard
from srmlib._support.paths import output_folder
from srmlib._sweeps import figure_files
from srmlib.scenario import Design, Scenario


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    add_parser(commands).set_defaults(command=_command)


def _command(options: argparse.Namespace) -> int:
    units = read_units(options)
    powers = [check.nonnegative("the power", P) for P in units["P"]]
    units["P"] = max(powers)
    sources, first = read_first(options, units)
    how = {"an": options.an, "method": options.method, "solver": options.solver}
    goal = report.Goal(read_outage(options, first.K, units["eve_noise"]), how)
    draws = _read_draws(options, sources, units) if sources.draws else [first]
    warn_of_absurd_snr(draws)
    notes = {
        "convention": options.convention,
        "power_unit": "W" if options.power_db is None else "noise power",
    }
    if sources.draws or len(powers) > 1:
        _solve_several(options, goal, draws, powers, notes)
    else:
        _solve_one(options, goal, first, notes)
    return 0


def _read_draws(
    options: argparse.Namespace, sources: Sources, units: dict[str, Any]
) -> list[Scenario]:
    draws = []
    with warnings.catch_warnings(action="ignore"):  # the first draw has had the same warnings
        for i in range(sources.draws or 1):
            try:
                draws.append(read_draw(options, sources, units, i))
            except ValueError as error:
                raise ValueError(f"draw {i + 1} of {sources.draws}: {error}") from None
    return draws


def _solve_one(
    options: argparse.Namespace, goal: report.Goal, scenario: Scenario, notes: dict[str, Any]
) -> None:
    if options.out:
        _check_design_file(options.out, notes, [scenario])
    (design,) = goal.solve([scenario])
    try:
        if options.out:
            save_design(design, options.out, **notes)
    finally:
        facts = goal.facts(scenario, design) | notes
        head = report.heading(options.convention, [scenario])
        text = report.as_text(facts, head, bool(goal.outage))
        say(json.dumps(facts, indent=2) if options.json else text)
    if options.out and not options.json:
        say(_design_written(options.out, notes))


def _solve_several(
    options: argparse.Namespace,
    goal: report.Goal,
    draws: list[Scenario],
    powers: list[float],
    notes: dict[str, Any],
) -> None:
    """Solve every draw at every power."""
    notes = notes | {"measure": goal.measure(draws[0])}
    design_notes = notes | {"power": powers}
    designs: list[Design] | None = None
    stem = None
    if options.out and options.out.suffix.lower() in (".mat", ".npz"):
        _check_design_file(options.out, design_notes, draws)
        designs = []
    elif options.out:
        stem = many.figure_stem(options.out)
        figure_files.check(stem)
        output_folder(stem.parent)

    given = {"dB": options.power_db, "dBm": options.power_dbm, "W": options.power_watts}
    unit = next(unit for unit, values in given.items() if values)
    settings = {"x_name": f"P_{unit}", "x": np.array(given[unit]), "seed": 0, "parameters": notes}
    data = many.solve_all(goal, draws, powers, settings, designs)

    written = None
    try:
        if designs:
            save_design(many.stacked(designs, len(draws)), options.out, **design_notes)
            written = _design_written(options.out, notes)
        if stem:
            many.save_figure(data, stem, unit)
            written = f"\nWrote {stem} as {', '.join(figure_files.SUFFIXES)}."
    finally:
        sizes = [draw.Nt for draw in draws]
        facts = many.facts(data) | design_notes | {"Nt": sizes if len(set(sizes)) > 1 else sizes[0]}
        head = report.heading(options.convention, draws)
        head["Rates"] = f"bits: the {notes['measure']}"
        say(json.dumps(facts, indent=2) if options.json else many.as_text(data, head))
    if written and not options.json:
        say(written)


def _check_design_file(path: Path, notes: dict[str, Any], draws: list[Scenario]) -> None:
    """Refuse, before any solve, a file that could not take the designs or must not be replaced."""
    check_suffix(path)
    sizes = {draw.Nt for draw in draws}
    if len(sizes) > 1:
        raise ValueError(
            f"the draws have {min(sizes)} to {max(sizes)} antennas, but the designs in {path} must "
            "have one size; solve each size by itself, or write a figure with --out NAME.png"
        )
    guard.check(path, functools.partial(design_objection, notes, len(draws)))


def _design_written(path: Path, notes: dict[str, Any]) -> str:
    return f"\nWrote w and Sigma to {path}; |w|² and Sigma are in {notes['power_unit']}."
