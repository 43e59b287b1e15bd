"""Picking part of a file by a name such as runs{1}.h(:,2). Nothing is ever evaluated as code."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._checks import Array
from .values import Cell, cell, describe, listing

_STEP = re.compile(r"\s*(?:\.(\w+)|\(([^()]*)\)|\{([^{}]*)\}|\[([^\[\]]*)\])")
_COMMA = re.compile(r",(?![^\[]*\])")  # not inside a list
_BOUND = re.compile(r"(end)(?:([-+/])(\d{1,9}))?|[-+]?\d{1,9}")
MOST_PICKED = 2**27  # entries, since a list may repeat an index


class Selection:
    """A name, then .fields, MATLAB's (…) and {…} from 1, or Python's […] from 0.

    Attributes:
        draws: the length of the axis that `n` runs over, once `pick` has met one.
        fixed: the lengths of the axes on which it picked one place, by a number or by `n`.
    """

    def __init__(self, variables: dict[str, Any], expression: str) -> None:
        self.draws: int | None = None
        self.fixed: list[int] = []
        self._draw, self._steps = 0, []
        self._known: dict[tuple[str, int], Any] = {}
        wrapped = re.fullmatch(r"\s*squeeze\((.*)\)\s*", expression)
        self._squeeze, rest = bool(wrapped), (wrapped[1] if wrapped else expression).strip()
        if expression in variables or rest in variables:
            self._start, rest = variables.get(expression, variables.get(rest)), ""
        elif len(variables) == 1 and rest[:1] in "([{":  # the only variable needs no name
            self._start = next(iter(variables.values()))
        else:  # an HDF5 path has slashes for dots
            self._start, rest = variables, "." + re.sub(r"/(?=[A-Za-z])", ".", rest.lstrip("/"))
        while rest:
            if not (step := _STEP.match(rest)):
                raise ValueError(f"{expression!r} is not a name such as G or runs{{1}}.h(:,2)")
            text, rest = step[0].strip(), rest[step.end() :]
            self._steps.append((text, [part.strip() for part in _COMMA.split(text[1:-1])]))

    @property
    def whole(self) -> bool:
        """Whether it ends in a name, and not in an index."""
        return not self._steps or self._steps[-1][0][0] == "."

    def pick(self, draw: int = 0) -> Any:
        """Return the part, with `n` standing for this draw, counted from 0."""
        value, self._draw, self.fixed = self._start, draw, []
        several = False
        for text, indices in self._steps:
            if text[0] == ".":
                several, value = isinstance(value, list), _field(value, text[1:])
                continue
            if several and text[0] == "(":
                raise ValueError(
                    f"{text} follows a field of several structs; pick one, as in eve(1).G{text}"
                )
            several = False
            try:
                value = (self._python if text[0] == "[" else self._matlab)(value, indices)
            except IndexError as error:
                why = f"it counts from {int(text[0] != '[')}" if text[0] == "[" else error
                raise ValueError(f"{text} does not fit the {describe(value)} ({why})") from None
        return squeezed(value) if self._squeeze else value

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
            position = self._python_position(indices[0], lambda: len(value))
            if not indices[1:]:
                return value[position]
            if isinstance(position, slice):
                return [self._python(row, indices[1:]) for row in value[position]]
            return self._python(value[position], indices[1:])
        if not isinstance(value, np.ndarray):
            raise IndexError
        if "..." in indices:
            at = indices.index("...")
            indices = [*indices[:at], *":" * (value.ndim + 1 - len(indices)), *indices[at + 1 :]]
        places = (
            self._python_position(t, lambda i=i: value.shape[i]) for i, t in enumerate(indices)
        )
        return np.asarray(value[tuple(places)])

    def _python_position(self, text: str, length: Callable[..., int]) -> int | slice:
        if text == "n":
            return self._n(length())
        parts = [part.strip() for part in text.split(":")]
        if len(parts) > 3 or not text or not all(re.fullmatch(r"(-?\d{1,9})?", p) for p in parts):
            raise IndexError
        if not parts[1:]:
            self.fixed.append(length())
        return slice(*(int(p) if p else None for p in parts)) if parts[1:] else int(text)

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
        shape = (*(*array.shape, *[1] * count)[: count - 1], math.prod(array.shape[count - 1 :]))
        array = array.reshape(shape, order="F")
        places = [self._position(text, length) for text, length in zip(indices, shape)]
        if math.prod(p.size for p in places if type(p) is np.ndarray) > MOST_PICKED:
            raise IndexError("it picks too many entries")
        array = array[tuple(slice(p, p + 1) if type(p) is int else _ALL for p in places)]
        for axis, place in enumerate(places):
            if type(place) is np.ndarray:
                array = array.take(place, axis)
        single = [type(place) is int for place in places]
        if "n" in indices and array.ndim > 2:  # the axis of draws is no part of a channel
            array = array.squeeze(axis := indices.index("n"))
            del single[axis]
        while array.ndim > 2 and single[array.ndim - 1]:  # as MATLAB drops trailing axes
            array = array[..., 0]
        if array.ndim > 3:
            array = array.squeeze(tuple(np.flatnonzero(single[: array.ndim])))
        return array

    def _position(self, text: str, length: int) -> Any:
        """Return what one of MATLAB's indices picks, from 0: a number, an array, or all."""
        if text == "n":
            return self._n(length)
        if (text, length) not in self._known:
            self._known[text, length] = _ALL if text == ":" else _positions(text, length)
        self.fixed += [length] * (type(self._known[text, length]) is int)
        return self._known[text, length]


_ALL = slice(None)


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
