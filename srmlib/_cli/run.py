"""`srmlib run`: execute notebooks with papermill."""

import argparse
import contextlib
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from srmlib._cli import executed, parameters
from srmlib._cli.console import say
from srmlib._cli.ranges import whole_number
from srmlib._cli.worker import NotebookResult, NotebookTask, execute
from srmlib._support import checks as check
from srmlib._support import guard
from srmlib._support.paths import NOTEBOOKS, is_same, output_folder
from srmlib._support.processes import in_parallel, worker_count
from srmlib.designs import solve
from srmlib.rates import outage_rate
from srmlib.scenario import Scenario

MAX_JOBS = 4  # notebooks at a time; further cores go to each notebook's own workers

Values = dict[str, Any]  # one notebook's parameters, by name


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser("run", help="run notebooks and write their figures")
    parser.add_argument(
        "notebooks",
        nargs="*",
        metavar="NOTEBOOK",
        help="a notebook file or a folder; or the number of a bundled notebook, or a word of its "
        "name such as fig2 (default: all bundled notebooks)",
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
    parser.add_argument(
        "--out",
        default="results",
        metavar="DIR",
        help="the folder for the results (default: results)",
    )
    parser.set_defaults(command=_run_command)


def _run_command(options: argparse.Namespace) -> int:
    settings = dict(options.settings)
    if options.trials is not None:
        settings["trials"] = str(check.whole("--trials", options.trials))
    all_passed = run(find(options.notebooks), settings, Path(options.out))
    return 0 if all_passed else 1


def find(names: Sequence[str]) -> list[Path]:
    """Return the notebooks that the names stand for, each once. No names stand for all bundled."""
    bundled = sorted(NOTEBOOKS.glob("*.ipynb"))
    if not names:
        return bundled
    found = []
    for name in names:
        for match in _matching_notebooks(name, bundled):
            notebook = match.resolve()
            if notebook not in found:
                found.append(notebook)
    return found


def _matching_notebooks(name: str, bundled: list[Path]) -> list[Path]:
    """Return the notebooks for a file, a folder, or a word in the names of bundled notebooks."""
    path = Path(name)
    if path.is_file():
        return [path]

    in_folder = sorted(path.glob("*.ipynb"))
    if in_folder:
        return in_folder

    # The underscores allow only whole words to match, so that fig2 does not find fig20.
    word = f"_{name.removesuffix('.ipynb')}_"
    with_word = [notebook for notebook in bundled if word in f"_{notebook.stem}_"]
    if with_word:
        return with_word

    stems = ", ".join(notebook.stem for notebook in bundled)
    raise ValueError(f"no notebook matches {name!r}; the bundled ones are {stems}")


def run(notebooks: Sequence[Path], settings: dict[str, str], out: Path) -> bool:
    """Execute the notebooks into `out`, print a line for each, and return whether all passed."""
    defaults = {notebook: parameters.defaults(notebook) for notebook in notebooks}
    values = _parse_settings(settings, defaults, out)
    _check_outputs(notebooks, out)

    # Much of each notebook is serial, so several run side by side and share the cores.
    cores = worker_count(None)
    jobs = min(cores, len(notebooks), MAX_JOBS)
    _compile_in_advance(jobs)

    start = time.perf_counter()
    with tempfile.TemporaryDirectory(prefix="srmlib-", ignore_cleanup_errors=True) as scratch:
        tasks = []
        for notebook in _long_ones_first(defaults):
            task = NotebookTask(
                notebook=notebook,
                scratch=Path(scratch, notebook.name),
                copy=out.resolve() / notebook.name,
                values=values[notebook],
                workers=cores // jobs,
            )
            tasks.append(task)
        failures = _execute_all(tasks, jobs)
    seconds = time.perf_counter() - start

    say(f"{len(notebooks) - failures} ok, {failures} failed, in {seconds:.0f} s. See {out}.")
    return failures == 0


def _parse_settings(
    settings: dict[str, str], defaults: dict[Path, Values], out: Path
) -> dict[Path, Values]:
    """Return the values to set in each notebook. A notebook gets only parameters that it has."""
    known: set[str] = set()
    for own_defaults in defaults.values():
        known.update(own_defaults)
    for name in settings:
        parameters.check_known(name, known)
    if "out" in settings:
        raise ValueError("set the folder with --out, not with -p out")
    settings = settings | {"out": str(out.resolve())}

    values = {}
    for notebook, own_defaults in defaults.items():
        own_values = {}
        for name, text in settings.items():
            if name in own_defaults:
                own_values[name] = parameters.parse(name, text, own_defaults[name])
        values[notebook] = own_values
    return values


def _check_outputs(notebooks: Sequence[Path], out: Path) -> None:
    """Refuse, before any notebook runs, results that could not be written or would replace work."""
    if len({notebook.name.casefold() for notebook in notebooks}) < len(notebooks):
        raise ValueError(
            "two of the notebooks have the same name, so one result would overwrite the other; "
            "rename one, or run them with different --out folders"
        )
    if any(is_same(notebook.parent, out) for notebook in notebooks):
        raise ValueError(
            "--out must not be the notebooks' own folder, because the results would overwrite "
            "the notebooks"
        )
    output_folder(out)
    for notebook in notebooks:
        guard.check(out / notebook.name, executed.objection)
        executed.check_figures(notebook, out)


def _long_ones_first(defaults: dict[Path, Values]) -> list[Path]:
    """Put the notebooks with a Monte Carlo run first, so that short ones fill the final gaps."""
    long = []
    short = []
    for notebook, own_defaults in defaults.items():
        if "trials" in own_defaults or "draws" in own_defaults:
            long.append(notebook)
        else:
            short.append(notebook)
    return long + short


def _execute_all(tasks: list[NotebookTask], jobs: int) -> int:
    """Execute the notebooks, print each result as it arrives, and return the number of failures."""
    name_width = max(len(task.notebook.stem) for task in tasks)
    failures = 0
    with contextlib.closing(in_parallel(execute, tasks, jobs)) as results:
        for result in results:
            if result.error is not None:
                failures += 1
            say(_result_text(result, name_width))
    return failures


def _result_text(result: NotebookResult, name_width: int) -> str:
    """Return one line for a notebook, and an indented line for each of its warnings."""
    status = f"FAILED  {result.error}" if result.error else "ok"
    lines = [f"{result.name:{name_width}} {result.seconds:6.1f} s  {status}"]
    lines += [f"    {warning}" for warning in result.warnings]
    return "\n".join(lines)


def _compile_in_advance(jobs: int) -> None:
    """Fill Numba's cache, so that notebooks that run side by side do not each compile."""
    if jobs > 1:
        list(in_parallel(_call, [_compile_usual, _compile_precise], 2))
    else:
        _compile_usual()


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
