"""The paper's own method, which shares no code with the fast solver, agrees with it."""

import runpy

import numpy as np
import pytest
from helpers import CASES, ROOT, random_scenario

import srmlib as srm
from srmlib.paper import maximize_secrecy_rate

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
COVERED = [name for name, (s, an, _) in CASES.items() if an == "optimal" and s.Nt < 64]


def by_the_paper(scenario, maximize=maximize_secrecy_rate):
    limits = [(limit.Phi, limit.rho) for limit in scenario.limits]
    return maximize(scenario.h, scenario.G, scenario.P, limits, scenario.epsilon)


@pytest.mark.parametrize("name", COVERED)
def test_the_reference_cases(name):
    scenario, _, reference = CASES[name]
    rate, W, Sigma = by_the_paper(scenario)
    assert rate == pytest.approx(srm.solve(scenario).rate, abs=1e-3)
    assert rate == pytest.approx(reference, abs=1e-3)
    values, vectors = np.linalg.eigh(W)
    assert values[:-1] == pytest.approx(0, abs=1e-9 * scenario.P)
    w = np.sqrt(max(values[-1], 0)) * vectors[:, -1]
    assert srm.worst_case_rate(scenario, (w, Sigma)) == pytest.approx(rate, abs=1e-4)


def test_physical_units_and_real_channels():
    limit = srm.PowerLimit.interference([1e-6, 2e-6j], 0.05)
    scenario = srm.Scenario([1e-5, 2e-5], [[1e-5, 0], [1e-5, -1e-5]], 1e11, [limit])
    assert srm.solve(scenario).rate < srm.solve(scenario.replace(limits=())).rate - 0.1
    assert by_the_paper(scenario)[0] == pytest.approx(srm.solve(scenario).rate, abs=1e-3)


def test_a_copy_takes_the_constraint_that_its_comment_suggests(tmp_path):
    source = (ROOT / "srmlib/paper.py").read_text("utf-8")
    edited = source.replace("    #     constraints.append(", "    constraints.append(")
    (tmp_path / "mine.py").write_text(edited, encoding="utf-8")
    maximize = runpy.run_path(tmp_path / "mine.py")["maximize_secrecy_rate"]
    rate, _, _ = by_the_paper(random_scenario(0, 5, [3, 3, 3]), maximize)
    assert rate == pytest.approx(3.73118, abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((np.ones((1, 2)), [np.ones(2)], 1), "h must"),
        ((np.ones(2), np.eye(2), 1), r"for one Eve, write \[G\]"),
        ((np.ones(2), [np.ones((3, 2))], 1), "with 2 rows"),
        ((np.ones(64), [np.ones(64)], 1), "use srmlib.solve"),
        ((np.ones(2), [np.ones(2)], -1), "0 or more"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        maximize_secrecy_rate(*arguments)
