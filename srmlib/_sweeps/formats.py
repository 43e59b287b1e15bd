"""The two file formats of a sweep, netCDF and MATLAB. docs/data.md describes both."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from srmlib._support.checks import Array
from srmlib._support.paths import PathLike
from srmlib._sweeps.result import Sweep

FORMAT_VERSION = 1
_SETTINGS = ("x_name", "seed", "parameters", "versions")
_CHECKPOINT_NOTES = ("code", "code_parts", "inputs")
_ARRAYS = ("rate", "x", "curve", "trial", "gap", "missed", "digest")
_SUMMARIES = ("rate_mean", "half_width")  # only in a MATLAB file
_OWN_NAMES = {"srmlib_format", *_SETTINGS, *_CHECKPOINT_NOTES, *_ARRAYS, *_SUMMARIES}


class Stored(NamedTuple):
    """What a file holds.

    Attributes:
        data: the sweep.
        notes: what a checkpoint knows of its experiment; each note is None in any other file.
        additions: the names of variables and attributes that srmlib does not write.
    """

    data: Sweep
    notes: dict[str, Any]
    additions: list[str]

    @property
    def is_checkpoint(self) -> bool:
        """Whether a sweep can resume from the file."""
        return self.notes["code"] is not None


class _LaterFormat(Exception):
    """The file has the format version that is this exception's argument."""


def write(data: Sweep, notes: dict[str, Any], path: Path) -> None:
    """Write a MATLAB file if the name ends in .mat, and otherwise a netCDF file."""
    settings = {name: getattr(data, name) for name in _SETTINGS}
    texts = {name: json.dumps(value) for name, value in (settings | notes).items()}
    if path.suffix.lower() == ".mat":
        _write_matlab(data, texts, path)
    else:
        _write_netcdf(data, texts, path)


def read(path: PathLike) -> Stored:
    """Read either format. The first bytes decide, since earlier releases always wrote netCDF."""
    with Path(path).open("rb") as file:
        is_netcdf = file.read(3) == b"CDF"
        file.seek(0)
        try:
            arrays, texts, names = _read_netcdf(file) if is_netcdf else _read_matlab(file)
            values = {name: json.loads(text) for name, text in texts.items()}
            data = Sweep(
                x=arrays["x"].astype(float),
                rates={
                    name: arrays["rate"][:, i].astype(float)
                    for i, name in enumerate(arrays["curve"])
                },
                trial=arrays["trial"].astype(int),
                gap=arrays["gap"].astype(float),
                missed=arrays["missed"].astype(int),
                digest=np.array(arrays["digest"]),
                **{name: values[name] for name in _SETTINGS},
            )
        except _LaterFormat as later:
            message = f"{path} has format {later}, which needs a later srmlib than this one"
            raise ValueError(message) from None
        except Exception as error:  # the parsers fail in many ways on a foreign file
            raise ValueError(f"{path} is not a sweep saved by srmlib, or is damaged") from error
    notes = {name: values.get(name) for name in _CHECKPOINT_NOTES}
    return Stored(data, notes, sorted(names - _OWN_NAMES))


def _check_version(version: int) -> None:
    if version != FORMAT_VERSION:
        raise _LaterFormat(version)


def _characters(texts: Iterable[str]) -> Array:
    """Return a matrix of bytes with one UTF-8 text in each row."""
    padded = np.array([text.encode() for text in texts])
    return padded.view("S1").reshape(len(padded), -1)


def _texts(characters: Array) -> list[str]:
    return [row.tobytes().rstrip(b"\0").decode() for row in characters]


def _write_netcdf(data: Sweep, texts: dict[str, str], path: Path) -> None:
    from scipy.io import netcdf_file

    variables = {
        "rate": (("trial", "curve", "x"), np.stack(list(data.rates.values()), axis=1)),
        "x": (("x",), data.x.astype(float)),
        "curve": (("curve", "curve_length"), _characters(data.rates)),
        "trial": (("trial",), data.trial.astype("i4")),
        "gap": (("trial",), data.gap),
        "missed": (("trial",), data.missed.astype("i4")),
        "digest": (("trial", "digest_length"), _characters(data.digest)),
    }
    with netcdf_file(path, "w", version=2) as file:
        file.srmlib_format = FORMAT_VERSION
        for name, text in texts.items():
            setattr(file, name, text)
        for name, (dimensions, values) in variables.items():
            for dimension, size in zip(dimensions, values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            if values.dtype.kind == "S":
                variable._Encoding = "utf-8"
        file.variables["rate"].units = "bit"


def _read_netcdf(stream: BinaryIO) -> tuple[dict[str, Any], dict[str, str], set[str]]:
    """Return the arrays, the JSON texts, and the names of all that the file holds."""
    from scipy.io import netcdf_file

    file = netcdf_file(stream, mmap=False)
    _check_version(int(file.srmlib_format))
    arrays = {name: file.variables[name].data for name in _ARRAYS}
    arrays["curve"] = _texts(arrays["curve"])
    arrays["digest"] = _texts(arrays["digest"])
    attributes = file._attributes
    texts = {n: attributes[n] for n in (*_SETTINGS, *_CHECKPOINT_NOTES) if n in attributes}
    return arrays, texts, {*file.variables, *attributes}


def _write_matlab(data: Sweep, texts: dict[str, str], path: Path) -> None:
    """The axes of `rate` are x, curve and trial, as MATLAB's ncread shows the netCDF file."""
    from scipy.io import savemat

    variables = {
        "rate": np.stack(list(data.rates.values()), axis=1).T,
        "x": data.x.astype(float),
        "curve": np.array([list(data.rates)], dtype=object),  # a cell array, for legend(curve)
        "rate_mean": np.column_stack(list(data.mean.values())),
        "half_width": np.column_stack(list(data.half_width.values())),
        "trial": data.trial.astype(float),
        "gap": data.gap,
        "missed": data.missed.astype(float),
        "digest": data.digest,
        "srmlib_format": float(FORMAT_VERSION),
    }
    with path.open("wb") as file:
        savemat(file, variables | texts | {"x_name": data.x_name}, oned_as="column")


def _read_matlab(stream: BinaryIO) -> tuple[dict[str, Any], dict[str, str], set[str]]:
    """Return the same as `_read_netcdf`."""
    from scipy.io import loadmat

    variables = {name: value for name, value in loadmat(stream).items() if name[:2] != "__"}
    _check_version(int(variables["srmlib_format"].item()))
    arrays = {name: variables[name].ravel() for name in _ARRAYS}
    arrays["curve"] = ["".join(cell) for cell in arrays["curve"]]
    shape = len(arrays["x"]), len(arrays["curve"]), len(arrays["trial"])
    arrays["rate"] = variables["rate"].reshape(shape).T  # MATLAB drops a last axis of length 1
    texts = {n: "".join(variables[n]) for n in (*_SETTINGS, *_CHECKPOINT_NOTES) if n in variables}
    texts["x_name"] = json.dumps(texts["x_name"])
    return arrays, texts, set(variables)
