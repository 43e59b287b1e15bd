"""Conditions on Windows, macOS and Colab, simulated."""

import os
import re
import subprocess
import sys
import time

import cvxpy as cp
import numpy as np
import pytest
from helpers import ROOT, random_scenario

import srmlib as srm
from srmlib._engine.cvx import backend
from srmlib._support import processes


def python(code, folder, **environment):
    (folder / "script.py").write_text(code, encoding="utf-8")
    command = [sys.executable, "script.py"]
    result = subprocess.run(command, cwd=folder, env=os.environ | environment, capture_output=True)
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_homebrew_names_its_standard_library_through_a_link(tmp_path):
    code = """
import os, sysconfig
os.symlink(sysconfig.get_path("stdlib"), link := os.path.abspath("opt"))
get_path = sysconfig.get_path
sysconfig.get_path = lambda name, *a, **k: link if name == "stdlib" else get_path(name, *a, **k)
import srmlib as srm

def rates(u):
    return {"a": [u + os.path.exists("offset.txt")]}

for options in ({"workers": 2}, {"workers": 1, "checkpoint": "run.nc"}):
    print(srm.sweep(lambda rng: rng.random(), rates, [0], trials=20, **options).trials)
"""
    assert python(code, tmp_path).stdout.split() == [b"20", b"20"]


def test_ctrl_c_is_seen_by_a_wait_that_only_returns_to_python_on_its_timeout(monkeypatch):
    """On Windows, the interrupt is raised when the wait returns."""
    wait = processes.wait

    def as_on_windows(futures, timeout=None, **options):
        finished, _ = wait(futures, timeout, **options)
        raise KeyboardInterrupt(timeout, finished)

    monkeypatch.setattr(processes, "wait", as_on_windows)
    with pytest.raises(KeyboardInterrupt) as caught:
        list(processes.in_parallel(time.sleep, [40], 1))
    timeout, finished = caught.value.args
    assert timeout <= 1
    assert not finished


READ_ONLY = """
import io, pathlib, tempfile

def never_ends(*arguments, **options):
    raise SystemExit("on Windows, tempfile would retry here without end")

def read_only(path, mode="r", *rest, open=pathlib.Path.open, **options):
    if mode != "rb" and mode != "r":
        raise PermissionError(13, "Access is denied")
    return open(path, mode, *rest, **options)

tempfile.TemporaryFile, pathlib.Path.open = never_ends, read_only
"""


def test_a_folder_that_cannot_be_written_is_an_error_at_once(tmp_path):
    code = """
import srmlib as srm
try:
    srm.sweep([1], lambda _: 1 / 0, [0], checkpoint="run.nc")
except ValueError as error:
    print(error)
"""
    assert (
        b"run.nc cannot be written: Access is denied" in python(READ_ONLY + code, tmp_path).stdout
    )


def test_the_compiler_does_without_a_cache_that_is_read_only(tmp_path):
    code = """
from srmlib._engine.compiled.jit import entry

def double(x):
    return 2 * x

print(entry(double, "a test")(21))
"""
    assert python(READ_ONLY + code, tmp_path).stdout.strip() == b"42"


def test_no_command_in_the_manual_has_single_quotes():
    """cmd.exe passes them on."""
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    for page in pages:
        assert not re.search(r"(--[a-z-]+|-p \w+) '", page.read_text("utf-8")), page.name


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_console_without_greek_gets_plain_text(encoding, tmp_path):
    np.savez(tmp_path / "c.npz", h=[1, 0], G=[0, 1])
    code = """
from srmlib._cli.main import main
main("solve c.npz --power-db 0,10 --out d.mat".split())
main("solve c.npz --power-db 0 --eve G[0]".split())
main("solve --help".split())
"""
    result = python(code, tmp_path, PYTHONIOENCODING=encoding)
    assert b"y = h^H x" in result.stdout
    assert b"\\" not in result.stdout + result.stderr


def test_progress_in_a_file_is_a_few_lines(tmp_path):
    code = """
import time, srmlib as srm
from srmlib._support import progress

progress.SILENT_SECONDS = progress.SILENT_SECONDS_IN_A_FILE = 0.01
srm.sweep(range(400), lambda i: {"a": [time.sleep(0.002) or i]}, [0], workers=1)
with progress.solving(True):
    for _ in range(100):
        time.sleep(0.002)
        progress.tick()
"""
    remarks = python(code, tmp_path, SRMLIB_PROGRESS="1").stderr.decode()
    assert "400 of 400 trials" in remarks
    assert "solving" in remarks
    assert len(remarks.splitlines()) <= 10


@pytest.fixture
def mosek():
    def forget():
        backend._mosek_failure.cache_clear()
        backend._warn_that_clarabel_takes_over.cache_clear()

    forget()
    yield pytest.importorskip("mosek")
    forget()


def test_an_invalid_licence_gives_moseks_own_reason(mosek, tmp_path):
    (tmp_path / "mosek.lic").write_text("this is no licence")
    code = """
import srmlib as srm
from srmlib import models
print(models.choose_solver())
try:
    models.choose_solver("MOSEK")
except srm.SolveError as error:
    print(error)
"""
    result = python(code, tmp_path, MOSEKLM_LICENSE_FILE=str(tmp_path / "mosek.lic"))
    assert result.stdout.startswith(b"CLARABEL")
    assert b"Invalid license file syntax" in result.stdout
    assert b"Invalid license file syntax" in result.stderr


@pytest.mark.parametrize("subject_to", [None, lambda W, Sigma: [cp.real(Sigma[0, 0]) <= 0.1]])
def test_a_licence_that_is_lost_during_a_run(subject_to, mosek, monkeypatch):
    solve, calls = cp.Problem.solve, []

    def lost_after_three_calls(problem, solver, mosek_params=None, **settings):
        calls.append(solver)
        if solver == "MOSEK" and len(calls) > 3:
            raise mosek.Error(mosek.rescode.err_license_server, "The server is not responding.")
        return solve(problem, solver="CLARABEL", **settings)

    scenario, options = random_scenario(0), {"subject_to": subject_to, "method": "line-search"}
    right = srm.solve(scenario, solver="CLARABEL", **options).rate
    if subject_to:
        options["method"] = "fast"  # so that the licence is lost in the constrained search
    monkeypatch.setattr(cp.Problem, "solve", lost_after_three_calls)
    backend._mosek_failure.cache_clear()
    with pytest.warns(UserWarning, match="Clarabel takes over.*not responding"):
        assert srm.solve(scenario, **options).rate == pytest.approx(right, abs=1e-4)
    calls.clear()
    with pytest.raises(srm.SolveError, match="not responding"):
        srm.solve(scenario, solver="MOSEK", **options)


@pytest.mark.parametrize(
    ("version", "platform", "works"),
    [
        ((3, 10), "linux-x86_64", False),
        ((3, 11), "win-amd64", True),
        ((3, 14), "macosx-14.0-arm64", True),
        ((3, 15), "linux-x86_64", False),
        ((3, 13), "win-arm64", False),
    ],
)
def test_make_says_which_versions_of_python_work(version, platform, works):
    code = (
        f"import sys, sysconfig; sys.version_info = {version}; "
        f"sysconfig.get_platform = lambda: {platform!r}; exec(open('.ci/check_python.py').read())"
    )
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert (result.returncode == 0) == works
    assert works or "3.11 to 3.14" in result.stderr
    assert "3.11 to 3.14" in (ROOT / "README.md").read_text("utf-8")
