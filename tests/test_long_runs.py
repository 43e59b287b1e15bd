"""Checkpoints and clusters. Each run is a script, whose functions no worker can import."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

import srmlib as srm

EXPERIMENT = """
import os, sys, time
import srmlib as srm

POWERS = [1, 100]

def draw(rng):
    return srm.rayleigh(rng, 3, 2, 2)

def rates(h, G):
    time.sleep(float(os.environ.get("PAUSE", 0)))
    with open("log", "a") as log:
        print(os.getpid(), file=log)
    return {"AN-aided": srm.solve_later([srm.Scenario(h, G, P) for P in POWERS])}

def run(trials=48, **options):
    return srm.sweep(draw, rates, [0, 20], trials=trials, **{"workers": 1} | options)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def define(source=EXPERIMENT):
    exec(source, names := {"__name__": "__main__"})
    return names["run"]


def log():
    """The process that ran each trial so far."""
    with open("log", "a+") as file:
        file.seek(0)
        return list(map(int, file))


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def assert_same(a, b):
    np.testing.assert_equal(vars(a), vars(b))


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
def test_a_stopped_sweep_resumes_and_matches_the_plain_run(stop):
    script = f"{EXPERIMENT}import signal\nsignal.signal(2, signal.default_int_handler)\n"
    command = [sys.executable, "-c", script + "run(checkpoint='run.nc', workers=2)"]
    with subprocess.Popen(command, env=os.environ | {"PAUSE": "0.3"}, process_group=0) as process:
        wait_for(lambda: len(log()) >= 24 and os.path.exists("run.nc"))
        os.killpg(process.pid, getattr(signal, stop))
    kept, before = srm.load_sweep("run.nc").trials, len(log())
    assert 0 < kept < 48
    resumed = define()(checkpoint="run.nc")
    assert len(log()) - before == 48 - kept + 1  # one stored trial is run again, as a check
    assert_same(resumed, define()())


def test_more_trials_extend_a_checkpoint_and_fewer_leave_it_whole():
    run = define()
    run(10, checkpoint="run.nc")
    longer, shorter = run(20, checkpoint="run.nc"), run(5, checkpoint="run.nc")
    assert len(log()) == 20 + 2
    assert_same(longer, run(20))
    assert_same(shorter, run(5))
    assert_same(srm.load_sweep("run.nc"), longer)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials=trials", "trials=trials, seed=1", "other values of seed"),
        ("[0, 20]", "[0, 21]", "other values of x"),
        ("trials=trials", "trials=trials, parameters={'K': 2}", "other values of parameters"),
        ("[1, 100]", "[1, 100.000001]", "other trial functions"),
        ("for P in POWERS]", "for P in POWERS], 'none'", "other trial functions"),
        ("3, 2, 2", "3, 2, 3", "other trial functions"),
    ],
)
def test_another_experiment_is_never_mixed_in(old, new, message, tmp_path):
    define()(4, checkpoint="run.nc")
    stored = (tmp_path / "run.nc").read_bytes()
    with pytest.raises(ValueError, match=message):
        define(EXPERIMENT.replace(old, new))(checkpoint="run.nc")
    assert (tmp_path / "run.nc").read_bytes() == stored


def test_a_comment_is_no_change_but_a_file_that_a_trial_reads_is():
    source = EXPERIMENT.replace("in POWERS", "in srm.read_channels('P.txt')['P'][:, 0]")
    np.savetxt("P.txt", [1, 100])
    define(source)(4, checkpoint="run.nc")
    assert define("# a comment\n" + source)(6, checkpoint="run.nc").trials == 6
    np.savetxt("P.txt", [1, 200])
    with pytest.raises(ValueError, match="trial 0 now gives another result"):
        define(source)(8, checkpoint="run.nc")


def test_a_write_that_fails_leaves_the_checkpoint_as_it_was(tmp_path, monkeypatch):
    define()(4, checkpoint="run.nc")

    def full(_):
        raise OSError("the disk is full")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="disk is full"):
        define()(8, checkpoint="run.nc")
    assert srm.load_sweep("run.nc").trials == 4
    assert {path.name for path in tmp_path.iterdir()} == {"log", "run.nc"}


def test_a_cluster_that_loses_a_worker_matches_the_plain_run(monkeypatch):
    from concurrent.futures import ThreadPoolExecutor

    distributed = pytest.importorskip("distributed")
    plain = define()()
    os.remove("log")
    monkeypatch.setenv("PAUSE", "0.1")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster, ThreadPoolExecutor() as pool:
        running = pool.submit(define(), cluster=cluster.scheduler_address)
        wait_for(lambda: len(log()) >= 14)
        os.kill(log()[-1], getattr(signal, "SIGKILL", signal.SIGTERM))
        assert not running.done()
        assert_same(running.result(), plain)
        assert os.getpid() not in log()
        with distributed.Client(cluster) as client:
            assert np.array_equal(define()(3, cluster=client).digest, plain.digest[:3])
