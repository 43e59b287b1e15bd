"""Dispatch to a subcommand, and turn errors into one line."""

import argparse
import io
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any

from .._design import SolveError
from .._version import __version__
from . import init, run, solve


def _say(kind: str, message: object) -> None:
    line = "".join(
        letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(message)
    )
    print(f"srmlib: {kind}: {line}", file=sys.stderr)


class _Parser(argparse.ArgumentParser):
    """Takes -8.5e1 and -10,0 for values, as no option of ours starts with a digit."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows pipe may not take Greek
    parser = _Parser(prog="srmlib", description="Secrecy rate maximization with artificial noise.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (run, solve, init):
        command.register(commands)
    options = parser.parse_args(arguments)
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_: _say("warning", message)
            return int(options.command(options))
    except (ValueError, OSError, SolveError) as error:
        _say("error", error)
        return 2
    except KeyboardInterrupt:
        print("srmlib: interrupted", file=sys.stderr)
        return 130
