"""Files that release 6784ee4 wrote open whole. Never write those in released/ again."""

import shutil
import sys

import numpy as np
import pytest
from helpers import ROOT, random_scenario

import srmlib as srm

RELEASED = ROOT / "tests/released"
EXPERIMENT = """
import srmlib as srm

POWERS = [1, 100]

def draw(rng):
    return srm.rayleigh(rng, 3, 2, 2)

def rates(h, G):
    scenarios = [srm.Scenario(h, G, P) for P in POWERS]
    return {"AN-aided": srm.solve_later(scenarios), "‖h‖, “gain”": abs(h[:2])}
"""
SETTINGS = {"x_name": "P_dB", "seed": 3, "parameters": {"K": 2, "note": "σ"}}


def run(**options):
    exec(EXPERIMENT, names := {"__name__": "__main__"})
    return srm.sweep(names["draw"], names["rates"], [0, 20], workers=1, **SETTINGS, **options)


@pytest.mark.parametrize("name", ["sweep.nc", "checkpoint.nc"])
def test_a_sweep(name):
    data, fresh = srm.load_sweep(RELEASED / name), run(trials=5)
    assert {key: getattr(data, key) for key in SETTINGS} == SETTINGS
    assert list(data.rates) == list(fresh.rates)
    for curve in data.rates:
        assert data.rates[curve] == pytest.approx(fresh.rates[curve], abs=1e-6)
    for field in ("x", "trial", "missed", "digest"):
        assert np.array_equal(getattr(data, field), getattr(fresh, field))
    assert data.gap[[0, -1]] == pytest.approx([9.7746895e-8, 6.5131981e-8], rel=1e-6)
    assert (data.versions["srmlib"], data.versions["numpy"]) == ("0.1.0", "2.4.6")


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="the hash covers 3.11's bytecode")
def test_a_checkpoint_resumes(tmp_path):
    path = shutil.copy(RELEASED / "checkpoint.nc", tmp_path)
    before, after = srm.load_sweep(path), run(trials=7, checkpoint=path)
    assert np.array_equal(after.rates["AN-aided"][:5], before.rates["AN-aided"])
    assert srm.load_sweep(path).trials == 7


@pytest.mark.parametrize("name", ["design.mat", "design.npz"])
def test_a_design(name):
    saved = srm.read_channels(RELEASED / name)
    rate = srm.secrecy_rate(random_scenario(0, 5, [3, 3, 3]), (saved["w"], saved["Sigma"]))
    assert rate == pytest.approx(saved["rate"].item(), abs=1e-12)
    assert 0 < saved["upper_bound"].item() - rate < 1e-6
    assert (saved["convention"], saved["power_unit"], saved["srmlib_format"]) == ("paper", "W", 1)
