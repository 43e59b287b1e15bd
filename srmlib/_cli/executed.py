"""The copy of a notebook that `srmlib run` writes: how to recognise it, and what it reports."""

import ast
import contextlib
import hashlib
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from srmlib._cli.parameters import parse_cell, read_cells, tags
from srmlib._support import guard
from srmlib._sweeps import figure_files

_ERROR_MARKER = "papermill-error-cell-tag"  # the tag of the cells that papermill adds on a failure


def _sources_hash(cells: list[dict[str, Any]]) -> str:
    sources = ["".join(cell["source"]) for cell in cells if _ERROR_MARKER not in tags(cell)]
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()[:16]


def objection(path: Path) -> str | None:
    """Say why a file must be kept, unless it is an executed copy whose cells nobody has edited."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        content = json.loads(path.read_bytes())
        metadata = content["metadata"]
        if "srmlib" in metadata:
            as_written = metadata["srmlib"]["sources"]
        elif isinstance(metadata["papermill"]["input_path"], dict):  # fac0138 kept the whole input
            as_written = _sources_hash(metadata["papermill"]["input_path"]["cells"])
        else:  # 6784ee4 kept only the input's path
            injected = [cell for cell in content["cells"] if "injected-parameters" in tags(cell)]
            content["cells"] = [cell for cell in content["cells"] if cell not in injected]
            as_written = _sources_hash(read_cells(Path(metadata["papermill"]["input_path"])))
        if _sources_hash(content["cells"]) == as_written:
            return None
    return "is not the unedited result of an earlier run"


def check_figures(notebook: Path, out: Path) -> None:
    """Refuse the files that a notebook's calls of `figures.save` could not replace."""
    for call in _calls(notebook):
        arguments = [*call.args, *(keyword.value for keyword in call.keywords)]
        goes_to_out = any(isinstance(a, ast.Name) and a.id == "out" for a in arguments)
        if ast.unparse(call.func) != "figures.save" or not call.args or not goes_to_out:
            continue
        name = call.args[0]
        if isinstance(name, ast.Constant) and re.fullmatch(r"\w+", str(name.value)):
            with_data = len(arguments) > 3
            figure_files.check(out / str(name.value), with_data, allow_checkpoint=True)


def _calls(notebook: Path) -> Iterator[ast.Call]:
    for cell in read_cells(notebook):
        if cell["cell_type"] == "code" and "figures.save" in "".join(cell["source"]):
            with contextlib.suppress(SyntaxError):  # the run will report it
                yield from (n for n in ast.walk(parse_cell(cell)) if isinstance(n, ast.Call))


def store(scratch: Path, notebook: Path, copy: Path) -> dict[str, Any]:
    """Move what papermill wrote to `copy`, with a hash of its cells, and return its contents."""
    content: dict[str, Any] = json.loads(scratch.read_bytes())
    content["metadata"]["papermill"].update(input_path=str(notebook), output_path=str(copy))
    content["metadata"]["srmlib"] = {"sources": _sources_hash(content["cells"])}
    scratch.write_text(json.dumps(content, indent=1, ensure_ascii=False) + "\n", encoding="utf-8")

    def fill(target: Path) -> None:
        shutil.copyfile(scratch, target)

    with guard.rescuing("executed notebook", ".ipynb", fill):
        guard.write([guard.Output(copy, fill, objection)])
    return content


def _stderr(cells: list[dict[str, Any]]) -> str:
    outputs = [output for cell in cells for output in cell.get("outputs", [])]
    return "\n".join("".join(o["text"]) for o in outputs if o.get("name") == "stderr")


def warnings_in(content: dict[str, Any]) -> list[str]:
    """Return the warnings in an executed notebook, which nobody may ever open."""
    return list(dict.fromkeys(re.findall(r":\d+: (\w*Warning: .*)", _stderr(content["cells"]))))


def describe_failure(failure: Any, content: dict[str, Any]) -> str:
    """Say what went wrong in which cell, from papermill's error and the executed notebook."""
    cause = f"{failure.ename}: {failure.evalue}"
    if not failure.traceback:  # IPython only prints an error in a % command
        failed = [c for c in content["cells"] if c.get("execution_count") == failure.exec_count]
        cause = f"{_stderr(failed).strip() or cause} The cell is {failure.source[:200]!r}"
    return f"{cause} (In [{failure.exec_count}])"
