"""Reading a channel file in any format. The first bytes tell the format, whatever the name is."""

from __future__ import annotations

import gzip
import io
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from srmlib._files import matlab_v4, numpy_files, octave_binary, octave_text
from srmlib._files.encoding import as_utf8
from srmlib._files.limits import (
    MAX_FILE_BYTES,
    MAX_GZIP_BYTES,
    MAX_OCTAVE_BYTES,
    MAX_TEXT_BYTES,
    FileError,
)
from srmlib._files.octave import RESAVE
from srmlib._support import checks as check
from srmlib._support.paths import PathLike

RE_IM = ("pairs", "halves", "none")

_HEAD_BYTES = 4096  # enough for each signature, and for the comments that start Octave's text
_SAVE = (
    "load it in the program that wrote it, and save it again with save('channels.mat', 'h', 'G', "
    "'-v7') or np.savez"
)

# A signature is the bytes with which every file of a format starts.
_GZIP = b"\x1f\x8b"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_NPY = b"\x93NUMPY"
_ZIP = b"PK\3\4"
_PICKLE = (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5")
_MATLAB = (b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file")
_NETCDF = (b"CDF\1", b"CDF\2", b"CDF\5")
_EXCEL = b"\xd0\xcf\x11\xe0"
_PARQUET_OR_ARROW = (b"PAR1", b"ARROW1")
_ARCHIVES = (b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")

# MATLAB's header ends with a version and the letters "MI", in either byte order.
_MATLAB_VERSION_BYTES = slice(124, 128)
_MATLAB_V5 = (b"\0\1IM", b"\1\0MI")
_MATLAB_V73 = (b"\0\2IM", b"\2\0MI")


class Contents(NamedTuple):
    """What a file holds.

    Attributes
    ----------
    kind : {"MATLAB", "NumPy", "text"}
        The first two say in which order the axes run.
    variables : dict
        The values, by name.
    receivers : dict or None
        For each table in text, whose channel each entry is; see `headers.receivers`.
    """

    kind: str
    variables: dict[str, Any]
    receivers: dict[str, Any] | None = None


def read_channels(path: PathLike, re_im: str | None = None) -> dict[str, Any]:
    """Return the variables of a MATLAB, Octave, NumPy, HDF5 or text file, by name.

    The format is recognised from the contents of the file, and not from its extension. The numbers
    are not rescaled or conjugated; `make_scenario` converts units and conventions.

    Parameters
    ----------
    path : str or Path
        The file.
    re_im : {"pairs", "halves", "none"}, optional
        For text with real and imaginary parts in separate columns. Use "pairs" for the order
        re, im, re, im, …, and "halves" if all real parts come first. Use "none" if the matrix
        really is real.

    Returns
    -------
    dict
        The variables. Arrays keep their shapes and hold real or complex doubles. A cell array
        becomes a list, and a struct becomes a dict. A file with no names in it gives one variable,
        which is named like the file without its extension.

    Raises
    ------
    ValueError
        If the file is damaged, ambiguous, pickled or too large.

    Examples
    --------
    >>> import numpy as np
    >>> import srmlib as srm
    >>> np.savez("channels.npz", h=[1, 1j], G=np.eye(2))
    >>> variables = srm.read_channels("channels.npz")
    >>> variables["G"].shape
    (2, 2)

    This table has the real parts in its first column and the imaginary parts in its second.

    >>> np.savetxt("h.csv", [[1, 2], [3, 4]], delimiter=",")
    >>> srm.read_channels("h.csv", re_im="pairs")["h"]
    array([[1.+2.j],
           [3.+4.j]])
    """
    variables = read_with_kind(Path(path), re_im).variables
    return {name: _cells_to_lists(value) for name, value in variables.items()}


def _cells_to_lists(value: Any) -> Any:
    """Replace each `Cell` by a plain list, because its `shape` would mislead NumPy and SciPy."""
    if isinstance(value, dict):
        return {name: _cells_to_lists(item) for name, item in value.items()}
    if isinstance(value, list):
        return [_cells_to_lists(item) for item in value]
    return value


def read_with_kind(path: Path, re_im: str | None, join: bool = True) -> Contents:
    """Return what a file holds.

    Without `join`, real and imaginary columns are checked against a header but are left apart.
    """
    if re_im is not None:
        check.option("re_im", re_im, RE_IM)
    size = path.absolute().stat().st_size  # the error for a missing file then shows the full path
    if not path.is_file():
        raise ValueError(f"{path} is not a plain file")
    with path.open("rb") as file, np.errstate(all="ignore"):
        try:
            contents = _read_any_format(file, size, path.stem, re_im, join)
            if contents.kind != "text" or not join:
                return contents
            variables = join_parts(contents.variables, re_im)
            receivers = join_parts(contents.receivers, re_im)
            return Contents("text", variables, receivers)
        except FileError as error:
            raise ValueError(f"{path} {error}") from None
        except Exception as error:  # each library has many ways to fail on a bad file
            raise ValueError(
                f"{path} is cut short or damaged, or holds a variable that srmlib cannot decode; "
                f"if the file is complete, {_SAVE}"
            ) from error


def join_parts(value: Any, re_im: str | None) -> Any:
    """Join the columns of each real matrix in a value into complex ones, as `re_im` says."""
    if isinstance(value, dict):
        return {name: join_parts(item, re_im) for name, item in value.items()}
    if isinstance(value, list):
        return [join_parts(item, re_im) for item in value]
    if re_im in (None, "none") or getattr(value, "ndim", 0) < 2 or np.iscomplexobj(value):
        return value
    if value.shape[1] % 2:
        raise FileError(f"has {value.shape[1]} columns, but re_im={re_im!r} needs an even number")
    if re_im == "pairs":
        real = value[:, ::2]
        imaginary = value[:, 1::2]
    else:
        real, imaginary = np.hsplit(value, 2)
    return real + 1j * imaginary


def _read_any_format(
    file: BinaryIO, size: int, default_name: str, re_im: str | None, join: bool
) -> Contents:
    """Recognise the format of an open file of `size` bytes, and call the reader for that format."""
    if size > MAX_FILE_BYTES:
        raise FileError("is larger than the limit of 1 GiB; save the channels in a smaller file")
    head = file.read(_HEAD_BYTES)
    file.seek(0)

    if head.startswith(_GZIP):
        raw = _unzip(file)
        inner_name = Path(default_name).stem  # h.csv.gz has a second extension to remove
        return _read_any_format(io.BytesIO(raw), len(raw), inner_name, re_im, join)

    contents = _read_binary_format(file, head, default_name)
    if contents is not None:
        return contents
    _refuse_other_binary_formats(head)

    if octave_text.is_octave_text(as_utf8(head)):
        return _read_octave_text(file, size, re_im)
    if size > MAX_TEXT_BYTES:
        raise FileError("is not a MATLAB or NumPy file, and is over the limit of 16 MiB for text")

    from srmlib._files import text  # importing it only here keeps `import srmlib` quick

    variables, receivers = text.read(file.read(), default_name, re_im, join)
    return Contents("text", variables, receivers)


def _unzip(file: BinaryIO) -> bytes:
    raw = gzip.GzipFile(fileobj=file).read(MAX_GZIP_BYTES + 1)
    if len(raw) > MAX_GZIP_BYTES or raw.startswith(_GZIP):
        raise FileError(
            "is gzipped twice, or unzips to more than the limit of 256 MiB; unzip it first"
        )
    return raw


def _read_binary_format(file: BinaryIO, head: bytes, default_name: str) -> Contents | None:
    """Return what a file holds, or None if its first bytes fit none of the binary readers."""
    # The readers that need h5py or SciPy are imported only here, because those imports are slow.
    matlab_version = head[_MATLAB_VERSION_BYTES]
    # HDF5 may start after a block of 512 bytes, in which MATLAB keeps its header.
    if matlab_version in _MATLAB_V73 or _HDF5 in (head[:8], head[512:520]):
        from srmlib._files import hdf5

        axis_order, variables = hdf5.read(file)
        return Contents(axis_order, variables)
    if matlab_version in _MATLAB_V5:
        from srmlib._files import matlab_v5

        return Contents("MATLAB", matlab_v5.read(file))
    if matlab_v4.is_v4(head):
        return Contents("MATLAB", matlab_v4.read(file))
    if octave_binary.is_octave_binary(head):
        return Contents("MATLAB", octave_binary.BinaryReader(file.read()).read_variables())
    if head.startswith(_NPY):
        return Contents("NumPy", {default_name: numpy_files.read_npy(file)})
    if head.startswith(_ZIP):
        return Contents("NumPy", numpy_files.read_npz(file))
    return None


def _refuse_other_binary_formats(head: bytes) -> None:
    """Raise a FileError with advice, for a well-known format that has no reader here."""
    if head.startswith(_PICKLE):
        raise FileError(numpy_files.NO_PICKLE)
    if head.startswith(_MATLAB):  # the header starts well, but has no valid version
        raise FileError("is cut short or damaged")
    if head.startswith(_NETCDF):
        raise FileError(f"is netCDF, which only load_sweep reads; for channels, {_SAVE}")
    if head.startswith(_EXCEL):
        raise FileError("is an Excel workbook; save the table as CSV")
    if head.startswith(_PARQUET_OR_ARROW):
        raise FileError(f"is a Parquet or Arrow table, which srmlib does not read; {_SAVE}")
    if head.startswith(_ARCHIVES):
        raise FileError("is an archive; unpack it first")


def _read_octave_text(file: BinaryIO, size: int, re_im: str | None) -> Contents:
    if size > MAX_OCTAVE_BYTES:
        raise FileError(f"is over the limit of 64 MiB for Octave's text; {RESAVE}")
    variables = octave_text.TextReader(as_utf8(file.read())).read_variables()
    if re_im in ("pairs", "halves"):  # the columns are joined only for the kind "text"
        return Contents("text", variables)
    return Contents("MATLAB", variables)
