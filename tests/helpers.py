"""Reference data, random scenarios and independent checks that the tests share."""

import json
import time
from pathlib import Path

import numpy as np
import psutil
import scipy.linalg
import scipy.optimize

import srmlib as srm

ROOT = Path(__file__).parent.parent


def _complex(value):
    return np.array(value["re"]) + 1j * np.array(value["im"])


def _case(case):
    limits = [srm.PowerLimit(_complex(l["Phi"]), l["rho"]) for l in case["limits"]]
    G = [_complex(Gk) for Gk in case["G"]]
    scenario = srm.Scenario(_complex(case["h"]), G, case["P"], limits, case["epsilon"])
    return scenario, case["an"], case["rate"]


# Optimal rates from an independent implementation, good to 1e-7 bit.
CASES = {c["name"]: _case(c) for c in json.loads((ROOT / "tests/reference/cases.json").read_text())}


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def cell(*items):
    """What the writers of .mat files take for a 1×n cell array."""
    array = np.empty((1, len(items)), object)
    for i, item in enumerate(items):
        array[0, i] = item
    return array


def random_scenario(seed, Nt=4, Ne=(2, 1, 3), P_dB=15, **options):
    h, G = srm.rayleigh(np.random.default_rng(seed), Nt, Ne)
    return srm.Scenario(h, G, srm.from_db(P_dB), **options)


def random_design(seed, Nt=4):
    rng = np.random.default_rng([seed, 1])
    L = srm.crandn(rng, Nt, int(rng.integers(1, Nt + 1)))
    return 3 * srm.crandn(rng, Nt), L @ L.conj().T


def one_eve_capacity(scenario):
    """The secrecy capacity against one Eve, as a generalised eigenvalue."""
    h, (G,), P, I = scenario.h, scenario.G, scenario.P, np.eye(scenario.Nt)
    values = scipy.linalg.eigvalsh(I + P * np.outer(h, h.conj()), I + P * G @ G.conj().T)
    return max(0, np.log2(values[-1]))


def assert_feasible(scenario, design):
    """Check (4b), (4c), the demands and Σ ⪰ 0, allowing only for rounding."""
    X, P = design.W + design.Sigma, scenario.P
    assert np.array_equal(design.Sigma, design.Sigma.conj().T)
    assert np.linalg.eigvalsh(design.Sigma)[0] >= -1e-13 * P
    assert np.trace(X).real <= P * (1 + 1e-12)
    for limit in scenario.limits:
        rounding = 1e-14 * P * np.linalg.norm(limit.Phi)
        load = np.trace(limit.Phi @ X).real
        if isinstance(limit, srm.PowerDemand):
            assert load >= limit.rho * (1 - 1e-9) - rounding
        else:
            assert load <= limit.rho * (1 + 1e-12) + rounding


def search_errors(scenario, design, starts=4):
    """The lowest secrecy rate that local searches over the error balls find."""
    rng = np.random.default_rng(0)

    def extreme(G, radius, sign):
        def objective(x):
            E = x.view(complex).reshape(G.shape)
            Gk = G + radius * np.sin(np.linalg.norm(E)) * E / np.linalg.norm(E)
            v, noise = Gk.conj().T @ design.w, np.eye(G.shape[1]) + Gk.conj().T @ design.Sigma @ Gk
            return -sign * np.log2(1 + np.vdot(v, np.linalg.solve(noise, v)).real)

        points = rng.standard_normal((starts, 2 * G.size))
        return -sign * min(scipy.optimize.minimize(objective, x).fun for x in points)

    Cb = extreme(scenario.h[:, None], scenario.epsilon_bob, -1)
    return max(0, Cb - max(extreme(G, r, 1) for G, r in zip(scenario.G, scenario.radii)))
