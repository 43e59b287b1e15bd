import cvxpy as cp
import numpy as np
import pytest
from helpers import random_scenario

import srmlib as srm
from srmlib import models
from srmlib._solvers.cvx import backend


def test_a_user_constraint_gives_what_the_same_limit_gives():
    scenario, rho = random_scenario(0), 2.0
    model = models.SingleSDP(scenario)
    y = cp.hstack([cp.real(model.y[0]), cp.imag(model.y[0])])
    load = cp.quad_over_lin(y, model.alpha) + cp.real(model.Gamma[0, 0])
    model.constraints.append(load <= rho * model.xi)
    limited = scenario.replace(limits=[srm.PowerLimit(np.diag([1, 0, 0, 0]), rho)])
    expected = srm.solve(limited, method="line-search").rate
    assert expected < srm.solve(scenario).rate - 0.01
    assert model.solve().rate == pytest.approx(expected, abs=1e-4)


def test_an_impossible_constraint_is_an_error_and_not_a_zero():
    model = models.SingleSDP(random_scenario(0))
    model.constraints.append(model.alpha >= 2)
    with pytest.raises(srm.SolveError, match="infeasible"):
        model.solve()


def test_a_solver_that_stops_early_is_reported(monkeypatch):
    loose = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas", "tol_ktratio"], 0.3)
    monkeypatch.setitem(backend.SETTINGS, "CLARABEL", loose)
    scenario = random_scenario(0)
    with pytest.warns(srm.AccuracyWarning):
        design = srm.solve(scenario, method="single-sdp", solver="clarabel")
    assert not design.accurate
    assert design.rate == pytest.approx(srm.secrecy_rate(scenario, design))


def test_uniform_search_comes_close_to_golden_section():
    search = models.LineSearch(random_scenario(0, epsilon=0.1))
    uniform, golden = search.uniform(20).rate, search.golden().rate
    assert golden - 0.02 < uniform <= golden + 1e-6


@pytest.mark.parametrize("epsilon", [0, 0.1])
def test_the_corollaries_give_rank_one_at_the_same_rate(epsilon):
    scenario = random_scenario(1, epsilon=epsilon)
    search = models.LineSearch(scenario)
    W, Sigma = search.least_power(0.5, np.log2(search.phi(0.5)))
    values, vectors = np.linalg.eigh(W)
    assert values[-2] < 1e-5 * values[-1]
    rate = srm.worst_case_rate(scenario, (np.sqrt(values[-1]) * vectors[:, -1], Sigma))
    assert rate == pytest.approx(np.log2(search.phi(0.5)), abs=1e-4)


def test_the_line_search_compiles_once(monkeypatch):
    from cvxpy.reductions.solvers.solving_chain import SolvingChain

    calls, apply = [], SolvingChain.apply
    monkeypatch.setattr(SolvingChain, "apply", lambda *a, **k: calls.append(1) or apply(*a, **k))
    search = models.LineSearch(random_scenario(0), solver="CLARABEL")
    for alpha in (0.2, 0.4, 0.6):
        search.phi(alpha)
    assert len(calls) == 1


def test_mosek_without_a_licence():
    pytest.importorskip("mosek")
    if models.choose_solver() == "MOSEK":
        pytest.skip("MOSEK is licensed here")
    assert "MOSEK" in cp.installed_solvers()
    assert models.choose_solver() == "CLARABEL"
    scenario = random_scenario(0)
    assert srm.solve(scenario, method="single-sdp").rate > 0
    with pytest.raises(srm.SolveError, match=r"needs a licence.*mosek\.com"):
        srm.solve(scenario, solver="MOSEK")


def test_another_solver_can_be_named():
    scenario = random_scenario(0)
    assert srm.solve(scenario, solver="scs").rate == pytest.approx(
        srm.solve(scenario).rate, abs=1e-3
    )
