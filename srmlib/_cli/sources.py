"""The channels that FILE[:NAME] arguments stand for."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from .._checks import Array
from .._conventions import split_eves
from .._files.reading import join_parts, read_with_kind
from .._files.selection import Selection, squeezed
from .._files.values import Cell, describe, listing


class Sources:
    """Reads each file once, and keeps what there is to warn of.

    Args:
        main: the FILE argument, in which a bare NAME is looked up.
        re_im: as for `read_channels`.
        columns: what an index counts under `re_im`: "complex" columns, or those of the "file".

    Attributes:
        draws: how many draws `n` runs over; None if no name has an `n`.
    """

    def __init__(self, main: str | None, re_im: str | None, columns: str) -> None:
        self._main, self._re_im, self._columns = main, re_im, columns
        self._files: dict[Path, tuple[str, dict[str, Any]]] = {}
        self._selections: dict[tuple[str | None, str], tuple[Path, str, Selection]] = {}
        self._doubts: dict[str, None] = {}
        self._other_counts: set[int] = set()  # of what Bob's variable has, beside antennas
        self.draws: int | None = None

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

    def _open(self, source: str | None, usual: str, option: str) -> tuple[Path, str, Selection]:
        path, name = self._locate(source)
        if path not in self._files:
            self._files[path] = read_with_kind(path, self._re_im, self._columns == "complex")
        variables = self._files[path][1]
        if not name and source and len(variables) == 1:
            name = next(iter(variables))
        if not name and usual not in variables:
            raise ValueError(
                f"{path} has no variable {usual}; name one with {option} FILE:NAME. "
                f"It has {listing(variables)}"
            )
        return path, name or usual, Selection(variables, name or usual)

    def _find(self, source: str | None, usual: str, option: str, draw: int) -> tuple[str, Any]:
        if (source, usual) not in self._selections:
            self._selections[source, usual] = self._open(source, usual, option)
        path, name, selection = self._selections[source, usual]
        try:
            value = selection.pick(draw)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
        if selection.draws and self.draws not in (None, selection.draws):
            raise ValueError(f"n runs over {selection.draws} in {name}, but {self.draws} elsewhere")
        self.draws, kind = self.draws or selection.draws, self._files[path][0]
        if type(value) is Cell and len(value) < len(value.items):
            raise ValueError(
                f"{name} is a {describe(value)}; pick a row or a column, or all by {{:}}"
            )
        items = value if isinstance(value, list) else [value]
        if not all(isinstance(item, np.ndarray) for item in items):
            raise ValueError(f"{option} needs numbers, but {name} is a {describe(value)}")
        if kind == "text" and self._re_im is None and any(map(_may_be_split, items)):
            self._doubts[
                f"{path} was read as a real {describe(items[0])} matrix. If its columns are real "
                "and imaginary parts, add --re-im pairs or halves; if not, --re-im none"
            ] = None
        if kind != "text" and self._re_im in ("pairs", "halves") and all(map(np.isrealobj, items)):
            self._doubts[f"--re-im applies to text only, so {name} in {path} stays real"] = None
        if kind == "text" and self._columns == "file":
            try:
                value = join_parts(value, self._re_im)
            except ValueError as error:
                raise ValueError(f"{path}: {name} {error}") from None
        return kind, value

    def finish(self) -> None:
        """Warn of what may be misread. Refuse a FILE argument that served nothing."""
        if self._main is not None and Path(self._main) not in self._files:
            raise ValueError(f"{self._main} would not be used; give each Eve her own --eve")
        for doubt in self._doubts:
            warnings.warn(doubt, stacklevel=1)

    def matrix(self, source: str | None, usual: str, option: str, draw: int) -> Array:
        """Return the one array that a source names; by default, the variable `usual`."""
        value = self._find(source, usual, option, draw)[1]
        if isinstance(value, list) and len(value) != 1:
            raise ValueError(
                f"{option} needs one channel, not a {describe(value)}; pick one with {{1}}, or "
                "each in turn with {n}"
            )
        value = squeezed(value[0] if isinstance(value, list) else value)
        if usual == "h" and not draw:
            self._other_counts = set(self._selections[source, usual][2].fixed) - {1}
        return value

    def eves(self, source: str | None, Nt: int, axis: int, draw: int) -> list[Array]:
        """Return each Eve's channel, which has Nt on `axis`.

        A stack has the Eves last from MATLAB, and first from NumPy.
        """
        kind, value = self._find(source, "G", "--eve", draw)
        _, name, selection = self._selections[source, "G"]
        counts = 0 if kind == "NumPy" else 2
        if isinstance(value, list):
            eves = [squeezed(item) for item in value]
        else:
            fits = value.ndim == 3 and (value.shape[:2] if counts else value.shape[1:])[axis] == Nt
            value = value if fits else squeezed(value)
            eves = split_eves(value, counts)
        if draw:
            return eves
        if getattr(value, "ndim", 0) == 3:
            layout = "K×Nt×Ne" if kind == "NumPy" else "Nt×Ne×K"
            read = f"the stack of {describe(value)} was read as {layout}, so as {len(eves)} Eves"
            if not eves or Nt not in eves[0].shape:
                raise ValueError(
                    f"a stack from {kind} must be {layout} with Nt = {Nt}, not {describe(value)}; "
                    "for another order, name each Eve's slice with her own --eve"
                )
            if len(eves) == Nt:
                self._doubts[f"{read}; its shape also fits another order of the axes"] = None
            if (
                selection.fixed
                and np.shape(np.squeeze(value))[axis] == Nt
                and 1 in eves[0].shape
                and len(eves) > 1
            ):
                self._doubts[f"{read}; for one Eve, write --eve 'squeeze({name})'"] = None
        if len(eves) in self._other_counts - set(selection.fixed) and selection.whole:
            self._doubts[
                f"{name} was read as {len(eves)} Eves, but Bob's variable has {len(eves)} channels "
                "too. If they are draws, put n on that axis in --bob and --eve, as in 'G(:,:,n)'"
            ] = None
        return eves


def _may_be_split(array: Array) -> bool:
    return np.isrealobj(array) and array.ndim == 2 and array.shape[1] % 2 == 0
