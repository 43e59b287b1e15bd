"""`srmlib init`: copy the notebooks out, to edit."""

import argparse
import functools
import os
import shutil
from pathlib import Path
from typing import Any

from srmlib._cli.console import say
from srmlib._support import guard
from srmlib._support.paths import NOTEBOOKS, output_folder


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser("init", help="copy the notebooks into a folder, to edit")
    parser.add_argument("folder", type=Path, metavar="DIR", help="files already there are kept")
    parser.set_defaults(command=_init_command)


def _init_command(options: argparse.Namespace) -> int:
    folder = output_folder(options.folder)
    copied = 0
    for notebook in sorted(NOTEBOOKS.glob("*.ipynb")):
        copy = folder / notebook.name
        if not os.path.lexists(copy):
            _copy_without_replacing(notebook, copy)
            copied += 1
        elif not copy.is_file() or copy.read_bytes() != notebook.read_bytes():
            say(f"Kept your own {copy.name}")
    say(f"Copied {copied} notebooks into {folder}. Begin with 00_start_here.ipynb.")
    return 0


def _copy_without_replacing(notebook: Path, copy: Path) -> None:
    """Copy a notebook. If a file has appeared in that place meanwhile, that file is kept."""
    fill = functools.partial(shutil.copyfile, notebook)
    guard.write([guard.Output(copy, fill, lambda _: guard.NOT_OURS)])
