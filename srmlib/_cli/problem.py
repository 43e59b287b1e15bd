"""From the options of `srmlib solve` to scenarios, in the library's units."""

import argparse
import warnings
from typing import Any

import numpy as np

from srmlib._cli.solve_options import COLUMNS
from srmlib._cli.sources import Sources
from srmlib._files.conventions import as_columns, bob_vector, to_scenario, transmit_axis
from srmlib._support import checks as check
from srmlib._sweeps.trials import digest
from srmlib.channels import from_db
from srmlib.scenario import PowerLimit, Scenario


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


def read_units(options: argparse.Namespace) -> dict[str, Any]:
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


def read_draw(
    options: argparse.Namespace, sources: Sources, units: dict[str, Any], draw: int = 0
) -> Scenario:
    """Return the scenario of one draw in the files."""
    h = bob_vector(sources.bob(options.bob, draw))
    axis = transmit_axis(options.convention)
    G = [Gk for source in options.eve or [None] for Gk in sources.eves(source, h.size, axis, draw)]
    limits: list[PowerLimit] = []
    if options.per_antenna:
        levels = [_level(options, text) for text in options.per_antenna]
        limits += PowerLimit.per_antenna(h.size, _one_or_list(levels))
    for source, text in options.interference:
        R = sources.primary_user(source, h.size, draw)
        (R,) = as_columns("the primary user's channel", [R], h.size, options.convention)
        limits.append(PowerLimit.interference(R, _level(options, text)))
    radii = {"epsilon": _one_or_list(options.epsilon or [0.0]), "epsilon_bob": options.epsilon_bob}
    return to_scenario(
        h, G, convention=options.convention, eve_axis=None, limits=limits, **radii, **units
    )


def read_first(options: argparse.Namespace, units: dict[str, Any]) -> tuple[Sources, Scenario]:
    """Open the files, and return the first draw.

    Under --re-im, an index may count the complex columns or the file's. Take whichever fits.
    """
    either = options.re_im in ("pairs", "halves") and not options.columns
    arguments = [options.bob, *(options.eve or [None]), *(R for R, _ in options.interference)]
    readings, errors = [], []
    for columns in COLUMNS if either else [options.columns or "complex"]:
        try:
            sources = Sources(options.file, options.re_im, columns, arguments)
            with warnings.catch_warnings(action="ignore"):
                readings.append((sources, read_draw(options, sources, units)))
        except ValueError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    distinct = {(read.draws, digest(s), digest([l._F for l in s.limits])) for read, s in readings}
    if len(distinct) > 1:
        raise ValueError(
            "under --re-im, an index can count the complex columns or the file's own, and both fit "
            "here; say which, with --columns complex or --columns file"
        )
    sources = readings[0][0]
    sources.finish()
    return sources, read_draw(options, sources, units)


def read_outage(options: argparse.Namespace, K: int, eve_noise: Any) -> dict[str, Any] | None:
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
