"""The paper's own method, which shares no code with the fast solver, agrees with it."""

import re
import runpy

import numpy as np
import pytest
from helpers import CASES, ROOT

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


def edited_copy(folder, *constraints):
    """Solve the scenario of the start notebook with a copy that has these constraints."""
    rng = np.random.default_rng(0)
    scenario = srm.Scenario(*srm.rayleigh(rng, 5, 3, 3), srm.from_db(15))
    g = srm.crandn(rng, 5)
    source = (ROOT / "srmlib/paper.py").read_text("utf-8")
    lines = "".join(f"    constraints.append({constraint})\n" for constraint in constraints)
    source = source.replace("    return constraints\n", lines + "    return constraints\n")
    (folder / "mine.py").write_text(source, encoding="utf-8")
    names = runpy.run_path(folder / "mine.py", {"g": g / np.linalg.norm(g)})
    return by_the_paper(scenario, names["maximize_secrecy_rate"])[0]


EXAMPLES = re.findall(
    r"# constraints.append\((.*)\)", (ROOT / "srmlib/paper.py").read_text("utf-8")
)


@pytest.mark.parametrize(("example", "rate"), [(0, 3.73118), (1, 3.460225)])
def test_a_copy_takes_the_constraints_that_its_comments_suggest(example, rate, tmp_path):
    assert edited_copy(tmp_path, EXAMPLES[example]) == pytest.approx(rate, abs=1e-3)


def test_a_copy_never_returns_a_design_that_breaks_its_constraints(tmp_path):
    with pytest.raises(RuntimeError, match="rank above one"):
        edited_copy(tmp_path, EXAMPLES[1], "Gamma << 0.05 * xi * np.eye(5)")
    with pytest.raises(RuntimeError, match="infeasible"):
        edited_copy(tmp_path, "cp.real(cp.trace(Gamma)) >= 2 * xi + 1")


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
