"""A sweep as a netCDF file, which MATLAB's `ncread` and xarray open too (see docs/data.md)."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from .._paths import PathLike, atomically
from .result import Sweep

FORMAT_VERSION = 1
_SETTINGS = ("x_name", "seed", "parameters", "versions")


def _characters(texts: Iterable[str]) -> Array:
    padded = np.array([text.encode() for text in texts])
    return padded.view("S1").reshape(len(padded), -1)


def _texts(characters: Array) -> list[str]:
    return [row.tobytes().rstrip(b"\0").decode() for row in characters]


def write(data: Sweep, path: PathLike, **notes: Any) -> None:
    """Write a sweep, with `notes` as further attributes."""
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
    with atomically(path) as scratch, netcdf_file(scratch, "w", version=2) as file:
        file.srmlib_format = FORMAT_VERSION
        for name, value in ({name: getattr(data, name) for name in _SETTINGS} | notes).items():
            setattr(file, name, json.dumps(value))
        for name, (dimensions, values) in variables.items():
            for dimension, size in zip(dimensions, values.shape):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            variable = file.createVariable(name, values.dtype, dimensions)
            variable[:] = values
            if values.dtype.kind == "S":
                variable._Encoding = "utf-8"
        file.variables["rate"].units = "bit"


def read(path: PathLike, *notes: str) -> tuple[Sweep, dict[str, Any]]:
    """Return a stored sweep and the named notes; a note that is absent is None."""
    from scipy.io import netcdf_file

    with Path(path).open("rb") as stream:
        try:
            file = netcdf_file(stream, mmap=False)
            version = int(file.srmlib_format)
            if version == FORMAT_VERSION:
                return _sweep(file), {n: json.loads(getattr(file, n, "null")) for n in notes}
        except Exception as error:  # the parser fails in many ways on a foreign file
            raise ValueError(f"{path} is not a sweep saved by srmlib, or is damaged") from error
    raise ValueError(f"{path} has format {version}, which needs a later srmlib than this one")


def _sweep(file: Any) -> Sweep:
    stored = {name: variable.data for name, variable in file.variables.items()}
    return Sweep(
        x=stored["x"].astype(float),
        rates={
            n: stored["rate"][:, i].astype(float) for i, n in enumerate(_texts(stored["curve"]))
        },
        trial=stored["trial"].astype(int),
        gap=stored["gap"].astype(float),
        missed=stored["missed"].astype(int),
        digest=np.array(_texts(stored["digest"])),
        **{name: json.loads(getattr(file, name)) for name in _SETTINGS},
    )


def save_sweep(data: Sweep, path: PathLike) -> None:
    """Write a sweep to a netCDF file. An earlier file is replaced in one step, or not at all."""
    write(data, path)


def load_sweep(path: PathLike) -> Sweep:
    """Read a file that `save_sweep`, `figures.save` or a sweep's checkpoint wrote."""
    return read(path)[0]
