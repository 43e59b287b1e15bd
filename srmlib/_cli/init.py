"""`srmlib init`: copy the notebooks out, to edit."""

import argparse
from pathlib import Path
from typing import Any

from .._paths import NOTEBOOKS, atomically, output_folder


def register(commands: Any) -> None:
    """Add the subcommand to the parser."""
    parser = commands.add_parser("init", help="copy the notebooks into a folder, to edit")
    parser.add_argument("folder", type=Path, metavar="DIR", help="files already there are kept")
    parser.set_defaults(command=_command)


def _command(options: argparse.Namespace) -> int:
    folder, copied = output_folder(options.folder), 0
    for notebook in sorted(NOTEBOOKS.glob("*.ipynb")):
        copy, content = folder / notebook.name, notebook.read_bytes()
        if not copy.exists() and not copy.is_symlink():
            with atomically(copy) as scratch:
                scratch.write_bytes(content)
            copied += 1
        elif not copy.is_file() or copy.read_bytes() != content:
            print(f"Kept your own {copy.name}")
    print(f"Copied {copied} notebooks into {folder}. Begin with 00_start_here.ipynb.")
    return 0
