"""Reading a channel file of any kind. Its first bytes tell the kind; its name does not."""

import gzip
import io
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from srmlib._files import matlab_v4, numpy_files, octave, text
from srmlib._files.limits import (
    MAX_FILE_BYTES,
    MAX_GZIP_BYTES,
    MAX_OCTAVE_BYTES,
    MAX_TEXT_BYTES,
    FileError,
)
from srmlib._support import checks as check
from srmlib._support.paths import PathLike

RE_IM = ("pairs", "halves", "none")
_HDF5 = b"\x89HDF\r\n\x1a\n"
_SAVE = "load it where it was made, and there run save('channels.mat', 'h', 'G', '-v7') or np.savez"
_NOT_READ = {
    (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"): numpy_files.NO_PICKLE,
    (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"): "is cut short or damaged",
    (
        b"CDF\1",
        b"CDF\2",
        b"CDF\5",
    ): f"is netCDF, which only load_sweep reads; for channels, {_SAVE}",
    (b"\xd0\xcf\x11\xe0",): "is an Excel workbook; save the table as CSV",
    (b"PAR1", b"ARROW1"): f"is a Parquet or Arrow table, which we do not read; {_SAVE}",
    (
        b"BZh9",
        b"\xfd7zXZ",
        b"7z\xbc\xaf",
        b"Rar!",
        b"\x28\xb5\x2f\xfd",
    ): "is an archive; unpack it first",
}


class Contents(NamedTuple):
    """What a file holds.

    Attributes:
        kind: "MATLAB", "NumPy" or "text". The first two say in which order the axes run.
        variables: by name.
        receivers: for each table in text, whose channel each entry is (see `headers.receivers`).
    """

    kind: str
    variables: dict[str, Any]
    receivers: dict[str, Any] | None = None


def read_channels(path: PathLike, re_im: str | None = None) -> dict[str, Any]:
    """Return the variables of a MATLAB, Octave, NumPy, HDF5 or text file, by name.

    Arrays keep their shapes and hold doubles. A cell array becomes a list, and a struct a dict.
    A file with no names in it gives one variable, named like the file without its extension.

    Args:
        path: the file.
        re_im: for text with real and imaginary parts in separate columns: "pairs" for re, im, re,
            im, …; "halves" for all real parts first; "none" if the matrix really is real.

    Raises:
        ValueError: if the file is damaged, ambiguous, pickled or too large.
    """
    variables = read_with_kind(Path(path), re_im).variables
    return {name: _plain(value) for name, value in variables.items()}


def _plain(value: Any) -> Any:
    """Return cell arrays as plain lists: NumPy and SciPy would take their `shape` for their own."""
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    return list(map(_plain, value)) if isinstance(value, list) else value


def read_with_kind(path: Path, re_im: str | None, join: bool = True) -> Contents:
    """Return what a file holds.

    Without `join`, real and imaginary columns are checked against a header but left apart.
    """
    if re_im is not None:
        check.option("re_im", re_im, RE_IM)
    size = path.absolute().stat().st_size  # so that an error says where it looked
    if not path.is_file():
        raise ValueError(f"{path} is not a plain file")
    with path.open("rb") as file, np.errstate(all="ignore"):
        try:
            contents = Contents(*_read(file, size, path.stem, re_im, join))
            if contents.kind != "text" or not join:
                return contents
            return Contents("text", *(join_parts(part, re_im) for part in contents[1:]))
        except FileError as error:
            raise ValueError(f"{path} {error}") from None
        except Exception as error:  # each library has many ways to fail on a bad file
            raise ValueError(
                f"{path} is cut short or damaged, or holds a variable that we cannot decode; if it "
                f"is whole, {_SAVE}"
            ) from error


def join_parts(value: Any, re_im: str | None) -> Any:
    """Return each real matrix in a value as the complex one that `re_im` says it is."""
    if isinstance(value, dict):
        return {name: join_parts(item, re_im) for name, item in value.items()}
    if isinstance(value, list):
        return [join_parts(item, re_im) for item in value]
    if re_im in (None, "none") or getattr(value, "ndim", 0) < 2 or np.iscomplexobj(value):
        return value
    if value.shape[1] % 2:
        raise FileError(f"has {value.shape[1]} columns, but re_im={re_im!r} needs an even number")
    real, imaginary = (value[:, ::2], value[:, 1::2]) if re_im == "pairs" else np.hsplit(value, 2)
    return real + 1j * imaginary


def _read(file: BinaryIO, size: int, name: str, re_im: str | None, join: bool) -> tuple[Any, ...]:
    """Return the fields of `Contents`."""
    if size > MAX_FILE_BYTES:
        raise FileError("is larger than the limit of 1 GiB; save the channels in a smaller file")
    head = file.read(4096)
    file.seek(0)
    if head.startswith(b"\x1f\x8b"):
        raw = gzip.GzipFile(fileobj=file).read(MAX_GZIP_BYTES + 1)
        if len(raw) > MAX_GZIP_BYTES or raw.startswith(b"\x1f\x8b"):
            raise FileError(
                "is gzipped twice, or to more than the limit of 256 MiB; unzip it first"
            )
        return _read(io.BytesIO(raw), len(raw), Path(name).stem, re_im, join)
    if head[124:128] in (b"\0\2IM", b"\2\0MI") or _HDF5 in (head[:8], head[512:520]):
        from srmlib._files import hdf5

        return hdf5.read(file)
    if head[124:128] in (b"\0\1IM", b"\1\0MI"):
        from srmlib._files import matlab_v5

        return "MATLAB", matlab_v5.read(file)
    if matlab_v4.is_v4(head):
        return "MATLAB", matlab_v4.read(file)
    if head.startswith((b"Octave-1-L", b"Octave-1-B")):
        return "MATLAB", octave.Binary(file.read()).variables()
    if head.startswith(b"\x93NUMPY"):
        return "NumPy", {name: numpy_files.read_npy(file)}
    if head.startswith(b"PK\3\4"):
        return "NumPy", numpy_files.read_npz(file)
    for marks, what in _NOT_READ.items():
        if head.startswith(marks):
            raise FileError(what)
    if octave.Text.START.match(text.as_utf8(head)):
        if size > MAX_OCTAVE_BYTES:
            raise FileError(f"is over the limit of 64 MiB for Octave's text; {octave.RESAVE}")
        kind = "text" if re_im in ("pairs", "halves") else "MATLAB"
        return kind, octave.Text(text.as_utf8(file.read()), 0).variables()
    if size > MAX_TEXT_BYTES:
        raise FileError("is not a MATLAB or NumPy file, and is over the limit of 16 MiB for text")
    return "text", *text.read(file.read(), name, re_im, join)
