"""What `srmlib solve` prints."""

import contextlib
from typing import Any

import numpy as np

from .._conventions import CONVENTIONS
from .._design import Design
from .._designs.baselines import isotropic_an, solve_nonrobust
from .._designs.optimal import solve
from .._rates.nominal import mutual_information
from .._rates.outage import outage_radius
from .._scenario import Scenario


def _baselines(scenario: Scenario, how: dict[str, Any]) -> dict[str, float | None]:
    rates: dict[str, float | None] = {"no AN": solve(scenario, **how | {"an": "none"}).rate}
    rates["isotropic AN"] = None
    with contextlib.suppress(ValueError):  # it does not apply, and the report says so
        rates["isotropic AN"] = isotropic_an(scenario).rate
    if any(scenario.radii):
        rates["nonrobust"] = solve_nonrobust(scenario, **how).rate
    return rates


def facts(
    scenario: Scenario, design: Design, outage: dict[str, Any] | None, how: dict[str, Any]
) -> dict[str, Any]:
    """Return what there is to say of a design, as plain values for JSON."""
    measure = "worst-case secrecy rate" if any(scenario.radii) else "secrecy rate"
    if outage is not None:
        measure = f"secrecy rate with outage at most {outage['delta']:g}"
        scenario = scenario.replace(
            epsilon=outage_radius(scenario, outage["sigma"], outage["delta"])
        )
    Cb, Ce = mutual_information(scenario, design)
    return {
        "rate": design.rate,
        "upper_bound": design.upper_bound,
        "accurate": design.accurate,
        "measure": measure,
        "Nt": scenario.Nt,
        "Ne": [Gk.shape[1] for Gk in scenario.G],
        "power": scenario.P,
        "signal_power": float(np.linalg.norm(design.w) ** 2),
        "an_power": float(np.trace(design.Sigma).real),
        "bob_rate": Cb,
        "eve_rates": Ce.tolist(),
        "baselines": _baselines(scenario, how),
    }


def as_text(facts: dict[str, Any]) -> str:
    """Lay the facts out for a reader."""
    bound, power = facts["upper_bound"], facts["power"]
    unit = "W" if facts["power_unit"] == "W" else "× the noise power"
    signal, an = (facts[name] / power if power else 0 for name in ("signal_power", "an_power"))
    rows = {
        "Assumed": f"{CONVENTIONS[facts['convention']]} (--convention {facts['convention']})",
        "Antennas": f"{facts['Nt']} at Alice; at each Eve: {', '.join(map(str, facts['Ne']))}",
        "Rate": f"{facts['rate']:.6f} bit: the {facts['measure']}",
        "Upper bound": "none from this method" if bound is None else f"{bound:.6f} bit",
        "Power": f"{power:.6g} {unit}: {signal:.1%} signal, {an:.1%} AN",
        "Bob": f"{facts['bob_rate']:.6f} bit, at the given channel",
        **{f"Eve {k}": f"{rate:.6f} bit" for k, rate in enumerate(facts["eve_rates"], 1)},
    }
    lines = [f"{label:14}{text}" for label, text in rows.items()]
    lines.append("\nBaselines, by the same measure:")
    for name, rate in facts["baselines"].items():
        lines.append(f"{name:14}" + ("does not apply here" if rate is None else f"{rate:.6f} bit"))
    return "\n".join(lines)
