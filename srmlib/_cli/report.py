"""What `srmlib solve` computes and prints."""

import contextlib
import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from srmlib._engine import baselines, outage_design
from srmlib._engine.attempts import Options, optimal_designs
from srmlib._engine.evaluation.worst_case import worst_case_rates
from srmlib._files.conventions import CONVENTIONS
from srmlib.rates import mutual_information, outage_radius
from srmlib.scenario import Design, Scenario


class Goal(NamedTuple):
    """What is maximised: the scenario's own rate, or an outage rate with these arguments."""

    outage: dict[str, Any] | None
    how: dict[str, Any]

    def solve(self, scenarios: list[Scenario], **changes: Any) -> list[Design]:
        """Return the best designs."""
        options = Options(**self.how | changes)
        if self.outage is None:
            return optimal_designs(scenarios, options)
        target = self._target()
        if self.outage["calibrate"]:
            return outage_design.calibrated_designs(scenarios, target, options)
        return outage_design.safe_designs(scenarios, target.sigma, target.delta, options)

    def _target(self) -> outage_design.Target:
        assert self.outage is not None
        return outage_design.Target(*(self.outage[name] for name in outage_design.Target._fields))

    def _judged(self, scenarios: list[Scenario], designs: list[Design]) -> list[Design]:
        """Return designs with their rates by the measure that `solve` reports."""
        if not (o := self.outage):
            return designs
        if o["calibrate"]:
            rates = outage_design.certified_rates(scenarios, designs, self._target())
        else:
            balls = [s.replace(epsilon=outage_radius(s, o["sigma"], o["delta"])) for s in scenarios]
            rates = worst_case_rates(balls, designs)
        return [dataclasses.replace(d, rate=rate) for d, rate in zip(designs, rates)]

    def baselines(self, scenarios: list[Scenario]) -> dict[str, Any]:
        """Return each baseline's designs, or None where it does not apply."""
        found: dict[str, Any] = {"no AN": self.solve(scenarios, an="none"), "isotropic AN": None}
        with contextlib.suppress(ValueError):
            found["isotropic AN"] = self._judged(
                scenarios, baselines.isotropic_designs(scenarios, 0.5)
            )
        if self.outage or _is_uncertain(scenarios[0]):
            found["nonrobust"] = self._judged(
                scenarios, baselines.nonrobust_designs(scenarios, Options(**self.how))
            )
        return found

    def measure(self, scenario: Scenario) -> str:
        """Say what the rate is."""
        measure = "worst-case secrecy rate" if _is_uncertain(scenario) else "secrecy rate"
        if o := self.outage:
            why = f"with {o['confidence']:.4g} confidence" if o["calibrate"] else "by Proposition 3"
            measure += f" with outage at most {o['delta']:g}, {why}"
        return measure

    def facts(self, scenario: Scenario, design: Design) -> dict[str, Any]:
        """Return what there is to say of a design, as plain values for JSON."""
        o = self.outage
        baseline_rates = {name: d and d[0].rate for name, d in self.baselines([scenario]).items()}
        Cb, Ce = mutual_information(scenario, design)
        sizes = o["sigma"] * np.sqrt([Gk.size for Gk in scenario.G]) if o else scenario.radii
        errors = zip((scenario.epsilon_bob, *sizes), (scenario.h, *scenario.G))
        bob_error, *eve_errors = (_share(size, np.linalg.norm(channel)) for size, channel in errors)
        return {
            "rate": design.rate,
            "upper_bound": design.upper_bound,
            "accurate": design.accurate,
            "measure": self.measure(scenario),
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
            "baselines": baseline_rates,
        }


def _is_uncertain(scenario: Scenario) -> bool:
    return any(scenario.radii) or scenario.epsilon_bob > 0


def heading(convention: str, draws: list[Scenario]) -> dict[str, str]:
    """Return the rows that say how the channels were understood."""
    alice = _span([draw.Nt for draw in draws])
    antennas = [[Gk.shape[1] for Gk in draw.G] for draw in draws]
    if len({draw.K for draw in draws}) == 1:
        eves = "at each Eve: " + ", ".join(map(_span, zip(*antennas)))
    else:
        each = _span([Ne for counts in antennas for Ne in counts])
        eves = f"{_span([draw.K for draw in draws])} Eves with {each} each"
    return {
        "Assumed": f"{CONVENTIONS[convention]} (--convention {convention})",
        "Antennas": f"{alice} at Alice; {eves}",
    }


def _span(counts: Sequence[int]) -> str:
    return str(counts[0]) if len(set(counts)) == 1 else f"{min(counts)} to {max(counts)}"


def _share(part: float, whole: Any) -> float | None:
    return float(part / whole) if whole else None


def _receiver(rate: float, error: float | None) -> str:
    doubt = f" at the given channel, which may be off by {error:.3g} of its norm" if error else ""
    return f"{rate:.6f} bit{doubt}"


def as_text(facts: dict[str, Any], head: dict[str, str], outage: bool) -> str:
    """Lay the facts out for a reader."""
    bound, power = facts["upper_bound"], facts["power"]
    unit = "W" if facts["power_unit"] == "W" else "× the noise power"
    signal, an = (facts[name] / power if power else 0 for name in ("signal_power", "an_power"))
    unused = f", {1 - signal - an:.1%} unused" if signal + an < 0.999 else ""
    scope = ", for the worst case at radius (30) only" if outage else ""
    rows = head | {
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
