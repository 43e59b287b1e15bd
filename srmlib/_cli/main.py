"""Dispatch to a subcommand, and turn errors into one line."""

import argparse
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from srmlib._cli import console, init, run, solve
from srmlib._support.version import __version__
from srmlib.scenario import SolveError


class _Parser(argparse.ArgumentParser):
    """Takes -8.5e1 and -10,0 for values, as no option of ours starts with a digit."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    console.prepare()
    parser = _Parser(prog="srmlib", description="Secrecy rate maximization with artificial noise.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (run, solve, init):
        command.register(commands)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_: console.complain("warning", message)
            return int(options.command(options))
    except (ValueError, OSError, SolveError) as error:
        console.complain("error", error)
        return 2
    except KeyboardInterrupt:
        print("srmlib: interrupted", file=sys.stderr)
        return 130
