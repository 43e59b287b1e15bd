"""The outcome of a sweep."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from srmlib._support.checks import Array


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The rates of every trial of a Monte Carlo sweep, and how they came about.

    Attributes:
        x_name: the swept quantity.
        x: (points,), its values.
        rates: for each curve, (trials, points), in bits. NaN marks a missing value.
        trial: (trials,), the number of each trial. Only an unfinished sweep skips any.
        gap: (trials,), the largest gap among each trial's designs in bits; NaN if none has one.
        missed: (trials,), how many of each trial's designs missed their tolerance.
        digest: (trials,), a hash of each trial's channels.
        seed: with the trial's number, it gives the trial's random generator.
        parameters: the settings that were recorded with the sweep.
        versions: of srmlib and the libraries that it ran on.
    """

    x_name: str
    x: Array
    rates: dict[str, Array]
    trial: Array
    gap: Array
    missed: Array
    digest: Array
    seed: int
    parameters: dict[str, Any]
    versions: dict[str, str]

    @property
    def trials(self) -> int:
        """The number of trials."""
        return len(self.trial)

    @property
    def mean(self) -> dict[str, Array]:
        """Each curve's mean over the trials, (points,); NaN where any trial has no value."""
        return {name: rates.mean(axis=0) for name, rates in self.rates.items()}

    @property
    def half_width(self) -> dict[str, Array]:
        """The half-width of each mean's 95 % confidence interval, by Student's t."""
        from scipy.special import stdtrit

        if self.trials < 2:
            return {name: np.full(len(self.x), np.nan) for name in self.rates}
        factor = stdtrit(self.trials - 1, 0.975) / np.sqrt(self.trials)
        return {name: factor * rates.std(axis=0, ddof=1) for name, rates in self.rates.items()}

    def __repr__(self) -> str:
        width = max(map(len, [self.x_name, *self.rates]))
        tops = {name: np.nan_to_num(abs(mean)).max() for name, mean in self.mean.items()}
        forms = {n: ".2e" if 0 < top < 0.005 or top >= 1000 else ".2f" for n, top in tops.items()}
        size = 9 if ".2e" in forms.values() else 6
        lines = [f"{self.x_name:{width}}" + "".join(f" {x:{size}.4g}" for x in self.x)]
        for (name, mean), form in zip(self.mean.items(), forms.values()):
            cells = ("-" if np.isnan(rate) else format(rate, form) for rate in mean)
            lines.append(f"{name:{width}}" + "".join(f" {cell:>{size}}" for cell in cells))
        gap = "" if np.isnan(self.gap).all() else f" Largest gap: {np.nanmax(self.gap):.0e} bit."
        missed = np.count_nonzero(self.missed)
        what = "One trial" if self.trials == 1 else f"Means of {self.trials} trials"
        lines.append(f"{what}.{gap} Trials with an inaccurate solve: {missed}.")
        return "\n".join(lines)
