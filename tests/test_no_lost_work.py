"""The guard on every file that we write."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest
from helpers import ROOT, random_scenario
from scipy.io import loadmat, netcdf_file, savemat
from test_run import notebook

import srmlib as srm
from srmlib import figures, plots
from srmlib._cli.main import main

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # where results are rescued
    monkeypatch.setattr("srmlib._support.guard.RETRY_PAUSES", (0,))
    yield
    plt.close("all")


def run(trials, **options):
    return srm.sweep(
        lambda rng: rng.random(), lambda u: {"a": [u]}, [0], trials=trials, workers=1, **options
    )


def save(data):
    figures.save("mine", plots.curves(data, "x"), data, ".")


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def test_a_quick_look_leaves_the_checkpoint_whole_and_able_to_resume():
    save(run(200, checkpoint="mine.nc"))
    quick = run(20, checkpoint="mine.nc")
    for write in (save, lambda data: srm.save_sweep(data, "mine.nc")):
        with pytest.warns(UserWarning, match="left as it is.*200 trials"):
            write(quick)
    assert srm.load_sweep("mine.nc").trials == 200
    save(run(300, checkpoint="mine.nc"))
    assert run(301, checkpoint="mine.nc").trials == 301


def test_another_sweep_never_replaces_a_checkpoint_and_is_rescued(tmp_path):
    run(10, checkpoint="mine.nc")
    before = contents()
    with pytest.raises(ValueError, match=r"mine\.nc, which is a checkpoint.*kept in"):
        save(run(20, seed=1))
    assert contents() == before
    assert srm.load_sweep(next(tmp_path.glob("*/rescued.nc"))).trials == 20


def test_a_figure_is_replaced_but_a_longer_run_is_kept():
    save(run(10))
    save(run(30, seed=1))
    with pytest.warns(UserWarning, match=r"kept as mine\.30-trials\.nc"):
        save(run(5, seed=2))
    assert [srm.load_sweep(name).trials for name in ("mine.nc", "mine.30-trials.nc")] == [5, 30]


def add_variable(path):
    with netcdf_file(path, "a") as file:
        file.createVariable("mine", "d", ("x",))[:] = 1


def append(text):
    return lambda path: Path(path).write_bytes(Path(path).read_bytes() + text)


@pytest.mark.parametrize(
    ("name", "edit"),
    [
        ("mine.csv", append(b"1,2,3\n")),
        ("mine.png", plt.savefig),
        ("mine.pdf", plt.savefig),
        ("mine.pdf", append(b"a comment\n%%EOF\n")),
        ("mine.nc", add_variable),
        ("mine.nc", lambda path: Path(path).write_text("my notes")),
    ],
)
def test_an_edited_file_of_a_figure_is_kept_with_all_the_others(name, edit):
    save(run(3))
    edit(name)
    before = contents()
    with pytest.raises(ValueError, match=f"would overwrite {name}"):
        save(run(4, seed=1))
    assert contents() == before


def test_what_the_last_release_wrote_is_recognised_as_ours():
    shutil.copytree(ROOT / "tests/released/fac0138", ".", dirs_exist_ok=True)
    data = run(6)
    figures.save("figure", plots.curves(data, "x"), data, ".")
    srm.save_design(srm.solve(random_scenario(0)), "design.mat")
    assert srm.load_sweep("figure.nc").trials == 6
    assert loadmat("design.mat")["w"].shape == (4, 1)


def test_a_picture_that_cannot_be_drawn_does_not_cost_the_data():
    data = run(3)
    figure = plots.curves(data, "x")
    figure.axes[0].set_xlabel(r"$\unknown$")
    with pytest.raises(ValueError, match="unknown"):
        figures.save("mine", figure, data, ".")
    assert srm.load_sweep("mine.nc").trials == 3


@pytest.mark.parametrize("locked", ["mine.csv", "mine.pdf", "mine.nc"])
def test_a_file_that_is_open_on_windows_is_named_and_nothing_is_mixed(locked, monkeypatch):
    save(run(3))
    before, replace = contents(), Path.replace

    def as_on_windows(path, target):
        if Path(target).name == locked:
            raise PermissionError(13, "Access is denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(OSError, match=f"{locked} cannot be written.*another program.*kept in"):
        save(run(4, seed=1))
    assert contents() == before


def test_a_design_replaces_only_a_design_that_holds_no_more():
    design = srm.solve(random_scenario(0))
    Path("a.npz").touch()  # as from tempfile.mkstemp
    srm.save_design(design, "a.npz")
    srm.save_design(design, "a.npz", mine=1)
    shutil.copy(ROOT / "tests/released/fac0138/designs.mat", "many.mat")
    savemat("b.mat", {"w": 1})
    before = contents()
    with pytest.raises(ValueError, match=r"a\.npz, which also holds mine.*design is kept in"):
        srm.save_design(design, "a.npz")
    with pytest.raises(ValueError, match="designs of 2 draws"):
        srm.save_design(design, "many.mat", power=1, measure="")
    with pytest.raises(ValueError, match="not an earlier design"):
        srm.save_design(design, "b.mat")
    with pytest.raises(ValueError, match="not a sweep"):
        srm.save_sweep(run(2), "b.mat")
    assert contents() == before


def channels():
    scenario = random_scenario(0, 4, [2])
    variables = {"h": scenario.h[:, None], "G": scenario.G[0]}
    savemat("work.mat", variables)
    return variables


def test_out_keeps_a_workspace_that_once_loaded_a_design(capsys):
    variables = channels()
    assert main(["solve", "work.mat", "--power-db", "15", "--out", "design.mat"]) == 0
    savemat("work.mat", variables | srm.read_channels("design.mat"))
    before = contents()
    capsys.readouterr()
    assert main(["solve", "work.mat", "--power-db", "20", "--out", "work.mat"]) == 2
    printed = capsys.readouterr()
    assert (printed.out, "also holds h, G" in printed.err, contents()) == ("", True, before)


@pytest.mark.parametrize("options", ["15 --out d.mat", "0,15 --out d.mat"])
def test_a_closed_pipe_loses_no_file(options):
    channels()
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "srmlib", "solve", "work.mat", "--power-db", *options.split()]
    result = subprocess.run(command, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (0, b"")
    assert "w" in loadmat("d.mat")


def edit(path):
    content = nbformat.read(path, 4)
    content.cells.append(nbformat.v4.new_markdown_cell("my week of work"))
    nbformat.write(content, path)


def test_run_keeps_an_edited_copy_of_a_bundled_notebook(capsys):
    main(["init", "."])
    edit("02_sec2_model.ipynb")
    before = contents()
    assert main(["run", "02", "--out", "."]) == 2
    assert "would overwrite 02_sec2_model.ipynb" in capsys.readouterr().err
    assert contents() == before


def test_run_replaces_its_own_result_until_that_is_edited():
    assert main(["run", notebook("a.ipynb", "1 / 0")]) == 1
    assert main(["run", notebook("a.ipynb", "1")]) == 0
    executed = json.loads(Path("results/a.ipynb").read_bytes())
    assert executed["metadata"]["papermill"]["input_path"] == str(Path("a.ipynb").resolve())
    nbformat.validate(executed)
    edit("results/a.ipynb")
    assert main(["run", "a.ipynb"]) == 2


def test_run_recognises_a_result_of_the_last_release():
    from srmlib._cli import executed

    content = nbformat.read(notebook("a.ipynb", "1"), 4)
    content.metadata.papermill = {"input_path": nbformat.read("a.ipynb", 4)}
    nbformat.write(content, "result.ipynb")
    assert executed.objection(Path("result.ipynb")) is None
    edit("result.ipynb")
    assert executed.objection(Path("result.ipynb"))


def test_run_stops_before_a_figure_that_it_could_not_save(capsys):
    Path("results").mkdir()
    Path("results/fig2.csv").write_text("my own table")
    assert main(["run", "fig2"]) == 2
    assert "fig2.csv" in capsys.readouterr().err


def test_another_spelling_of_the_reference_folder_is_refused(monkeypatch):
    samefile = Path.samefile

    def ignoring_case(path, other):
        return samefile(Path(str(path).replace("Figures", "figures")), other)

    Path("figures").mkdir()
    monkeypatch.setattr("srmlib._support.paths.FIGURES", Path("figures").resolve())
    monkeypatch.setattr(Path, "samefile", ignoring_case)
    with pytest.raises(ValueError, match="make update-figures"):
        figures.save("fig2", plots.axes("x", "y")[0], out="Figures")


def test_a_stored_sweep_cannot_be_overwritten(tmp_path, monkeypatch):
    srm.save_sweep(run(2), "fig2.nc")
    monkeypatch.setattr("srmlib._support.guard.FIGURES", Path.cwd())
    with pytest.raises(ValueError, match="stored reference"):
        srm.save_sweep(run(3), "fig2.nc")


@pytest.mark.parametrize(("trials", "x"), [(1, [0]), (3, [0, 5])])
def test_a_mat_name_gives_a_matlab_file(trials, x):
    def rates(u):
        return {"σ = 1, “a” ": [u] * len(x), "b": [np.ma.masked] * len(x)}

    options = {"trials": trials, "workers": 1, "x_name": "P (дБ)", "parameters": {"K": [1, 3]}}
    data = srm.sweep(lambda rng: rng.random(), rates, x, checkpoint="check.mat", **options)
    srm.save_sweep(data, "run.MAT")
    saved = loadmat("run.MAT")
    assert saved["rate"].shape == (len(x), 2, trials)
    assert np.array_equal(saved["rate"].mean(2), saved["rate_mean"], equal_nan=True)
    assert saved["x"].ravel().tolist() == x
    assert [name.item() for name in saved["curve"][0]] == list(data.rates)
    for name in ("run.MAT", "check.mat"):
        np.testing.assert_equal(vars(srm.load_sweep(name)), vars(data))
    options["trials"] += 1
    assert srm.sweep(lambda rng: rng.random(), rates, x, checkpoint="check.mat", **options).trials
