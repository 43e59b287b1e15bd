"""What MATLAB users do in a trial or a constraint gives the right number, or a warning."""

import dataclasses
import random
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import scipy.stats
from helpers import cell, random_scenario

import srmlib as srm
from srmlib import models

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def uniform(rng):
    return rng.random()


def own_value(u):
    return {"a": [u]}


def sweep(draw, rates, x=(0,), **options):
    return srm.sweep(draw, rates, x, **{"workers": 1} | options)


@pytest.mark.parametrize("make_buffer", [lambda: np.zeros(2), lambda: [0, 0]])
def test_a_trial_may_fill_one_preallocated_array(make_buffer):
    buffer = make_buffer()

    def reusing(u):
        buffer[0], buffer[1] = u, 2 * u
        return {"a": buffer}

    right = sweep(uniform, lambda u: {"a": [u, 2 * u]}, [1, 2], trials=128)
    assert np.array_equal(sweep(uniform, reusing, [1, 2], trials=128).rates["a"], right.rates["a"])


def test_a_lazy_curve_and_a_reused_list_of_scenarios_are_read_at_once():
    state, scenarios, h = {}, [], np.zeros(2, complex)

    def reusing(u):
        state["u"] = h[0] = u
        scenarios[:] = [srm.Scenario(h, [[0, 1]], 3)]
        return {"u": (state["u"] for _ in range(1)), "rate": srm.solve_later(scenarios)}

    data = sweep(uniform, reusing, trials=32)
    assert len(np.unique(data.rates["u"])) == 32
    assert data.rates["rate"] == pytest.approx(np.log2(1 + 3 * data.rates["u"] ** 2), abs=1e-6)


def test_listed_draws_keep_their_values():
    def one_buffer():
        buffer = np.zeros(1)
        for buffer[0] in range(4):
            yield buffer

    def doubling(i, shared):
        shared *= 2
        return {"a": i + shared}

    assert sweep(one_buffer(), lambda x: {"a": x}).rates["a"].ravel().tolist() == [0, 1, 2, 3]
    shared = np.ones(1)
    assert sweep([(0, shared), (1, shared)], doubling).rates["a"].ravel().tolist() == [2, 3]


def test_subject_to_uses_a_loop_variable_as_it_was():
    scenario = random_scenario(0, 3, [2, 2])

    def rates(_):
        curves = {}
        for cap in (1, 5):
            curves[str(cap)] = srm.solve_later(
                [scenario],
                subject_to=lambda W, S: [cp.real(cp.trace(W + S)) <= cap],  # noqa: B023
            )
        return curves

    means = sweep([0], rates).mean
    for cap in (1, 5):
        assert means[str(cap)] == pytest.approx(srm.solve(scenario.replace(P=cap)).rate, abs=1e-6)


@pytest.mark.parametrize(
    "outer",
    [np.random.default_rng(0).random, random.Random(0).random, scipy.stats.rice(2).rvs],
    ids=["NumPy", "random", "SciPy"],
)
def test_a_generator_from_outside_the_trial_gets_a_warning(outer):
    with pytest.warns(UserWarning, match="generator that was created outside"):
        sweep(uniform, lambda u: {"a": [u + outer()]}, trials=16, workers=2)


def test_a_generator_that_is_only_mentioned_gets_none():
    fading = scipy.stats.rice(2)
    data = sweep(lambda rng: fading.rvs(random_state=rng), own_value, trials=16, workers=2)
    assert len(set(data.digest)) == 16


def test_draws_that_repeat_get_a_warning_unless_that_is_chance():
    with pytest.warns(UserWarning, match="only 1 of 20 draws are distinct.*set no seed"):
        sweep(lambda rng: np.random.default_rng(0).random(), own_value, trials=20)
    with pytest.warns(UserWarning, match="only 1 of 3 draws are distinct.*append a copy"):
        sweep([np.ones(1)] * 3, lambda x: {"a": x})
    assert len(set(sweep(lambda rng: rng.integers(2), own_value, trials=20).digest)) == 2
    scenarios = [random_scenario(0, P_dB=P_dB) for P_dB in (0, 10)]  # they have one digest
    assert sweep(scenarios, lambda scenario: {"a": [scenario.P]}).trials == 2


def test_each_inaccurate_design_is_counted_once(monkeypatch):
    scenario = random_scenario(0, epsilon=0.1)
    inaccurate = dataclasses.replace(srm.solve(scenario), accurate=False)
    with pytest.warns(srm.AccuracyWarning, match="2 of 2 trials"):
        assert sweep([1, 2], lambda _: {"a": [inaccurate]}).missed.tolist() == [1, 1]

    monkeypatch.setattr("srmlib._engine.cvx.model.TOLERANCE", -1)  # no solve can meet this
    for solve in (
        lambda: models.SingleSDP(scenario).solve().rate,
        lambda: srm.solve_nonrobust(scenario, method="single-sdp"),
    ):
        with pytest.warns(srm.AccuracyWarning):
            assert sweep([1], lambda _, solve=solve: {"a": [solve()]}).missed.tolist() == [1]


def edited(body, **options):
    exec(f"def rates(u):\n    {body}", names := {"__name__": "__main__"})
    return sweep(uniform, names["rates"], **options)


def test_insisting_reruns_stored_trials_and_never_mixes(tmp_path):
    path = tmp_path / "run.nc"
    first = edited("return {'a': [u]}", trials=20, checkpoint=path)
    with pytest.warns(UserWarning, match="gave the same results, so the sweep resumes"):
        edited("v = u; return {'a': [v]}", trials=30, checkpoint=path, insist=True)
    with pytest.warns(UserWarning, match="gives another result.*run again.*run.earlier.nc"):
        data = edited("return {'a': [10 * u]}", trials=40, checkpoint=path, insist=True)
    assert np.array_equal(data.rates["a"][:20], 10 * first.rates["a"])
    assert [srm.load_sweep(p).trials for p in (path, tmp_path / "run.earlier.nc")] == [40, 30]


def test_a_scipy_distribution_resumes_in_a_new_process(tmp_path):
    script = """
import sys, scipy.stats, srmlib as srm
from numpy.random import randn
fading = scipy.stats.rice(float(sys.argv[1]))
draw = lambda rng: fading.rvs(random_state=rng) + 0 * randn()
srm.sweep(draw, lambda g: {"a": [g]}, [0], trials=int(sys.argv[2]), workers=1, checkpoint="run.nc")
"""
    runs = [
        subprocess.run([sys.executable, "-c", script, *values], cwd=tmp_path, capture_output=True)
        for values in (["2", "8"], ["2", "16"], ["3", "24"])
    ]
    assert [run.returncode for run in runs] == [0, 0, 1]
    assert srm.load_sweep(tmp_path / "run.nc").trials == 16


@pytest.mark.parametrize("amplitude", [1e-9, 3e-6, 1e-5, 1e4])
def test_a_constraint_holds_at_any_scale_of_its_channel(amplitude):
    rng = np.random.default_rng(8)
    scenario = srm.Scenario(*srm.rayleigh(rng, 3, 2, 2), 30)
    v = amplitude * srm.crandn(rng, 3)
    need = 0.7 * scenario.P * np.vdot(v, v).real
    design = srm.solve(scenario, subject_to=lambda W, S: [cp.real(v.conj() @ (W + S) @ v) >= need])
    assert design.rate == pytest.approx(4.2133, abs=1e-4)


def test_a_users_own_model_keeps_small_real_parts():
    v, x = np.array([9e-6 + 2e-5j]), cp.Variable(1, complex=True)
    problem = cp.Problem(cp.Maximize(1e5 * cp.real(v @ x)), [cp.abs(x) <= 1])
    assert models.solve_problem(problem) == pytest.approx(1e5 * abs(v[0]), rel=1e-6)
    assert x.value == pytest.approx(v.conj() / abs(v), abs=1e-5)


ALICE, JAMMER = np.diag([1.0, 1, 1, 0, 0]), np.diag([0.0, 0, 0, 1, 1])


def trace(X):
    return cp.real(cp.trace(X))


@pytest.mark.parametrize(
    "no_message_from_the_jammer",
    [
        lambda W, S: W[3:, :] == 0,
        lambda W, S: trace(JAMMER @ W) <= 0,
        lambda W, S: trace(JAMMER @ W) <= 1e-12,
        lambda W, S: trace(JAMMER @ W) == 0,
        lambda W, S: W[3:, 3:] << 0,
        lambda W, S: trace(ALICE @ W) >= trace(W),
        lambda W, S: trace(JAMMER @ (W + S)) <= trace(JAMMER @ S),
    ],
)
def test_equivalent_constraints_give_one_rate(no_message_from_the_jammer):
    h, G = srm.rayleigh(np.random.default_rng(np.random.SeedSequence(0, spawn_key=(2,))), 5, 2, 3)
    limits = [srm.PowerLimit(ALICE, srm.from_db(15)), srm.PowerLimit(JAMMER, 10)]
    design = srm.solve(
        srm.Scenario(h, G, srm.from_db(15) + 10, limits),
        subject_to=lambda W, S: [no_message_from_the_jammer(W, S), S[:3, 3:] == 0],
    )
    assert design.rate == pytest.approx(4.62491, abs=1e-4)


def test_a_zero_limit_on_a_whole_covariance():
    scenario = random_scenario(0)
    without_an = srm.solve(scenario, subject_to=lambda W, S: [trace(S) <= 0])
    assert without_an.rate == pytest.approx(srm.solve(scenario, "none").rate, abs=1e-4)
    assert srm.solve(scenario, subject_to=lambda W, S: [trace(W) <= 0]).rate == 0


@pytest.mark.parametrize("radii", [{}, {"epsilon": 0.2}, {"epsilon": 0.2, "epsilon_bob": 0.05}])
@pytest.mark.parametrize("solve", [srm.solve_many, srm.isotropic_an, srm.solve_nonrobust])
def test_a_result_does_not_depend_on_its_batch(solve, radii):
    usual = random_scenario(0, 5, [3, 3, 3], **radii).replace(P=30)
    odd = [
        usual.replace(P=0),
        usual.replace(h=0 * usual.h),
        usual.replace(G=[0 * Gk for Gk in usual.G]),
        usual.replace(P=1e-9),
        usual.replace(epsilon=[0, 0.1, 0]),
    ]
    (alone,) = solve([usual])
    for other in odd:
        first, second = solve([other, usual])
        assert second.rate == pytest.approx(alone.rate, abs=1e-6)
        assert first.rate == pytest.approx(solve([other])[0].rate, abs=1e-6)


def test_a_stack_whose_axes_are_ambiguous_gets_a_warning():
    stack = srm.crandn(np.random.default_rng(0), 4, 4, 3)
    with pytest.warns(UserWarning, match=r"ambiguous.*4 Eves.*np.moveaxis") as caught:
        srm.Scenario(np.ones(4), stack, 1)
    assert caught[0].filename == __file__
    with pytest.raises(ValueError, match="MATLAB's Nt×Ne×K"):
        srm.Scenario(np.ones(4), stack[:, :2], 1)
    assert srm.Scenario(np.ones(4), stack[:2], 1).K == 2
    assert srm.Scenario(np.ones(4), list(stack), 1).replace(epsilon=0.1).K == 4


def test_an_eve_who_is_added_by_hand_is_named_as_the_cause():
    both = random_scenario(0, 4, [2, 2], P_dB=0)
    G = both.G[1]
    both = both.replace(G=[both.G[0] / 100, G])
    model = models.SingleSDP(both.replace(G=both.G[:1]))
    heard = cp.reshape(G.conj().T @ model.y, (2, 1), order="F")
    corner = cp.reshape(1 - model.alpha, (1, 1), order="F")
    noise = model.xi * np.eye(2) + G.conj().T @ model.Gamma @ G
    model.constraints.append(cp.bmat([[corner, heard.H], [heard, noise]]) >> 0)
    with pytest.warns(srm.AccuracyWarning, match="only the Eves in the scenario.*another Eve"):
        design = model.solve()
    assert srm.secrecy_rate(both, design) == pytest.approx(srm.solve(both).rate, abs=1e-3)


def test_matlabs_values_are_accepted():
    h, G = srm.rayleigh(np.random.default_rng(0), 3, 1, 2)
    scenario = srm.Scenario(h, G, 10)
    design = srm.solve(scenario)
    for same in (
        srm.make_scenario(h, cell(*G), 10),
        srm.Scenario(h, cell(*G).T, np.array([[10]], np.uint8)),
        srm.Scenario(h, G, 10 + 1e-16j),
        srm.Scenario(*srm.rayleigh(np.random.default_rng(0), 3.0, np.array([[1.0]]), 2.0), 10),
    ):
        assert srm.solve(same).rate == design.rate
    assert len(srm.PowerLimit.per_antenna(3.0, np.ones((1, 3)) + 0j)) == 3
    assert srm.crandn(np.random.default_rng(0), 2.0, 1e1).shape == (2, 10)
    rate = srm.outage_rate(scenario, design, samples=1000)
    assert srm.outage_rate(scenario, design, 0.05, np.array([[0.01]]), 1e3, 0.0) == rate
    assert srm.solve_outage(scenario, calibrate=True, samples=1e3).rate > 0

    def column(u):
        return {"a": np.array([[u], [u]]) + 0j, "b": [np.array([[u]]), u + 0j]}

    data = sweep(uniform, column, np.array([[0, 5]]), trials=1e2, seed=1.0, workers=1.0)
    assert (data.trials, data.x.tolist()) == (100, [0, 5])
    assert np.array_equal(data.rates["a"], data.rates["b"])


@pytest.mark.parametrize(
    "call",
    [
        lambda: srm.Scenario([1], [[1]], 10 + 1j),
        lambda: sweep(uniform, own_value, trials=2.5),
        lambda: sweep(uniform, own_value, trials=np.inf),
        lambda: sweep(uniform, own_value, np.ones((2, 2))),
        lambda: srm.isotropic_an(random_scenario(0), share=1.5),
    ],
)
def test_values_that_only_resemble_them_are_not(call):
    with pytest.raises(ValueError, match="must"):
        call()


def test_isotropic_an_takes_a_share():
    scenario = random_scenario(0)
    design = srm.isotropic_an(scenario, share=0.2)
    assert np.trace(design.Sigma).real == pytest.approx(0.2 * scenario.P)
    assert np.trace(design.W).real == pytest.approx(0.8 * scenario.P)
