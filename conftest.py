"""Settings for the tests, and for the notebooks that nbval runs."""

import os
import re
from pathlib import Path

import matplotlib
from hypothesis import settings
from nbval.plugin import IPyNbCell

from srmlib._support.processes import thread_limits, worker_count

os.environ["SRMLIB_PROGRESS"] = "0"  # nbval would take a progress bar for a changed output
os.environ.pop("MPLBACKEND", None)  # a kernel then puts its pictures in the notebook
matplotlib.use("agg")

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=25)
settings.load_profile("seeded")


def pytest_configure(config):
    config.option.nbval_sanitize_with = str(Path(__file__).parent / "tests/nbval.cfg")
    if processes := getattr(config.option, "numprocesses", None):  # they share out the cores
        cores = max(worker_count(None) // processes, 1)
        os.environ.update(thread_limits(cores), SRMLIB_WORKERS=str(cores))


def _compare_without_foreign_warnings(cell, outputs, *rest, compare=IPyNbCell.compare_outputs):
    """A warning counts as a changed output only if it doubts a number of ours."""
    ours = re.compile("AccuracyWarning|RuntimeWarning|the design exceeds")
    kept = [o for o in outputs if o.get("name") != "stderr" or ours.search(o["text"])]
    return compare(cell, kept, *rest)


IPyNbCell.compare_outputs = _compare_without_foreign_warnings
