"""Where the bundled notebooks and figures are, and how files are written."""

import contextlib
import os
import tempfile
import time
import uuid
from collections.abc import Iterator
from pathlib import Path

PathLike = str | os.PathLike[str]

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE / "_bundled" if (_PACKAGE / "_bundled").is_dir() else _PACKAGE.parent
NOTEBOOKS = _ROOT / "notebooks"
FIGURES = _ROOT / "figures"


def output_folder(out: PathLike) -> Path:
    """Create and return a folder for results, which may not be one of the bundled two."""
    folder = Path(out)
    if folder.resolve() in (FIGURES, NOTEBOOKS):
        raise ValueError(
            f"{out} holds the stored reference, so choose another folder; "
            "only `make update-figures` writes there"
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder


def check_writable(path: Path) -> None:
    """Refuse a file that could not be written, before the work that is to go into it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
        if path.is_dir():
            raise IsADirectoryError(0, "it is a folder")
    except OSError as error:
        raise ValueError(f"{path} cannot be written: {error.strerror}") from None


@contextlib.contextmanager
def atomically(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` in one step, if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.stem[:40]}.{uuid.uuid4().hex[:8]}{path.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        for pause in (0.05, 0.2, 1, 0):  # Windows refuses while another program reads the file
            try:
                scratch.replace(path)
                break
            except PermissionError:
                if not pause:
                    raise
                time.sleep(pause)
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()
