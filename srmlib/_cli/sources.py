"""The channels that FILE[:NAME] arguments stand for."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from .._conventions import split_eves
from .._files.reading import read_with_kind
from .._files.selection import select
from .._files.values import describe, listing


class Sources:
    """Reads each file once.

    Args:
        main: the FILE argument, in which a bare NAME is looked up.
        re_im: as for `read_channels`.
    """

    def __init__(self, main: str | None, re_im: str | None) -> None:
        self._main, self._re_im = main, re_im
        self._files: dict[Path, tuple[str, dict[str, Any]]] = {}

    def _locate(self, source: str | None) -> tuple[Path, str]:
        """Split FILE[:NAME]. Both parts may hold colons, so the file system decides."""
        text = source or ""
        for end in [len(text), *(i for i, letter in enumerate(text) if letter == ":")]:
            if os.path.isfile(text[:end]):
                return Path(text[:end]), text[end + 1 :]
        if self._main is not None:
            return Path(self._main), text.removeprefix(":")
        if source is None:
            raise ValueError("give a FILE with the variables h and G, or both --bob and --eve")
        raise ValueError(f"there is no file for {source!r}")

    def _find(self, source: str | None, usual: str, option: str) -> tuple[str, Any]:
        path, name = self._locate(source)
        if path not in self._files:
            self._files[path] = read_with_kind(path, self._re_im)
        kind, variables = self._files[path]
        if not name and source and len(variables) == 1:
            name = next(iter(variables))
        if not name and usual not in variables:
            raise ValueError(
                f"{path} has no variable {usual}; name one with {option} FILE:NAME. "
                f"It has {listing(variables)}"
            )
        try:
            value = select(variables, name or usual)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        for item in value if isinstance(value, list) else [value]:
            if not isinstance(item, np.ndarray):
                raise ValueError(
                    f"{option} needs numbers, but {name or usual} is a {describe(value)}"
                )
            maybe_split = np.isrealobj(item) and item.ndim == 2 and item.shape[1] % 2 == 0
            if kind == "text" and self._re_im is None and maybe_split:
                warnings.warn(
                    f"{path} was read as a real {describe(item)} matrix. If its columns are real "
                    "and imaginary parts, add --re-im pairs or halves; if not, --re-im none",
                    stacklevel=1,
                )
        return kind, value

    def check_main_was_read(self) -> None:
        """Refuse a FILE argument that served nothing, such as the second name after one --eve."""
        if self._main is not None and Path(self._main) not in self._files:
            raise ValueError(f"{self._main} would not be used; give each Eve her own --eve")

    def matrix(self, source: str | None, usual: str, option: str) -> Array:
        """Return the one array that a source names; by default, the variable `usual`."""
        value = self._find(source, usual, option)[1]
        if isinstance(value, list) and len(value) != 1:
            raise ValueError(
                f"{option} needs one channel, not a {describe(value)}; pick one with {{1}}"
            )
        return value[0] if isinstance(value, list) else value

    def eves(self, source: str | None, Nt: int) -> list[Array]:
        """Return each Eve's channel. A stack has the Eves last from MATLAB, first from NumPy."""
        kind, value = self._find(source, "G", "--eve")
        eves = split_eves(value, 0 if kind == "NumPy" else 2)
        if isinstance(value, np.ndarray) and value.ndim == 3:
            layout = "K×Nt×Ne" if kind == "NumPy" else "Nt×Ne×K"
            if not eves or Nt not in eves[0].shape:
                raise ValueError(
                    f"a stack from {kind} must be {layout} with Nt = {Nt}, not {describe(value)}; "
                    "for another order, name each Eve's slice with her own --eve"
                )
            if len(eves) == Nt:
                warnings.warn(
                    f"the stack of {describe(value)} was read as {layout}, so as {Nt} Eves; its "
                    "shape also fits another order of the axes",
                    stacklevel=1,
                )
        return eves
