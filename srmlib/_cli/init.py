"""`srmlib init`: copy the notebooks out, to edit or to hand out to a class."""

import argparse
import json
import os
import re
from pathlib import Path
from typing import Any

from srmlib._cli.console import say
from srmlib._cli.parameters import cell_source
from srmlib._support import guard
from srmlib._support.paths import NOTEBOOKS, output_folder

_ANSWER_START = "<details><summary>Answer</summary>"
_ANSWER = re.compile(rf"\s*{_ANSWER_START}.*?</details>", re.DOTALL)


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser("init", help="copy the notebooks into a folder, to edit")
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="the folder; files that are already there are kept"
    )
    parser.add_argument(
        "--no-answers", action="store_true", help="leave out the answers to the exercises"
    )
    parser.set_defaults(command=_init_command)


def _init_command(options: argparse.Namespace) -> int:
    folder = output_folder(options.folder)
    notebooks = sorted(NOTEBOOKS.glob("*.ipynb"))
    if options.no_answers:
        _refuse_copies_with_answers(folder, notebooks)

    copied = 0
    for notebook in notebooks:
        content = notebook.read_bytes()
        if options.no_answers:
            content = _without_answers(content)
        copy = folder / notebook.name
        if not os.path.lexists(copy):
            _write_without_replacing(content, copy)
            copied += 1
        elif not copy.is_file() or copy.read_bytes() != content:
            say(f"Kept your own {copy.name}")
    say(f"Copied {copied} notebooks into {folder}. Begin with 00_start_here.ipynb.")
    return 0


def _refuse_copies_with_answers(folder: Path, notebooks: list[Path]) -> None:
    """Existing files are kept, so a teacher could otherwise hand out the answers by mistake."""
    for notebook in notebooks:
        copy = folder / notebook.name
        if copy.is_file() and _ANSWER_START.encode() in copy.read_bytes():
            raise ValueError(
                f"{copy} already exists and contains answers. srmlib init never replaces a file, "
                "so choose an empty folder for --no-answers"
            )


def _without_answers(content: bytes) -> bytes:
    """Return the contents of a notebook file, with the folded answers removed."""
    notebook = json.loads(content)
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = _ANSWER.sub("", cell_source(cell))
            cell["source"] = text.splitlines(keepends=True)
    return (json.dumps(notebook, indent=1, ensure_ascii=False) + "\n").encode()


def _write_without_replacing(content: bytes, copy: Path) -> None:
    """Write a new file. If a file has appeared in that place meanwhile, that file is kept."""

    def fill(target: Path) -> None:
        target.write_bytes(content)

    guard.write([guard.Output(copy, fill, lambda _: guard.NOT_OURS)])
