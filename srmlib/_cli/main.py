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

ERROR_STATUS = 2  # the same as argparse uses for a bad command line
INTERRUPTED_STATUS = 130  # the shells' convention for Ctrl-C: 128 + SIGINT


class _Parser(argparse.ArgumentParser):
    """A parser that reads -8.5e1 and -10,0 as values, since no option starts with a digit."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    console.prepare()
    options = _make_parser().parse_args(arguments)
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = _show_warning
            return int(options.command(options))
    except (ValueError, OSError, SolveError) as error:
        console.print_problem("error", error)
        return ERROR_STATUS
    except KeyboardInterrupt:
        print("srmlib: interrupted", file=sys.stderr)
        return INTERRUPTED_STATUS


def _make_parser() -> argparse.ArgumentParser:
    """Return the parser. Each subcommand sets the option `command` to the function that runs it."""
    parser = _Parser(prog="srmlib", description="Secrecy rate maximization with artificial noise.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    run.register(commands)
    solve.register(commands)
    init.register(commands)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Print a warning without the file and the line that Python would add."""
    console.print_problem("warning", message)
