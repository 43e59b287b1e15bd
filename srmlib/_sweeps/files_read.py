"""Which of the user's files a trial opens, and what they hold."""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from srmlib._sweeps.own_code import is_installed

_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)
_SYSTEM = ("/proc/", "/sys/", "/etc/", "/usr/lib/", "/usr/share/")


def _notice(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        path, _, flags = arguments
        if not isinstance(path, int):
            name = os.fsdecode(path)
            opened[name] = opened.get(name, False) or bool(flags & (os.O_WRONLY | os.O_RDWR))


@functools.cache
def _listen() -> None:
    sys.addaudithook(_notice)  # it cannot be removed, so only a checkpoint asks for it


@contextlib.contextmanager
def watching(wanted: bool) -> Iterator[dict[str, bool]]:
    """Collect the files that Python opens inside the block, each with whether it was to write."""
    if wanted:
        _listen()
    opened: dict[str, bool] = {}
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


def is_data(name: str) -> bool:
    """Whether a name is that of a file of the user's, and not of code, a cache or the system."""
    if not os.path.isfile(name) or name.endswith((".py", ".nbi", ".nbc")):
        return False
    return not is_installed(path := os.path.realpath(name)) and not path.startswith(_SYSTEM)


def content(name: str) -> str | None:
    """Return a hash of a file, or None if it cannot be read."""
    try:
        with open(name, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:16]
    except OSError:
        return None
