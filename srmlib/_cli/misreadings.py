"""Warnings about channels that are valid as they were read, but may have been meant otherwise."""

from typing import NamedTuple

import numpy as np

from srmlib._cli.location import Source
from srmlib._files import headers
from srmlib._files.selection import Selection
from srmlib._files.values import describe
from srmlib._support import checks as check
from srmlib._support.checks import Array


class Misreadings:
    """Collects the warnings while the channels are read, so that each is given only once."""

    def __init__(self) -> None:
        self._messages: list[str] = []

        # The lengths of the axes on which --bob picks one place. Such an axis may count draws.
        self._bob_axes: set[int] = set()

        # For each channel without the index n, the lengths of its axes other than Nt.
        self._axes_without_n: dict[str, list[int]] = {}

    def _add(self, message: str) -> None:
        if message not in self._messages:
            self._messages.append(message)

    def warn(self, draws: int | None) -> None:
        """Give all the warnings. `draws` is the number of draws that n runs over."""
        for name, lengths in self._axes_without_n.items():
            if draws in lengths and draws != 1:
                self._add(
                    f"{name} is used whole in every draw, but it has an axis of length {draws}, "
                    "which is the number of draws. If that axis counts the draws, use n as its "
                    f'index, as in "G(:,n)". If not, write its range in full, as 1:{draws}'
                )
        for message in self._messages:
            check.warn(message)

    def record_bob_axes(self, source: Source) -> None:
        """Remember the axes on which Bob's channel was picked, for `check_draws_as_eves`."""
        if not source.selection.draws:
            self._bob_axes = set(source.selection.fixed) - {1}

    def record_axes(self, source: Source, shape: tuple[int, ...], Nt: int) -> None:
        """Remember the axes of a channel that has no n, in case one of them counts the draws."""
        if source.selection.draws or source.selection.has_range:
            return
        lengths = list(shape)
        if Nt in lengths:
            lengths.remove(Nt)
        self._axes_without_n[source.name] = lengths

    def check_real_numbers(
        self, source: Source, arrays: list[Array], re_im: str | None, has_text_file: bool
    ) -> None:
        """Look for real arrays that may be only the parts of complex ones."""
        # A real table with an even number of columns may hold both parts.
        is_text = source.contents.kind == "text"
        if is_text and re_im is None and any(_may_hold_both_parts(array) for array in arrays):
            self._add(
                f"{source.path} was read as a real {describe(arrays[0])} matrix. If its columns "
                "are real and imaginary parts, add --re-im pairs or halves. If the channel is "
                "real, add --re-im none"
            )
        if re_im == "none" or not all(np.isrealobj(array) for array in arrays):
            return

        # The user may expect --re-im to apply to every file.
        if re_im and has_text_file and not is_text:
            self._add(
                f"{source.name} in {source.path} stays real: when one of the channels comes from "
                "a text file, --re-im applies only to text files"
            )

        # The other part may be in a variable with a similar name.
        names = _names_of_parts(source.selection)
        if names is not None:
            self._add(
                f"{source.name} was read as real numbers, but {source.path} has both {names.real} "
                f"and {names.imaginary}. To join real and imaginary parts, write "
                f'"complex({names.real},{names.imaginary})", with any index on both; or add '
                "--re-im none"
            )

    def check_labels(self, source: Source, option: str) -> None:
        """Look for a row or a column that the file labels as the other receiver's."""
        receivers = source.contents.receivers
        if not receivers or source.selection.name not in receivers or option == "--interference":
            return

        # `receivers` has a label in the place of each number, so the same expression picks them.
        other = "Eve" if option == "--bob" else "Bob"
        labels = Selection(receivers, source.name).pick()
        if (labels.real == headers.RECEIVERS[other.lower()]).any():
            self._add(
                f"{option} {source.name} selects numbers that {source.path} labels as {other}"
            )

    def check_stack(
        self, source: Source, stack: Array, eves: list[Array], Nt: int, transmit_axis: int
    ) -> None:
        """Refuse a stack of Eves whose axes are in a wrong order, and look for an ambiguous one."""
        kind = source.contents.kind
        layout = "K×Nt×Ne" if kind == "NumPy" else "Nt×Ne×K"
        if not eves or Nt not in eves[0].shape:
            raise ValueError(
                f"a stack from {kind} must be {layout} with Nt = {Nt}, not {describe(stack)}; "
                "for another order, name each Eve's slice with her own --eve"
            )

        reading = f"the stack of {describe(stack)} was read as {layout}, so as {len(eves)} Eves"
        if len(eves) == Nt:
            self._add(
                f"{reading}; its shape also fits another order of the axes, so check that this "
                "order is correct"
            )

        # A slice such as G(:,1,:) keeps an axis of length 1, and may be meant as one matrix.
        is_slice = bool(source.selection.fixed) and len(eves) > 1 and 1 in eves[0].shape
        if is_slice and np.squeeze(stack).shape[transmit_axis] == Nt:
            self._add(f'{reading}; for one Eve, write --eve "squeeze({source.name})"')

    def check_dropped_axes(self, source: Source, picked: Array, matrix: Array) -> None:
        """Look for a matrix that may be several Eves, whose axis of one antenna was dropped."""
        dropped = picked.ndim - matrix.ndim - source.selection.placeholders
        if matrix.ndim == 2 and min(matrix.shape) > 1 and dropped > 0:
            self._add(
                f"{source.name} is {describe(picked)}, and was read as one Eve with a matrix of "
                f"{describe(matrix)}. For several Eves with one antenna each, give each her own "
                f'--eve. To confirm one Eve, write --eve "squeeze({source.name})"'
            )

    def check_draws_as_eves(self, source: Source, eves: list[Array], Nt: int) -> None:
        """Look for as many Eves or antennas as there are channels from which --bob picked one."""
        if not source.selection.whole or not eves:
            return
        possible_draws = self._bob_axes - set(source.selection.fixed)
        if len(eves) in possible_draws:
            count = len(eves)
            reading = f"{count} Eves"
        elif len(eves) == 1 and eves[0].size // Nt in possible_draws:
            count = eves[0].size // Nt
            reading = f"one Eve with {count} antennas"
        else:
            return
        self._add(
            f"{source.name} was read as {reading}, but Bob's variable has {count} channels too. "
            "If they are draws, use n as the index of that axis in --bob and --eve, as in "
            '"G(:,:,n)". For Eves with one antenna each, give each column its own --eve'
        )


def _may_hold_both_parts(array: Array) -> bool:
    return np.isrealobj(array) and array.ndim == 2 and array.shape[1] % 2 == 0


class _PartNames(NamedTuple):
    """The names of two variables that hold the parts of one complex array."""

    real: str
    imaginary: str


def _names_of_parts(selection: Selection) -> _PartNames | None:
    """Return two names such as H_r and H_i, if the selection's variable is one of such a pair."""
    own_words = headers.words(selection.name)
    for other in selection.siblings:
        # The two names must differ in exactly one word.
        other_words = headers.words(other)
        if len(other_words) != len(own_words):
            continue
        differences = [[a, b] for a, b in zip(own_words, other_words) if a != b]
        if len(differences) != 1:
            continue

        # That word must mean "real" in one name, and "imaginary" in the other.
        parts = headers.parts(differences[0])
        if parts == ["r", "i"]:
            return _PartNames(real=selection.name, imaginary=other)
        if parts == ["i", "r"]:
            return _PartNames(real=other, imaginary=selection.name)
    return None
