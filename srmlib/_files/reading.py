"""Reading a channel file of any kind. Its first bytes tell the kind; its name does not."""

from pathlib import Path
from typing import Any, BinaryIO

from .. import _checks as check
from .._paths import PathLike
from . import numpy_files, text
from .limits import MOST_FILE_BYTES, MOST_TEXT_BYTES, FileError

RE_IM = ("pairs", "halves", "none")


def read_channels(path: PathLike, re_im: str | None = None) -> dict[str, Any]:
    """Return the variables of a MATLAB, NumPy or text file, by name.

    Arrays keep their shapes and hold doubles. A cell array becomes a list, and a struct a dict.
    A file with no names in it gives one variable, named like the file without its extension.

    Args:
        path: the file.
        re_im: for text with real and imaginary parts in separate columns: "pairs" for re, im, re,
            im, …; "halves" for all real parts first; "none" if the matrix really is real.

    Raises:
        ValueError: if the file is damaged, ambiguous, pickled or too large.
    """
    return read_with_kind(Path(path), re_im)[1]


def read_with_kind(path: Path, re_im: str | None) -> tuple[str, dict[str, Any]]:
    """Return "MATLAB", "NumPy" or "text", and the variables."""
    if re_im is not None:
        check.option("re_im", re_im, RE_IM)
    size = path.absolute().stat().st_size  # so that an error says where it looked
    if not path.is_file():
        raise ValueError(f"{path} is not a plain file")
    with path.open("rb") as file:
        try:
            return _read(file, size, path.stem, re_im)
        except FileError as error:
            raise ValueError(f"{path} {error}") from None
        except Exception as error:  # each library has many ways to fail on a bad file
            raise ValueError(f"{path} is cut short or damaged") from error


def _read(file: BinaryIO, size: int, name: str, re_im: str | None) -> tuple[str, dict[str, Any]]:
    if size > MOST_FILE_BYTES:
        raise FileError("is larger than the limit of 1 GiB; save the channels in a smaller file")
    head = file.read(128)
    file.seek(0)
    if head[124:] in (b"\0\2IM", b"\2\0MI"):
        from . import matlab_v73

        return "MATLAB", matlab_v73.read(file)
    if head[124:] in (b"\0\1IM", b"\1\0MI"):
        from . import matlab_v5

        return "MATLAB", matlab_v5.read(file)
    if head.startswith(b"\x93NUMPY"):
        return "NumPy", {name: numpy_files.read_npy(file)}
    if head.startswith(b"PK\3\4"):
        return "NumPy", numpy_files.read_npz(file)
    if head[:1] == b"\x80" and head[1:2] in (b"\2", b"\3", b"\4", b"\5"):
        raise FileError(numpy_files.NO_PICKLE)
    if head.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")):
        raise FileError("is cut short or damaged")
    if size > MOST_TEXT_BYTES:
        raise FileError("is not a MATLAB or NumPy file, and is over the limit of 16 MiB for text")
    return "text", text.read(file.read(), name, re_im)
