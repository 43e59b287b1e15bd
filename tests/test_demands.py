"""Lower bounds on received power, convex problems in W + Σ, and their notebooks."""

import warnings

import cvxpy as cp
import numpy as np
import pytest
from answers import execute
from helpers import ROOT, assert_feasible, random_scenario, search_errors
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigvalsh
from stress import hard_case_with_demands, outcome

import srmlib as srm
from srmlib import models
from srmlib._engine import attempts
from srmlib._engine.dual.rounds import solve_dual

RNG = np.random.default_rng(0)
h, G = srm.rayleigh(RNG, 5, 3, 3)
g = srm.crandn(RNG, 5)
g /= np.linalg.norm(g)
h2 = srm.crandn(RNG, 5)
P15, I = srm.from_db(15), np.eye(5)
any_units = pytest.mark.parametrize("P", [1e-6, 1e9])


def in_units(P, epsilon=0, shares=()):
    """The reference scenario, with channels for which the power P is 15 dB."""
    gain = (P15 / P) ** 0.5
    demands = [srm.PowerDemand.received(1e-5 * g, 1e-10 * share * P) for share in shares]
    return srm.Scenario(gain * h, [gain * Gk for Gk in G], P, demands, gain * epsilon)


def covariance(design):
    return design.W + design.Sigma


@any_units
@pytest.mark.parametrize(
    ("epsilon", "rates"),
    [(0, [4.174413, 3.460225, 1.909931]), (0.2, [3.604338, 2.955856, 1.562381])],
)
def test_the_reference_rates_by_both_solvers(P, epsilon, rates):
    scenarios = [in_units(P, epsilon, [share]) for share in (0.3, 0.6, 0.9)]
    for scenario, primal, rate in zip(scenarios, srm.solve_many(scenarios), rates):
        for design in (primal, solve_dual(scenario, "optimal", 15).design):
            assert_feasible(scenario, design)
            assert design.accurate
            assert design.rate == pytest.approx(rate, abs=1e-5)
            assert rate <= design.upper_bound + 1e-6  # the reference is rounded to six decimals
        # A design may beat the reference, which is from CVXPY. A direct search confirms its rate.
        assert search_errors(scenario, primal, starts=1) >= primal.rate - 1e-9


def test_a_large_problem_warns_before_the_solver_that_takes_minutes(monkeypatch):
    monkeypatch.setattr(attempts, "MAX_ROUNDS_WITH_FALLBACK", 1)  # so that the dual stalls at once
    limits = srm.PowerLimit.per_antenna(64, 1000 / 64)
    scenario = random_scenario(0, 64, (2,) * 4, 30, limits=limits, epsilon=4)
    with warnings.catch_warnings(action="error"), pytest.raises(Warning, match="several minutes"):
        srm.solve(scenario)


def test_a_slice_of_the_stress_run():
    results = [outcome(seed, demands=True, most_antennas=6, most_eves=4) for seed in range(60)]
    gaps, rates = np.transpose(results)
    assert gaps.max() <= 1e-5
    assert 10 < np.count_nonzero(rates) < 60


@given(st.integers(0, 10**6))
def test_each_form_is_below_the_others_bound(seed):
    scenario = hard_case_with_demands(seed, most_antennas=6, most_eves=3)
    dual, primal = solve_dual(scenario, "optimal", 6).design, srm.solve(scenario)
    assert_feasible(scenario, dual)
    assert dual.rate <= primal.upper_bound
    assert primal.rate <= dual.upper_bound


@pytest.mark.parametrize("Nt", [4, 64])
def test_demands_on_unheard_antennas_only_take_their_power(Nt):
    axes = np.eye(Nt)
    limits = [*srm.PowerLimit.per_antenna(Nt, 9)]
    limits += [srm.PowerDemand.received(axes[2], 1), srm.PowerDemand(np.diag(axes[3]), 2)]
    design = srm.solve(srm.Scenario(axes[0], [axes[1]], 10, limits))
    assert design.rate - 1e-9 <= 3 <= design.upper_bound  # log2(1 + 7)
    assert design.accurate


@pytest.mark.parametrize("Nt", [4, 64])
def test_demands_that_are_infeasible_only_together(Nt):
    axes = np.eye(Nt)

    def scenario(level):
        demands = [srm.PowerDemand.received(axes[i], level) for i in (1, 2)]
        return srm.Scenario(axes[0], [axes[1]], 10, [*srm.PowerLimit.per_antenna(Nt, 9), *demands])

    with pytest.raises(srm.SolveError, match=r"infeasible.*0\.833333"):
        srm.solve(scenario(6))
    assert srm.solve(scenario(4.99)).rate == pytest.approx(np.log2(1.02), abs=1e-5)
    at_the_boundary = srm.solve(scenario(5))
    assert covariance(at_the_boundary).diagonal().real[1:3].min() >= 5 * (1 - 1e-6)


@pytest.mark.parametrize(
    "change",
    [
        {"P": 0},
        {"limits": [srm.PowerDemand(0 * I, 1)]},
        {"limits": [srm.PowerDemand.received(g, 1), srm.PowerLimit.interference(g, 0)]},
        {"limits": [srm.PowerDemand.received(g, 1.001 * P15)]},
    ],
)
@pytest.mark.parametrize("an", ["optimal", "none"])
def test_an_impossible_demand_is_an_error(change, an):
    with pytest.raises(srm.SolveError, match=r"demands.* infeasible"):
        srm.solve(in_units(P15, shares=[0.5]).replace(**change), an)


def test_a_demand_holds_at_a_rate_of_zero_and_one_of_zero_changes_nothing():
    hopeless = in_units(P15, shares=[0.5]).replace(G=[10 * I])
    design = srm.solve(hopeless)
    assert_feasible(hopeless, design)
    assert design.rate == 0
    assert not design.w.any()
    mixed = srm.solve_many([in_units(P15, shares=[0]), in_units(P15), in_units(P15, shares=[0.6])])
    assert [d.rate for d in mixed] == pytest.approx([4.432813, 4.432813, 3.460225], abs=1e-6)


@pytest.mark.parametrize("options", [{"an": "nullspace"}, {"method": "line-search"}])
def test_the_line_search_takes_the_other_cases(options):
    scenario = in_units(P15, shares=[0.6])
    design = srm.solve(scenario, **options)
    assert np.vdot(g, covariance(design) @ g).real >= 0.6 * P15 * (1 - 2e-6)
    assert design.upper_bound is None
    assert 3.3 < design.rate <= 3.460225 + 1e-5
    assert "method" in options or abs(np.vdot(h, design.Sigma @ h)) < 1e-9


def test_a_demand_is_never_ignored():
    scenario = in_units(P15, shares=[0.9])
    with pytest.raises(ValueError, match="is demanded"):
        srm.isotropic_an(scenario)
    with pytest.warns(UserWarning, match=r"misses limits\[0\]"):
        srm.secrecy_rate(scenario, srm.solve(in_units(P15)))
    with pytest.raises(ValueError, match="not accept a PowerDemand"):
        models.SingleSDP(scenario)
    with pytest.raises(ValueError, match="epsilon_bob must be 0"):
        srm.solve(scenario.replace(epsilon_bob=0.1))
    assert_feasible(scenario, srm.solve_outage(scenario))


@any_units
def test_convex_constraints_on_the_sum(P):
    near = srm.solve(
        in_units(P), subject_to=lambda W, S: [cp.norm(W + S - P * I / 5, "fro") <= P / 5]
    )
    assert near.rate - 2e-6 <= 3.742859 <= near.upper_bound <= near.rate + 1e-5
    assert np.linalg.norm(covariance(near) / P - I / 5) <= 0.2 * (1 + 1e-5)
    crb = srm.solve(in_units(P), subject_to=lambda W, S: [cp.tr_inv(W + S) <= 26.29406 / P])
    assert crb.rate == pytest.approx(3.5, abs=1e-5)
    equal = srm.solve(in_units(P), subject_to=lambda W, S: [cp.diag(W + S) == P / 5])
    assert equal.rate - 1e-4 <= 3.9823 <= equal.upper_bound + 1e-4


@pytest.mark.parametrize(
    ("subject_to", "options", "message"),
    [
        (lambda W, S: [cp.norm(W + S - P15 * I, "fro") <= 1], {}, "infeasible"),
        (lambda W, S: [cp.norm(W + S, "fro") >= 1], {}, "nor a convex"),
        (lambda W, S: [cp.norm(W + 2 * S, "fro") <= 1], {}, r"only on W \+ Sigma"),
        (lambda W, S: [cp.norm(W + S, "fro") <= 1], {"an": "none"}, "needs an='optimal'"),
    ],
)
def test_a_constraint_that_cannot_be_used_says_why(subject_to, options, message):
    with pytest.raises(srm.SolveError, match=message):
        srm.solve(in_units(P15), subject_to=subject_to, **options)


@any_units
@pytest.mark.parametrize(
    ("rate", "epsilon", "power"),
    [(1, 0, 1.544714), (3, 0, 10.546419), (1, 0.2, 2.002891), (3, 0.2, 15.268)],
)
def test_the_least_power(P, rate, epsilon, power):
    scenario = in_units(P, epsilon)
    design = srm.solve_for_rate(scenario, rate)
    assert rate <= design.rate == pytest.approx(srm.worst_case_rate(scenario, design))
    assert covariance(design).trace().real / P * P15 == pytest.approx(power, rel=1e-5)


@any_units
def test_other_costs(P):
    def least(rate, cost):
        return covariance(srm.solve_for_rate(in_units(P), rate, cost)) / P

    X = least(3, lambda X: -cp.real(g.conj() @ X @ g))
    assert np.vdot(g, X @ g).real == pytest.approx(0.725461, abs=1e-5)
    X = least(3.5, lambda X: cp.norm(X / P - I / 5, "fro"))
    assert np.linalg.norm(X - I / 5) == pytest.approx(0.111187, abs=1e-5)
    assert np.linalg.inv(least(3.5, cp.tr_inv)).trace().real == pytest.approx(26.29406, rel=1e-5)


@pytest.mark.parametrize("cost", [None, lambda X: cp.real(cp.trace(X))])
@pytest.mark.parametrize(("seed", "rate"), [(0, 0.01), (1, 2), (2, 12)])
def test_the_least_power_against_one_eve_has_a_closed_form(seed, rate, cost):
    scenario = random_scenario(seed, 4, [2], P_dB=70)
    (Gk,) = scenario.G
    gain = eigvalsh(np.outer(scenario.h, scenario.h.conj()) - 2**rate * Gk @ Gk.conj().T)[-1]
    design = srm.solve_for_rate(scenario, rate, cost)
    assert covariance(design).trace().real == pytest.approx((2**rate - 1) / gain, rel=1e-3)


def test_a_target_keeps_the_limits_the_demands_and_the_constraints():
    scenario = in_units(P15, shares=[0.3])
    scenario = scenario.replace(limits=[*scenario.limits, *srm.PowerLimit.per_antenna(5, 3)])
    design = srm.solve_for_rate(scenario, 1, subject_to=lambda W, S: [W + S >> 0.1 * I])
    assert_feasible(scenario, design)
    assert design.rate >= 1
    assert np.linalg.eigvalsh(covariance(design))[0] >= 0.1 * (1 - 1e-5)
    only_the_demand = srm.solve_for_rate(in_units(P15, shares=[0.3]), 0)
    assert covariance(only_the_demand).trace().real == pytest.approx(0.3 * P15)
    assert not covariance(srm.solve_for_rate(in_units(P15), 0)).any()


def test_a_target_that_cannot_be_reached_gives_the_best_rate():
    with pytest.raises(srm.SolveError, match=r"the best is 4\.43281"):
        srm.solve_for_rate(in_units(P15), 5)
    with pytest.raises(ValueError, match="convex in X"):
        srm.solve_for_rate(in_units(P15), 1, lambda X: -cp.norm(X, "fro"))
    with pytest.raises(srm.SolveError, match=r"W \+ Sigma alone"):
        srm.solve_for_rate(in_units(P15), 1, subject_to=lambda W, S: [S == 0])


def test_a_second_attempt_that_may_take_minutes_says_so_first(monkeypatch):
    monkeypatch.setattr("srmlib._engine.dual.iteration.MAX_ITERATIONS", 2)
    scenario = random_scenario(0, 64, [2] * 4, 30, limits=srm.PowerLimit.per_antenna(64, 15))
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match="minutes"):
        srm.solve(scenario)


def test_the_notebook_on_several_bobs_gives_the_reference_powers(tmp_path):
    names, _ = execute(
        ROOT / "notebooks/29_recipe_several_bobs.ipynb", targets=[1], Bobs=1, out=tmp_path
    )
    for rates, power in (([1, 1], 3.128154), ([2, 1], 5.932381)):
        beams, X = names["least_power"]([h, h2], rates)
        assert X.trace().real == pytest.approx(power, rel=1e-5)
        assert names["achieved_rates"]([h, h2], beams, X) == pytest.approx(rates, abs=1e-4)


@pytest.mark.wide
@pytest.mark.parametrize(
    ("power_dB", "rates"), [(10, [5.71, 5.73, 6.69, 6.39]), (30, [12.24, 12.28, 13.22, 12.81])]
)
def test_the_reflecting_surface_reaches_the_reference_rates(power_dB, rates, tmp_path):
    for seed, rate in enumerate(rates):
        notebook = ROOT / "notebooks/25_recipe_irs.ipynb"
        names, _ = execute(notebook, seed=seed, power_dB=power_dB, out=tmp_path)
        print(seed, names["runs"][0][-1].round(2), rate)
        assert names["runs"][0][-1] >= rate - 0.1


@pytest.mark.wide
def test_a_larger_surface_gives_a_higher_rate(tmp_path):
    names, _ = execute(ROOT / "notebooks/25_recipe_irs.ipynb", elements=64, out=tmp_path)
    assert min(rates[-1] for rates in names["runs"]) > 7
