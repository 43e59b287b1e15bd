"""Picking part of a file by a name such as runs{1}.h(:,2). Nothing is ever evaluated as code."""

import math
import re
from typing import Any

import numpy as np

from srmlib._files.values import Cell, cell, describe, listing
from srmlib._support.checks import Array

_STEP = re.compile(r"\s*(?:[./]([\w-]+)|\(([^()]*)\)|\{([^{}]*)\}|\[([^\[\]]*)\])")
_SQUEEZE = re.compile(r"\s*squeeze\((.*)\)\s*")
_COMMA = re.compile(r",(?![^\[]*\])")  # not inside a list
_BOUND = re.compile(r"(end)(?:([-+/])(\d{1,9}))?|[-+]?\d{1,9}")
MAX_PICKED = 2**27  # entries, since a list may repeat an index


class Selection:
    """A name, then .fields, MATLAB's (…) and {…} from 1, or Python's […] from 0.

    Attributes:
        draws: the length of the axis that `n` runs over, once `pick` has met one.
        fixed: the lengths of the axes on which it picked one place, by a number or by `n`.
        placeholders: how many axes of the part have length 1 only because a number picked a place.
        squeezed: whether the expression is wrapped in squeeze(…).
        name: the last variable or field in the expression's leading path.
        siblings: the variables or fields beside that one, itself included.
    """

    def __init__(self, variables: dict[str, Any], expression: str) -> None:
        self.draws: int | None = None
        self.fixed: list[int] = []
        self.placeholders = 0
        self._draw = 0
        self._known: dict[tuple[str, int], Any] = {}
        wrapped = None if expression in variables else _SQUEEZE.fullmatch(expression)
        self.squeezed = bool(wrapped)
        rest = self._follow_path(variables, wrapped[1] if wrapped else expression)
        self._steps = []
        while rest:
            step = _STEP.match(rest)
            if not step:
                raise ValueError(f"{expression!r} is not a name such as G or runs{{1}}.h(:,2)")
            text = f".{step[1]}" if step[1] else step[0].strip()
            self._steps.append((text, [part.strip() for part in _COMMA.split(text[1:-1])]))
            rest = rest[step.end() :]

    def _follow_path(self, variables: dict[str, Any], text: str) -> str:
        """Go down the names at the start of a text, and return the rest of the text.

        A name may hold any character, as in H_3.5GHz, so the longest one in the file is taken.
        """
        self._start: Any = variables
        self.name = ""
        self.siblings = variables
        text = text if text in variables else text.strip()
        while isinstance(self._start, dict) and text:
            path = text[1:] if self.name and text[0] in "./" else text.lstrip("/")
            names = [name for name in self._start if _starts_with_name(path, name)]
            if not names:
                break
            self.siblings = self._start
            self.name = max(names, key=len)
            self._start = self._start[self.name]
            text = path[len(self.name) :]
        if self.name:
            return text
        if len(variables) == 1 and text[:1] in "([{":  # the only variable needs no name
            self.name, self._start = next(iter(variables.items()))
            return text
        return "." + text.lstrip("/")  # `pick` will say that this name is missing

    @property
    def whole(self) -> bool:
        """Whether it ends in a name, and not in an index."""
        return not self._steps or self._steps[-1][0][0] == "."

    @property
    def has_range(self) -> bool:
        """Whether some index states its extent, as 1:6 and [1,2] do, and a bare colon does not."""
        indices = [index for text, each in self._steps if text[0] != "." for index in each]
        return any(re.search(r":\s*\d|\[", index) for index in indices)

    def pick(self, draw: int = 0) -> Any:
        """Return the part, with `n` standing for this draw, counted from 0."""
        self._draw = draw
        self.fixed = []
        value = self._start
        several_structs = False
        for text, indices in self._steps:
            self.placeholders = 0
            if text[0] == ".":
                several_structs = isinstance(value, list)
                value = _field(value, text[1:])
                continue
            if several_structs and text[0] == "(":
                raise ValueError(
                    f"{text} follows a field of several structs; pick one, as in eve(1).G{text}"
                )
            several_structs = False
            index = self._python if text[0] == "[" else self._matlab
            try:
                value = index(value, indices)
            except IndexError as error:
                raise ValueError(f"{text} does not fit the {describe(value)} ({error})") from None
        return squeezed(value) if self.squeezed else value

    def _n(self, length: int) -> int:
        if not length or self.draws not in (None, length):
            raise IndexError(
                f"n runs over {length} here" + f", but {self.draws} elsewhere" * bool(length)
            )
        self.draws = length
        self.fixed.append(length)
        return self._draw

    def _python(self, value: Any, indices: list[str]) -> Any:
        if isinstance(value, list):
            position = self._python_position(indices[0], len(value))
            if not indices[1:]:
                return value[position]
            if isinstance(position, slice):
                return [self._python(row, indices[1:]) for row in value[position]]
            return self._python(value[position], indices[1:])
        if not isinstance(value, np.ndarray):
            raise IndexError("it has no parts")
        count = len(indices) - indices.count("...")
        if count > value.ndim:
            raise IndexError(f"it has {count} indices, but the array has {value.ndim} axes")
        if "..." in indices:
            at = indices.index("...")
            indices = [*indices[:at], *":" * (value.ndim - count), *indices[at + 1 :]]
        places = map(self._python_position, indices, value.shape)
        return np.asarray(value[tuple(places)])

    def _python_position(self, text: str, length: int) -> int | slice:
        if text == "n":
            return self._n(length)
        parts = [part.strip() for part in text.split(":")]
        if len(parts) > 3 or not text or not all(re.fullmatch(r"(-?\d{1,9})?", p) for p in parts):
            raise IndexError(f"{text!r} is not a whole number, a range such as 0:3, or n by itself")
        if len(parts) > 1:
            bounds = slice(*(int(part) if part else None for part in parts))
            if bounds.step == 0:
                raise IndexError(f"{text} has a step of zero")
            return bounds
        if not -length <= int(text) < length:
            raise IndexError(f"it counts from 0, and here up to {length - 1}")
        self.fixed.append(length)
        return int(text)

    def _matlab(self, value: Any, indices: list[str]) -> Any:
        if isinstance(value, dict):  # a struct is an array of one
            value = [value]
        if isinstance(value, list):
            items, shape = (
                (value.items, value.shape) if type(value) is Cell else (value, (1, len(value)))
            )
            if indices == ["n"]:
                return items[self._n(len(items))]
            chosen = self._part(np.arange(len(items)).reshape(shape, order="F"), indices)
            picked = [items[i] for i in chosen.ravel("F")]
            return picked[0] if len(picked) == 1 else cell(picked, chosen.shape)
        if not isinstance(value, np.ndarray):
            raise IndexError("it has no parts")
        return self._part(value, indices)

    def _part(self, array: Array, indices: list[str]) -> Array:
        if len(indices) == 1 and array.size == max(array.shape, default=0) > 1:
            indices = [indices[0] if length > 1 else ":" for length in array.shape]
        count = len(indices)  # the last index runs over all the axes that are left
        padded = (*array.shape, *[1] * count)
        shape = (*padded[: count - 1], math.prod(array.shape[count - 1 :]))
        try:
            places = [self._position(text, length) for text, length in zip(indices, shape)]
        except IndexError as error:
            if count > max(array.ndim, 2):
                axes = f"it has {count} indices, but the array has {array.ndim} axes"
                raise IndexError(f"{axes}; {error}") from None
            raise
        if math.prod(p.size for p in places if type(p) is np.ndarray) > MAX_PICKED:
            raise IndexError("it picks too many entries")
        array = array.reshape(shape, order="F")
        array = array[tuple(slice(p, p + 1) if type(p) is int else _ALL for p in places)]
        for axis, place in enumerate(places):
            if type(place) is np.ndarray:
                array = array.take(place, axis)

        # Drop some of the axes on which one place was picked.
        axes_left = list(range(count))
        if "n" in indices and count > 2:  # the axis of draws is no part of a channel
            axes_left.remove(indices.index("n"))
        while len(axes_left) > 2 and type(places[axes_left[-1]]) is int:  # as MATLAB does
            axes_left.pop()
        if len(axes_left) > 3:
            axes_left = [axis for axis in axes_left if type(places[axis]) is not int]
        self.placeholders = sum(type(places[axis]) is int and shape[axis] > 1 for axis in axes_left)
        return array.reshape([array.shape[axis] for axis in axes_left])

    def _position(self, text: str, length: int) -> Any:
        """Return what one of MATLAB's indices picks, from 0: a number, an array, or all."""
        if text == "n":
            return self._n(length)
        if (text, length) not in self._known:
            self._known[text, length] = _ALL if text == ":" else _positions(text, length)
        self.fixed += [length] * (type(self._known[text, length]) is int)
        return self._known[text, length]


_ALL = slice(None)


def _starts_with_name(path: str, name: str) -> bool:
    return bool(name) and path.startswith(name) and path[len(name) :].lstrip()[:1] in "./([{"


def split_parts(expression: str) -> list[str]:
    """Return the two expressions in complex(A, B) or A + 1i*B, or else the expression itself."""
    added = re.fullmatch(r"(.+?)\+\s*1?[ij]\s*\.?\*(.+)", expression)
    if added:
        return [added[1].strip(), added[2].strip()]
    joined = re.fullmatch(r"\s*complex\((.*)\)\s*", expression)
    if joined:
        inside = joined[1]
        depth = 0
        for i, character in enumerate(inside):
            depth += (character in "([{") - (character in ")]}")
            if character == "," and depth == 0:
                return [inside[:i].strip(), inside[i + 1 :].strip()]
    return [expression]


def _positions(text: str, length: int) -> int | Array:
    text = re.sub(r"\s*(:|(?<=end)\s*[-+/])\s*", lambda found: found[1].strip(), text)
    listed = text[:1] + text[-1:] == "[]"
    chosen: list[int] = []
    for item in re.split(r"[\s,;]+", text[1:-1].strip()) if listed else [text]:
        bounds = [_bound(part, length) for part in item.split(":")]
        step = bounds[1] if len(bounds) == 3 else 1
        run = range(bounds[0], bounds[-1] + (1 if step > 0 else -1), step or 1)
        if len(bounds) > 3 or not step or not run:
            raise IndexError(f"{item} picks nothing")
        if not (1 <= run[0] <= length and 1 <= run[-1] <= length):
            raise IndexError(f"it counts from 1, and here up to {length}")
        chosen += run
    return chosen[0] - 1 if len(chosen) == 1 else np.array(chosen) - 1


def _bound(text: str, length: int) -> int:
    if not (found := _BOUND.fullmatch(text)):
        raise IndexError(f"{text!r} is not a whole number, end, or n by itself")
    if not found[1]:
        return int(text)
    if found[2] != "/":
        return length + int(found[2] + found[3] if found[2] else 0)
    if not int(found[3]) or length % int(found[3]):
        raise IndexError(f"{text} is not a whole number")
    return length // int(found[3])


def _field(value: Any, name: str) -> Any:
    if isinstance(value, dict) and name in value:
        return value[name]
    items = value.items if type(value) is Cell else value
    if isinstance(items, list) and items and all(type(v) is dict and name in v for v in items):
        return [item[name] for item in items]  # a field of a struct array
    has = listing(value) if isinstance(value, dict) else f"a {describe(value)}"
    raise ValueError(f"{name} is missing; what is there: {has}")


def squeezed(value: Any) -> Any:
    """Drop the axes of length one from an array of more than two, as MATLAB's `squeeze` does."""
    return np.atleast_1d(value.squeeze()) if getattr(value, "ndim", 0) > 2 else value
