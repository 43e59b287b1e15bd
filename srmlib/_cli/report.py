"""What `srmlib solve` computes and prints."""

import contextlib
from typing import Any, NamedTuple

import numpy as np

from .._conventions import CONVENTIONS
from .._design import Design
from .._designs.baselines import isotropic_an, solve_nonrobust
from .._designs.optimal import solve
from .._designs.outage import certified_rates, solve_outage
from .._rates.nominal import mutual_information
from .._rates.outage import outage_radius
from .._rates.worst_case import worst_case_rate
from .._scenario import Scenario


class Goal(NamedTuple):
    """What is maximised: the scenario's own rate, or an outage rate with these arguments."""

    scenario: Scenario
    outage: dict[str, Any] | None

    def solve(self, **how: Any) -> Design:
        """Return the best design."""
        if self.outage is None:
            return solve(self.scenario, **how)
        return solve_outage(self.scenario, **self.outage, **how)

    def _judge(self, design: Design) -> float:
        """Return the rate of any design, by the measure that `solve` reports."""
        scenario, o = self
        if o and o["calibrate"]:
            settings = o["sigma"], o["delta"], o["confidence"], o["samples"]
            return certified_rates([scenario], [design], *settings, seed=0)[0]
        if o:
            scenario = scenario.replace(epsilon=outage_radius(scenario, o["sigma"], o["delta"]))
        return worst_case_rate(scenario, design)

    def facts(self, design: Design, how: dict[str, Any]) -> dict[str, Any]:
        """Return what there is to say of a design, as plain values for JSON."""
        scenario, o = self
        uncertain = any(scenario.radii) or scenario.epsilon_bob > 0
        measure = "worst-case secrecy rate" if uncertain else "secrecy rate"
        if o:
            why = f"with {o['confidence']:.4g} confidence" if o["calibrate"] else "by Proposition 3"
            measure += f" with outage at most {o['delta']:g}, {why}"
        baselines = {"no AN": self.solve(**how | {"an": "none"}).rate, "isotropic AN": None}
        with contextlib.suppress(ValueError):  # it does not apply, and the report says so
            baselines["isotropic AN"] = self._judge(isotropic_an(scenario))
        if uncertain or o:
            baselines["nonrobust"] = self._judge(solve_nonrobust(scenario, **how))
        Cb, Ce = mutual_information(scenario, design)
        sizes = o["sigma"] * np.sqrt([Gk.size for Gk in scenario.G]) if o else scenario.radii
        errors = zip((scenario.epsilon_bob, *sizes), (scenario.h, *scenario.G))
        bob_error, *eve_errors = (_share(size, np.linalg.norm(channel)) for size, channel in errors)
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
            "bob_error": bob_error,
            "eve_errors": eve_errors,
            "limits": [
                {"used": limit.load(design.W, design.Sigma), "allowed": limit.rho}
                for limit in scenario.limits
            ],
            "baselines": baselines,
        }


def _share(part: float, whole: Any) -> float | None:
    return float(part / whole) if whole else None


def _receiver(rate: float, error: float | None) -> str:
    doubt = f" at the given channel, which may be off by {error:.3g} of its norm" if error else ""
    return f"{rate:.6f} bit{doubt}"


def as_text(facts: dict[str, Any]) -> str:
    """Lay the facts out for a reader."""
    bound, power = facts["upper_bound"], facts["power"]
    unit = "W" if facts["power_unit"] == "W" else "× the noise power"
    signal, an = (facts[name] / power if power else 0 for name in ("signal_power", "an_power"))
    unused = f", {1 - signal - an:.1%} unused" if signal + an < 0.999 else ""
    scope = ", for the worst case at radius (30) only" if "outage" in facts["measure"] else ""
    rows = {
        "Assumed": f"{CONVENTIONS[facts['convention']]} (--convention {facts['convention']})",
        "Antennas": f"{facts['Nt']} at Alice; at each Eve: {', '.join(map(str, facts['Ne']))}",
        "Rate": f"{facts['rate']:.6f} bit: the {facts['measure']}",
        "Upper bound": "none from this method" if bound is None else f"{bound:.6f} bit{scope}",
        "Power": f"{power:.6g} {unit}: {signal:.1%} signal, {an:.1%} AN{unused}",
    }
    for l, limit in enumerate(facts["limits"], 1):
        rows[f"Limit {l}"] = f"{max(limit['used'], 0):.4g} of {limit['allowed']:.4g} {unit}"
    rows["Bob"] = _receiver(facts["bob_rate"], facts["bob_error"])
    for k, eve in enumerate(zip(facts["eve_rates"], facts["eve_errors"]), 1):
        rows[f"Eve {k}"] = _receiver(*eve)
    lines = [f"{label:14}{text}" for label, text in rows.items()]
    lines.append("\nBaselines, by the same measure:")
    for name, rate in facts["baselines"].items():
        lines.append(f"{name:14}" + ("does not apply here" if rate is None else f"{rate:.6f} bit"))
    return "\n".join(lines)
