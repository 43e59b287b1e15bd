"""The guard through which every file is written.

We replace a file only if we wrote it, and if it holds nothing that the user added or that the new
file lacks. Each format supplies an *objection*: a function that inspects an existing file and says
why it must be kept. Call `check` before a computation, and `write` after it.
"""

import contextlib
import os
import shutil
import tempfile
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from srmlib._support.paths import FIGURES, is_same

# Given an existing file, an objection returns None or the end of the sentence "..., which ...".
Objection = Callable[[Path], str | None]

NOT_OURS = "srmlib did not write, or which was changed afterwards"
RETRY_PAUSES = (0.05, 0.2, 1.0)  # seconds; Windows refuses while another program reads the file


class WriteError(OSError, ValueError):
    """A file cannot be written, or must not be replaced."""


class Output(NamedTuple):
    """One file to write.

    Attributes:
        path: where it goes.
        fill: writes the contents to the path that it is given.
        objection: inspects a file that is already at `path`.
        backup: where to keep that earlier file, if it is worth keeping.
    """

    path: Path
    fill: Callable[[Path], object]
    objection: Objection
    backup: Path | None = None


def holds_something(path: Path) -> bool:
    """Return whether there is a file that is not empty."""
    return os.path.isfile(path) and os.path.getsize(path) > 0


def unused_name(path: Path, label: str) -> Path:
    """Return a name such as run.label.nc, beside `path`, that no file has."""
    candidate = path.with_name(f"{path.stem}.{label}{path.suffix}")
    number = 1
    while os.path.lexists(candidate):
        number += 1
        candidate = path.with_name(f"{path.stem}.{label}-{number}{path.suffix}")
    return candidate


def probe_folder(folder: Path) -> None:
    """Create a folder, and raise OSError if no file can be written in it.

    The `tempfile` module cannot do this: on Windows it tries other names without end.
    """
    folder.mkdir(parents=True, exist_ok=True)
    probe = _scratch(folder / "probe")
    probe.open("xb").close()
    probe.unlink()


def check(path: Path, objection: Objection) -> None:
    """Raise `WriteError` if a file cannot be written at `path`, or the one there must be kept."""
    with _naming(path):
        probe_folder(path.parent)
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
        if not holds_something(path):
            return
        _with_retries(lambda: path.open("r+b").close())  # it may be read-only, or open in Excel
    reason = "is the stored reference" if is_same(path.parent, FIGURES) else objection(path)
    if reason:
        raise WriteError(
            f"this would overwrite {path}, which {reason}; move that file or choose another name"
        )


def write(outputs: Sequence[Output]) -> None:
    """Write all of the files or none of them. Each one appears whole, in one step."""
    with contextlib.ExitStack() as cleanup:
        scratches = []
        for output in outputs:
            scratch = _scratch(_target(output.path))
            cleanup.callback(_remove, scratch)
            with _naming(output.path):
                probe_folder(scratch.parent)
                output.fill(scratch)
                with scratch.open("r+b") as file:
                    os.fsync(file.fileno())
            scratches.append(scratch)
        for output in outputs:
            check(output.path, output.objection)

        with contextlib.ExitStack() as undo:
            for output, scratch in zip(outputs, scratches):
                target = _target(output.path)
                with _naming(output.path):
                    if output.backup:
                        shutil.copy2(target, output.backup)
                        undo.callback(_remove, output.backup)
                    earlier = None
                    if output is not outputs[-1] and target.exists():  # a later file may fail
                        earlier = _scratch(target)
                        cleanup.callback(_remove, earlier)
                        shutil.copy2(target, earlier)
                    _with_retries(scratch.replace, target)
                undo.callback(_restore, target, earlier)
            undo.pop_all()


@contextlib.contextmanager
def rescuing(what: str, suffix: str, fill: Callable[[Path], object]) -> Iterator[None]:
    """If the block cannot write a result, put it in a temporary folder that the error names."""
    try:
        yield
    except (OSError, ValueError) as error:
        rescued = Path(tempfile.mkdtemp(prefix="srmlib-"), f"rescued{suffix}")
        fill(rescued)
        raise WriteError(f"{error}. The {what} is kept in {rescued}") from error


@contextlib.contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Turn the operating system's error into one that names the user's file."""
    try:
        yield
    except OSError as error:
        message = f"{path} cannot be written: {error.strerror or error}"
        if isinstance(error, PermissionError) and os.path.isfile(path):
            message += " (is it read-only, or open in another program?)"
        raise WriteError(message) from None


def _with_retries(action: Callable[..., object], *arguments: Path) -> None:
    for pause in RETRY_PAUSES:
        try:
            action(*arguments)
            return
        except PermissionError:
            time.sleep(pause)
    action(*arguments)


def _target(path: Path) -> Path:
    """Return the file to replace. A symbolic link stays, and the file behind it changes."""
    return path.resolve() if os.path.islink(path) else path


def _scratch(path: Path) -> Path:
    return path.with_name(f".{path.stem[:40]}.{uuid.uuid4().hex[:8]}{path.suffix}")


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _restore(target: Path, earlier: Path | None) -> None:
    if earlier is None:
        _remove(target)
        return
    with contextlib.suppress(OSError):
        earlier.replace(target)
