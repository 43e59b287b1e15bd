"""Artificial-noise aided secrecy rate maximization, after Li and Ma (2013).

The public interface is `__all__` and the submodules `models`, `plots` and `figures`.
Equation numbers are the paper's.
"""

from ._channels import crandn, from_db, rayleigh, steering
from ._conventions import make_scenario
from ._design import AccuracyWarning, Design, SolveError
from ._designs.baselines import isotropic_an, solve_nonrobust
from ._designs.optimal import solve, solve_many
from ._designs.outage import solve_outage
from ._files.reading import read_channels
from ._files.writing import save_design
from ._rates.nominal import mutual_information, secrecy_rate
from ._rates.outage import outage_radius, outage_rate, sampled_rates
from ._rates.worst_case import worst_case_rate
from ._scenario import PowerLimit, Scenario
from ._sweeps.driver import sweep
from ._sweeps.result import Sweep
from ._sweeps.storage import load_sweep, save_sweep
from ._sweeps.trials import TrialError, solve_later
from ._version import __version__

__all__ = [
    "AccuracyWarning",
    "Design",
    "PowerLimit",
    "Scenario",
    "SolveError",
    "Sweep",
    "TrialError",
    "__version__",
    "crandn",
    "from_db",
    "isotropic_an",
    "load_sweep",
    "make_scenario",
    "mutual_information",
    "outage_radius",
    "outage_rate",
    "rayleigh",
    "read_channels",
    "sampled_rates",
    "save_design",
    "save_sweep",
    "secrecy_rate",
    "solve",
    "solve_later",
    "solve_many",
    "solve_nonrobust",
    "solve_outage",
    "steering",
    "sweep",
    "worst_case_rate",
]
