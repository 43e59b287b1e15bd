"""Where the releases 6784ee4 and fac0138 defined the public names.

A pickle refers to a class or function by its module, and so does the hash in a checkpoint. Users'
files must keep working, so both still use these module names. If you move or wrap a public name,
add it here; tests/test_released.py fails otherwise.
"""

import importlib
import sys
import types
from typing import Any

# For each earlier module: the module that has its public names now, and those names.
MOVED = {
    "srmlib._scenario": ("srmlib.scenario", ["PowerLimit", "Scenario"]),
    "srmlib._design": ("srmlib.scenario", ["AccuracyWarning", "Design", "SolveError"]),
    "srmlib._channels": ("srmlib.channels", ["crandn", "from_db", "rayleigh", "steering"]),
    "srmlib._conventions": ("srmlib.channels", ["make_scenario"]),
    "srmlib._designs.optimal": ("srmlib.designs", ["solve", "solve_many"]),
    "srmlib._designs.outage": ("srmlib.designs", ["solve_outage"]),
    "srmlib._designs.baselines": ("srmlib.designs", ["isotropic_an", "solve_nonrobust"]),
    "srmlib._rates.nominal": ("srmlib.rates", ["mutual_information", "secrecy_rate"]),
    "srmlib._rates.worst_case": ("srmlib.rates", ["worst_case_rate"]),
    "srmlib._rates.outage": ("srmlib.rates", ["outage_radius", "outage_rate", "sampled_rates"]),
    "srmlib._solvers.cvx.backend": (
        "srmlib._engine.cvx.backend",
        ["choose_solver", "solve_problem"],
    ),
    "srmlib._solvers.cvx.line_search": ("srmlib._engine.cvx.line_search", ["LineSearch"]),
    "srmlib._solvers.cvx.single_sdp": ("srmlib._engine.cvx.single_sdp", ["SingleSDP"]),
}

# These functions had a decorator, so a checkpoint's hash covers a wrapper and the function in it.
WRAPPED = {
    "isotropic_an",
    "outage_rate",
    "sampled_rates",
    "secrecy_rate",
    "solve_nonrobust",
    "solve_outage",
    "worst_case_rate",
}


def earlier_module(module: str, qualified_name: str) -> str:
    """Return the module in which the releases defined a class, a method or a function."""
    name = qualified_name.partition(".")[0]
    for earlier, (now, names) in MOVED.items():
        if module == now and name in names:
            return earlier
    return module


class _EarlierModule(types.ModuleType):
    """Stands for a module that no longer exists. It imports a name when a pickle asks for it."""

    def __getattr__(self, name: str) -> Any:
        now, names = MOVED.get(self.__name__, ("", []))
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(now), name)


def register() -> None:
    """Make the earlier modules, and the packages that held them, importable."""
    for module in MOVED:
        while module not in sys.modules:
            stand_in = _EarlierModule(module)
            stand_in.__path__ = []
            sys.modules[module] = stand_in
            module = module.rpartition(".")[0]
