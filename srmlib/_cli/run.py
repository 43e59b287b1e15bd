"""`srmlib run`: execute notebooks with papermill."""

import argparse
import contextlib
import logging
import os
import re
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from srmlib._cli import executed, parameters
from srmlib._cli.console import say
from srmlib._cli.ranges import whole_number
from srmlib._support import checks as check
from srmlib._support import guard
from srmlib._support.paths import NOTEBOOKS, is_same, output_folder
from srmlib._support.processes import in_parallel, thread_limits, worker_count
from srmlib.designs import solve
from srmlib.rates import outage_rate
from srmlib.scenario import Scenario

INLINE = "module://matplotlib_inline.backend_inline"  # which puts the pictures in the notebook


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser("run", help="run notebooks and write their figures")
    parser.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a file, a folder, or the number or a word of a bundled notebook's name, such as "
        "fig2 (default: all bundled notebooks)",
    )
    parser.add_argument(
        "--trials", type=whole_number, metavar="N", help="the number of Monte Carlo trials"
    )
    parser.add_argument(
        "-p",
        nargs=2,
        action="append",
        default=[],
        dest="settings",
        metavar=("NAME", "VALUE"),
        help="set a parameter in each notebook that has it; write a list as 0,10,20 or 0:5:30",
    )
    parser.add_argument("--out", default="results", metavar="DIR", help="default: results")
    parser.set_defaults(command=_command)


def _command(options: argparse.Namespace) -> int:
    settings = dict(options.settings)
    if options.trials is not None:
        settings["trials"] = str(check.whole("--trials", options.trials))
    return 0 if run(find(options.notebooks), settings, Path(options.out)) else 1


def find(names: Sequence[str]) -> list[Path]:
    """Return the notebooks that the names stand for, or all the bundled ones."""
    bundled = sorted(NOTEBOOKS.glob("*.ipynb"))
    found = []
    for name in names:
        path = Path(name)
        word = f"_{name.removesuffix('.ipynb')}_"
        matches = [path] if path.is_file() else sorted(path.glob("*.ipynb"))
        matches = matches or [n for n in bundled if word in f"_{n.stem}_"]
        if not matches:
            stems = ", ".join(n.stem for n in bundled)
            raise ValueError(f"no notebook matches {name!r}; the bundled ones are {stems}")
        found += [match.resolve() for match in matches]
    return list(dict.fromkeys(found)) or bundled


def run(notebooks: Sequence[Path], settings: dict[str, str], out: Path) -> bool:
    """Execute the notebooks into `out`, print a line for each, and return whether all passed."""
    defaults = {notebook: parameters.defaults(notebook) for notebook in notebooks}
    for name in settings:
        parameters.check_known(name, {known for names in defaults.values() for known in names})
    if "out" in settings:
        raise ValueError("set the folder with --out, not with -p out")
    settings = settings | {"out": str(out.resolve())}
    values = {
        notebook: {n: parameters.parse(n, text, own[n]) for n, text in settings.items() if n in own}
        for notebook, own in defaults.items()
    }
    _check_outputs(notebooks, out)

    # Notebooks run side by side and share out the cores, since much of each is serial. Those
    # with a Monte Carlo run go first, so that the short ones fill the gaps at the end.
    cores = worker_count(None)
    jobs = min(cores, len(notebooks), 4)
    notebooks = sorted(notebooks, key=lambda n: not {"trials", "draws"} & defaults[n].keys())
    if jobs > 1:  # or else each notebook would compile for itself
        list(in_parallel(_call, [_compile_usual, _compile_precise], 2))
    else:
        _compile_usual()
    start, failures = time.perf_counter(), 0
    width = max(len(notebook.stem) for notebook in notebooks)
    with tempfile.TemporaryDirectory(prefix="srmlib-", ignore_cleanup_errors=True) as scratch:
        tasks = [
            _Task(n, Path(scratch, n.name), out.resolve() / n.name, values[n], cores // jobs)
            for n in notebooks
        ]
        with contextlib.closing(in_parallel(_execute, tasks, jobs)) as results:
            for name, seconds, error, cautions in results:
                failures += error is not None
                outcome = f"FAILED  {error}" if error else "ok"
                say("\n    ".join([f"{name:{width}} {seconds:6.1f} s  {outcome}", *cautions]))
    seconds = time.perf_counter() - start
    say(f"{len(notebooks) - failures} ok, {failures} failed, in {seconds:.0f} s. See {out}.")
    return not failures


def _check_outputs(notebooks: Sequence[Path], out: Path) -> None:
    """Refuse, before any notebook runs, results that could not be written or would replace work."""
    if len({notebook.name.casefold() for notebook in notebooks}) < len(notebooks):
        raise ValueError("two of the notebooks have the same name, so their results would collide")
    if any(is_same(notebook.parent, out) for notebook in notebooks):
        raise ValueError("--out must not be the notebooks' own folder, which would overwrite them")
    output_folder(out)
    for notebook in notebooks:
        guard.check(out / notebook.name, executed.objection)
        executed.check_figures(notebook, out)


def _call(function: Callable[[], None]) -> None:
    function()


def _compile_usual() -> None:
    """Put the solver and the outage simulation into Numba's cache."""
    scenario = Scenario([1, 0], [[0, 1]], 1)
    outage_rate(scenario, solve(scenario), samples=100)


def _compile_precise() -> None:
    """Put the 32-digit solver into Numba's cache."""
    from srmlib._engine.primal.solver import compile_precise

    compile_precise(Scenario([1, 0], [[0, 1]], 1))


class _Task(NamedTuple):
    notebook: Path
    scratch: Path
    copy: Path
    values: dict[str, Any]
    workers: int


def _execute(task: _Task) -> tuple[str, float, str | None, list[str]]:
    """Execute one notebook in a worker. Return its name, its time, any error and its warnings."""
    import papermill
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager

    class ThisPython(AsyncKernelManager):
        """Starts the Python that we run in, whatever is installed as the python3 kernel."""

        def __init__(self, **options: Any) -> None:
            super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    logging.getLogger("papermill").setLevel(logging.ERROR)
    os.environ.update(SRMLIB_PROGRESS="0", SRMLIB_WORKERS=str(task.workers), MPLBACKEND=INLINE)
    os.environ.update(thread_limits(task.workers))
    start = time.perf_counter()
    failure = None
    try:
        papermill.execute_notebook(
            parameters.inject(task.notebook, task.values),
            str(task.scratch).replace("{", "{{").replace("}", "}}"),  # papermill formats it
            kernel_name="python3",
            language="python",
            kernel_manager_class=ThisPython,
            cwd=None if task.notebook.parent == NOTEBOOKS else task.notebook.parent,
            progress_bar=False,
            request_save_on_cell_execute=False,
            extra_arguments=["--IPKernelApp.log_level=CRITICAL", "--HistoryManager.enabled=False"],
        )
    except Exception as raised:  # a cell that failed, or a kernel that died; the others go on
        failure = raised
    seconds = time.perf_counter() - start

    error = failure and f"{type(failure).__name__}: {failure}"
    cautions = []
    if task.scratch.exists():
        try:
            content = executed.store(task.scratch, task.notebook, task.copy)
        except guard.WriteError as refusal:
            return task.notebook.stem, seconds, str(refusal), []
        cautions = executed.warnings_in(content)
        if isinstance(failure, papermill.PapermillExecutionError):
            error = executed.describe_failure(failure, content)
    return task.notebook.stem, seconds, re.sub(r"\s+", " ", error) if error else None, cautions
