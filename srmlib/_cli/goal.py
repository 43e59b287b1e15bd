"""The rate that `srmlib solve` maximizes, and the baselines by the same measure."""

import dataclasses
from typing import NamedTuple

from srmlib._engine import baselines, outage_design
from srmlib._engine.attempts import Options, optimal_designs
from srmlib._engine.evaluation.worst_case import worst_case_rates
from srmlib.rates import outage_radius
from srmlib.scenario import Design, Scenario

ISOTROPIC_AN_SHARE = 0.5  # of the power, as in the paper's baseline (34)


class Outage(NamedTuple):
    """A request for an outage rate.

    Attributes
    ----------
    target : Target
        The errors' standard deviations, the outage probability, and how to sample.
    calibrate : bool
        Whether the rate comes from sampled errors. Otherwise it comes from Proposition 3.
    """

    target: outage_design.Target
    calibrate: bool


class Goal(NamedTuple):
    """What is maximized, and how.

    Attributes
    ----------
    outage : Outage or None
        The outage rate to maximize. None stands for the scenario's own secrecy rate.
    options : Options
        The kind of AN, the method and the solver.
    """

    outage: Outage | None
    options: Options

    def best_designs(self, scenarios: list[Scenario]) -> list[Design]:
        """Return the best design for each scenario."""
        if self.outage is None:
            return optimal_designs(scenarios, self.options)
        target = self.outage.target
        if self.outage.calibrate:
            return outage_design.calibrated_designs(scenarios, target, self.options)
        return outage_design.safe_designs(scenarios, target.sigma, target.delta, self.options)

    def baseline_designs(self, scenarios: list[Scenario]) -> dict[str, list[Design] | None]:
        """Return each baseline's designs, or None for a baseline that does not apply."""
        found: dict[str, list[Design] | None] = {}

        without_an = Goal(self.outage, self.options._replace(an="none"))
        found["no AN"] = without_an.best_designs(scenarios)

        try:
            isotropic = baselines.isotropic_designs(scenarios, ISOTROPIC_AN_SHARE)
            found["isotropic AN"] = self._evaluated(scenarios, isotropic)
        except ValueError:  # the design breaks a limit, or h has no nullspace
            found["isotropic AN"] = None

        if self.outage is not None or _has_radius(scenarios[0]):
            nonrobust = baselines.nonrobust_designs(scenarios, self.options)
            found["nonrobust"] = self._evaluated(scenarios, nonrobust)
        return found

    def _evaluated(self, scenarios: list[Scenario], designs: list[Design]) -> list[Design]:
        """Return the designs with their rates by the same measure as `best_designs` uses."""
        if self.outage is None:
            return designs
        target = self.outage.target
        if self.outage.calibrate:
            rates = outage_design.certified_rates(scenarios, designs, target)
        else:
            robust = []
            for scenario in scenarios:
                radii = outage_radius(scenario, target.sigma, target.delta)
                robust.append(scenario.replace(epsilon=radii))
            rates = worst_case_rates(robust, designs)
        return [dataclasses.replace(design, rate=rate) for design, rate in zip(designs, rates)]

    def measure(self, scenario: Scenario) -> str:
        """Return the words that say which rate is reported."""
        name = "worst-case secrecy rate" if _has_radius(scenario) else "secrecy rate"
        if self.outage is None:
            return name
        target = self.outage.target
        if self.outage.calibrate:
            guarantee = f"with {target.confidence:.4g} confidence"
        else:
            guarantee = "by Proposition 3"
        return f"{name} with outage at most {target.delta:g}, {guarantee}"


def _has_radius(scenario: Scenario) -> bool:
    """Return whether the channel of Bob or of any Eve has a bounded error."""
    return any(scenario.radii) or scenario.epsilon_bob > 0
