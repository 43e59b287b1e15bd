"""Which of the user's files a trial opens, and a hash of their contents."""

import contextlib
import functools
import hashlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

from srmlib._sweeps.own_code import is_installed

HASH_LENGTH = 16  # hexadecimal digits; checkpoints store the hashes, so this must not change

_SYSTEM_FOLDERS = ("/proc/", "/sys/", "/etc/", "/usr/lib/", "/usr/share/")
_CODE_SUFFIXES = (".py", ".nbi", ".nbc")  # Python's source files, and Numba's cache

# Inside `watching`, this is the dict that collects the files.
_opened: ContextVar[dict[str, bool] | None] = ContextVar("opened", default=None)


@contextlib.contextmanager
def watching(wanted: bool) -> Iterator[dict[str, bool]]:
    """Collect the files that Python opens inside the block. True marks a file that is written."""
    if wanted:
        _install_audit_hook()
    opened: dict[str, bool] = {}
    token = _opened.set(opened)
    try:
        yield opened
    finally:
        _opened.reset(token)


def is_data(name: str) -> bool:
    """Return whether a file is the user's data, and not code, a cache or part of the system."""
    if not os.path.isfile(name) or name.endswith(_CODE_SUFFIXES):
        return False
    path = os.path.realpath(name)
    return not is_installed(path) and not path.startswith(_SYSTEM_FOLDERS)


def content_hash(name: str) -> str | None:
    """Return a hash of a file, or None if the file cannot be read."""
    try:
        with open(name, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:HASH_LENGTH]
    except OSError:
        return None


@functools.cache
def _install_audit_hook() -> None:
    """Install the hook once. Python cannot remove it again, so only a checkpoint asks for it."""
    sys.addaudithook(_record_opened_file)


def _record_opened_file(event: str, arguments: tuple[Any, ...]) -> None:
    """Python calls this hook for every audit event, of which opening a file is one."""
    if event != "open":
        return
    opened = _opened.get()
    if opened is None:
        return
    path, _mode, flags = arguments
    if isinstance(path, int):  # a file descriptor, which has no name
        return

    name = os.fsdecode(path)
    if flags & (os.O_WRONLY | os.O_RDWR):
        opened[name] = True
    else:
        opened.setdefault(name, False)
