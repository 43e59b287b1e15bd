"""The channels that FILE[:NAME] arguments stand for."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from srmlib._files import headers
from srmlib._files.conventions import split_eves
from srmlib._files.reading import Contents, join_parts, read_with_kind
from srmlib._files.selection import Selection, split_parts, squeezed
from srmlib._files.values import Cell, describe, listing
from srmlib._support import checks as check
from srmlib._support.checks import Array


class Source(NamedTuple):
    """One argument, looked up in its file.

    Attributes:
        path: the file.
        name: the expression that picks the channel.
        contents: what the file holds.
        parts: the selection; or two of them, for a real and an imaginary part.
    """

    path: Path
    name: str
    contents: Contents
    parts: list[Selection]

    @property
    def selection(self) -> Selection:
        """The selection, or that of the real part."""
        return self.parts[0]


class Sources:
    """Reads each file once, and keeps what there is to warn of.

    Args:
        main: the FILE argument, in which a bare NAME is looked up.
        re_im: as for `read_channels`.
        columns: what an index counts under `re_im`: "complex" columns, or those of the "file".
        arguments: all FILE[:NAME] arguments of the command; None stands for a default name.

    Attributes:
        draws: how many draws `n` runs over; None if no name has an `n`.
    """

    def __init__(
        self, main: str | None, re_im: str | None, columns: str, arguments: list[str | None]
    ) -> None:
        self._main = main
        self._re_im = re_im
        self._columns = columns
        self._files: dict[Path, Contents] = {}
        self._sources: dict[tuple[str | None, str], Source] = {}
        self._doubts: dict[str, None] = {}  # a set that keeps its order
        self._bobs_other_axes: set[int] = set()  # lengths of the axes on which --bob picks a place
        self._without_n: dict[str, list[int]] = {}  # lengths of a channel's axes other than Nt
        self.draws: int | None = None
        # Beside a text file, --re-im is meant for that, and real arrays elsewhere stay real.
        kinds = [self._contents(self._locate(argument)[0]).kind for argument in arguments]
        self._has_text = "text" in kinds

    def _locate(self, argument: str | None) -> tuple[Path, str]:
        """Split FILE[:NAME]. Both parts may hold colons, so the file system decides."""
        text = argument or ""
        if len(text) > 1 and text[0] == text[-1] == "'" and not os.path.isfile(text):
            text = text[1:-1]  # cmd.exe passes single quotes on
        for end in [len(text), *(i for i, letter in enumerate(text) if letter == ":")]:
            if os.path.isfile(text[:end]):
                return Path(text[:end]), text[end + 1 :]
        if self._main is not None:
            return Path(self._main), text.removeprefix(":")
        for end in (i for i, letter in enumerate(text) if letter in "([{"):  # as in H.npy[0]
            if os.path.isfile(text[:end]):
                return Path(text[:end]), text[end:]
        if argument is None:
            raise ValueError("give a FILE with the variables h and G, or both --bob and --eve")
        raise ValueError(f"there is no file for {argument!r}")

    def _contents(self, path: Path) -> Contents:
        if path not in self._files:
            self._files[path] = read_with_kind(path, self._re_im, self._columns == "complex")
        return self._files[path]

    def _source(self, argument: str | None, usual: str, option: str) -> Source:
        """Look an argument up. If it has no name in it, the variable is the `usual` one."""
        if (argument, usual) in self._sources:
            return self._sources[argument, usual]
        path, name = self._locate(argument)
        contents = self._contents(path)
        variables = contents.variables
        if not name and argument and len(variables) == 1:
            name = next(iter(variables))
        if not name and usual not in variables:
            raise ValueError(
                f"{path} has no variable {usual}; name one with {option} FILE:NAME. "
                f"It has {listing(variables)}"
            )
        name = name or usual
        expressions = [name] if name in variables else split_parts(name)
        source = Source(path, name, contents, [Selection(variables, e) for e in expressions])
        self._sources[argument, usual] = source
        return source

    def _value(self, source: Source, option: str, draw: int) -> Any:
        """Return the array, or the list of arrays, that a source picks in one draw."""
        parts = [self._pick(source, selection, option, draw) for selection in source.parts]
        if len(parts) == 2:
            return _as_complex(source.name, *parts)
        (value,) = parts
        if draw == 0:
            self._doubt_real_numbers(source, value)
            self._doubt_labels(source, option)
        if self._re_im not in ("pairs", "halves"):
            return value
        try:
            if source.contents.kind == "text":
                return join_parts(value, self._re_im) if self._columns == "file" else value
            return value if self._has_text else _join_last_axis(value, self._re_im)
        except ValueError as error:
            raise ValueError(f"{source.path}: {source.name} {error}") from None

    def _pick(self, source: Source, selection: Selection, option: str, draw: int) -> Any:
        name = source.name
        try:
            value = selection.pick(draw)
        except ValueError as error:
            raise ValueError(f"{source.path}: {error}") from None
        if selection.draws and self.draws not in (None, selection.draws):
            raise ValueError(f"n runs over {selection.draws} in {name}, but {self.draws} elsewhere")
        self.draws = self.draws or selection.draws
        if type(value) is Cell and len(value) < len(value.items):
            raise ValueError(
                f"{name} is a {describe(value)}; pick a row or a column, or all by {{:}}"
            )
        if not all(isinstance(item, np.ndarray) for item in _as_list(value)):
            raise ValueError(f"{option} needs numbers, but {name} is a {describe(value)}")
        return value

    def _doubt(self, message: str) -> None:
        self._doubts[message] = None

    def _doubt_real_numbers(self, source: Source, value: Any) -> None:
        """Note a real array that may be only the parts of a complex one."""
        items = _as_list(value)
        is_text = source.contents.kind == "text"
        if is_text and self._re_im is None and any(map(_may_be_split, items)):
            self._doubt(
                f"{source.path} was read as a real {describe(items[0])} matrix. If its columns are "
                "real and imaginary parts, add --re-im pairs or halves; if not, --re-im none"
            )
        if not all(map(np.isrealobj, items)) or self._re_im == "none":
            return
        if not is_text and self._has_text and self._re_im:
            self._doubt(
                f"--re-im applies to text only when a text file is among the channels, so "
                f"{source.name} in {source.path} stays real"
            )
        pair = _named_as_parts(source.selection)
        if pair:
            self._doubt(
                f"{source.name} was read as real numbers, but {source.path} has both {pair[0]} and "
                f'{pair[1]}. To join real and imaginary parts, write "complex({pair[0]},{pair[1]})"'
                ", with any index on both; or add --re-im none"
            )

    def _doubt_labels(self, source: Source, option: str) -> None:
        """Note a row or column that the file labels as the other receiver's."""
        receivers = source.contents.receivers or {}
        if source.selection.name not in receivers or option == "--interference":
            return
        other = "Eve" if option == "--bob" else "Bob"
        picked = Selection(receivers, source.name).pick()
        if (picked.real == headers.RECEIVERS[other.lower()]).any():
            self._doubt(
                f"{option} {source.name} picks numbers that {source.path} labels as {other}"
            )

    def _note_axes(self, source: Source, shape: tuple[int, ...], Nt: int) -> None:
        """Remember the axes of a channel that has no n, in case one of them counts the draws."""
        if not source.selection.draws and not source.selection.has_range:
            lengths = list(shape)
            if Nt in lengths:
                lengths.remove(Nt)
            self._without_n[source.name] = lengths

    def finish(self) -> None:
        """Warn of what may be misread. Refuse a FILE argument that served nothing."""
        if self._main is not None and Path(self._main) not in self._files:
            raise ValueError(f"{self._main} would not be used; give each Eve her own --eve")
        for name, lengths in self._without_n.items():
            if self.draws in lengths and self.draws != 1:
                self._doubt(
                    f"{name} is used whole in every draw, but it has an axis of length "
                    f"{self.draws}, the number of draws. If that axis counts the draws, put n on "
                    f'it, as in "G(:,n)". If not, write its range in full, as 1:{self.draws}'
                )
        for doubt in self._doubts:
            check.warn(doubt)

    def _one_array(self, source: Source, option: str, draw: int) -> Array:
        value = self._value(source, option, draw)
        if isinstance(value, list) and len(value) != 1:
            raise ValueError(
                f"{option} needs one channel, not a {describe(value)}; pick one with {{1}}, or "
                "each in turn with {n}"
            )
        return squeezed(_as_list(value)[0])

    def bob(self, argument: str | None, draw: int) -> Array:
        """Return Bob's channel; by default, the variable h."""
        source = self._source(argument, "h", "--bob")
        h = self._one_array(source, "--bob", draw)
        if draw == 0 and not source.selection.draws:
            self._bobs_other_axes = set(source.selection.fixed) - {1}
        return h

    def primary_user(self, argument: str, Nt: int, draw: int) -> Array:
        """Return a primary user's channel; by default, the variable R."""
        source = self._source(argument, "R", "--interference")
        R = self._one_array(source, "--interference", draw)
        self._note_axes(source, R.shape, Nt)
        return R

    def eves(self, argument: str | None, Nt: int, transmit_axis: int, draw: int) -> list[Array]:
        """Return each Eve's channel, which has Nt on `transmit_axis`; by default, from G.

        A stack has the Eves on its last axis if it is from MATLAB, and on its first from NumPy.
        """
        source = self._source(argument, "G", "--eve")
        picked = self._value(source, "--eve", draw)
        if isinstance(picked, list):
            eves = [squeezed(item) for item in picked]
            shape: tuple[int, ...] = (Nt, len(eves))
        else:
            eve_axis = 0 if source.contents.kind == "NumPy" else 2
            is_stack = picked.ndim == 3 and np.delete(picked.shape, eve_axis)[transmit_axis] == Nt
            array = picked if is_stack else squeezed(picked)
            eves = split_eves(array, eve_axis)
            shape = array.shape
            if draw == 0 and array.ndim == 3:
                self._check_stack(source, array, eves, Nt, transmit_axis)
            elif draw == 0:
                self._doubt_dropped_axes(source, picked, array)
        if draw == 0:
            self._note_axes(source, shape, Nt)
            self._doubt_draws_as_eves(source, eves, Nt)
        return eves

    def _check_stack(
        self, source: Source, stack: Array, eves: list[Array], Nt: int, transmit_axis: int
    ) -> None:
        kind = source.contents.kind
        layout = "K×Nt×Ne" if kind == "NumPy" else "Nt×Ne×K"
        if not eves or Nt not in eves[0].shape:
            raise ValueError(
                f"a stack from {kind} must be {layout} with Nt = {Nt}, not {describe(stack)}; "
                "for another order, name each Eve's slice with her own --eve"
            )
        read = f"the stack of {describe(stack)} was read as {layout}, so as {len(eves)} Eves"
        if len(eves) == Nt:
            self._doubt(f"{read}; its shape also fits another order of the axes")
        is_a_slice = bool(source.selection.fixed) and len(eves) > 1 and 1 in eves[0].shape
        if is_a_slice and np.squeeze(stack).shape[transmit_axis] == Nt:
            self._doubt(f'{read}; for one Eve, write --eve "squeeze({source.name})"')

    def _doubt_dropped_axes(self, source: Source, picked: Array, matrix: Array) -> None:
        """Note a matrix that may be several Eves, whose axis of one antenna each was dropped."""
        dropped = picked.ndim - matrix.ndim - source.selection.placeholders
        if matrix.ndim == 2 and min(matrix.shape) > 1 and dropped > 0:
            self._doubt(
                f"{source.name} is {describe(picked)}, and was read as one Eve with a matrix of "
                f"{describe(matrix)}. For several Eves with one antenna each, give each her own "
                f'--eve. To confirm one Eve, write --eve "squeeze({source.name})"'
            )

    def _doubt_draws_as_eves(self, source: Source, eves: list[Array], Nt: int) -> None:
        """Note Eves or antennas that are as many as the channels from which --bob picked one."""
        if not source.selection.whole or not eves:
            return
        suspects = self._bobs_other_axes - set(source.selection.fixed)
        if len(eves) in suspects:
            count, read = len(eves), f"{len(eves)} Eves"
        elif len(eves) == 1 and eves[0].size // Nt in suspects:
            count, read = eves[0].size // Nt, f"one Eve with {eves[0].size // Nt} antennas"
        else:
            return
        self._doubt(
            f"{source.name} was read as {read}, but Bob's variable has {count} channels too. If "
            'they are draws, put n on that axis in --bob and --eve, as in "G(:,:,n)". For Eves '
            "with one antenna each, give each column its own --eve"
        )


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _may_be_split(array: Array) -> bool:
    return np.isrealobj(array) and array.ndim == 2 and array.shape[1] % 2 == 0


def _as_complex(name: str, real: Any, imaginary: Any) -> Any:
    """Return real + j imaginary, for two arrays or two lists of arrays."""
    if isinstance(real, list) and isinstance(imaginary, list) and len(real) == len(imaginary):
        return [_as_complex(name, *parts) for parts in zip(real, imaginary)]
    are_arrays = isinstance(real, np.ndarray) and isinstance(imaginary, np.ndarray)
    if not are_arrays or real.shape != imaginary.shape:
        raise ValueError(f"{name} joins a {describe(real)} with a {describe(imaginary)}")
    if np.iscomplexobj(real) or np.iscomplexobj(imaginary):
        raise ValueError(f"{name} needs two real parts, but one of them is complex already")
    return real + 1j * imaginary


def _join_last_axis(value: Any, re_im: str) -> Any:
    """Return real arrays as complex ones, from the parts on their last axis."""
    if isinstance(value, list):
        return [_join_last_axis(item, re_im) for item in value]
    if np.iscomplexobj(value):
        return value
    if value.ndim == 0 or value.shape[-1] % 2:
        raise ValueError(
            f"is {describe(value)}, but --re-im needs the real and imaginary parts on the last "
            'axis. If they are on another, join them by name, as in "complex(h[0],h[1])"'
        )
    if re_im == "pairs":
        joined = value[..., ::2] + 1j * value[..., 1::2]
    else:
        real, imaginary = np.split(value, 2, axis=-1)
        joined = real + 1j * imaginary
    return joined[..., 0] if value.ndim > 1 and value.shape[-1] == 2 else joined


def _named_as_parts(selection: Selection) -> tuple[str, str] | None:
    """Return two names such as H_r and H_i, if the selection's variable is one of such a pair."""
    own = headers.words(selection.name)
    for other in selection.siblings:
        differences = [pair for pair in zip(own, headers.words(other)) if pair[0] != pair[1]]
        if len(differences) != 1 or len(own) != len(headers.words(other)):
            continue
        parts = headers.parts(list(differences[0]))
        if parts == ["r", "i"]:
            return selection.name, other
        if parts == ["i", "r"]:
            return other, selection.name
    return None
