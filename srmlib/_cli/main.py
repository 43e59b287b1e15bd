"""Dispatch to a subcommand, and turn errors into one line."""

import argparse
import io
import sys
from collections.abc import Sequence

from .._design import SolveError
from .._version import __version__
from . import run


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a Windows pipe may not take Greek
    parser = argparse.ArgumentParser(
        prog="srmlib", description="Secrecy rate maximization with artificial noise."
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (run,):
        command.register(commands)
    options = parser.parse_args(arguments)
    try:
        return int(options.command(options))
    except (ValueError, OSError, SolveError) as error:
        print(f"srmlib: error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("srmlib: interrupted", file=sys.stderr)
        return 130
