"""Picking part of a file by a name such as runs{1}.h(:,2). Nothing is ever evaluated as code."""

import re
from typing import Any

import numpy as np

from .values import describe, listing

_STEP = re.compile(r"\.(\w+)|\(([^()]*)\)|\{([^{}]*)\}|\[([^\[\]]*)\]")


def select(variables: dict[str, Any], expression: str) -> Any:
    """Follow a name, then .fields, MATLAB's (…) and {…} from 1, or Python's […] from 0."""
    if expression in variables:
        return variables[expression]
    if len(variables) == 1 and expression[:1] in "([{":  # the only variable needs no name
        value, rest = next(iter(variables.values())), expression
    else:
        value, rest = variables, f".{expression}"
    while rest:
        if not (step := _STEP.match(rest)):
            raise ValueError(f"{expression!r} is not a name such as G or runs{{1}}.h(:,2)")
        rest = rest[step.end() :]
        if step[1] is None:
            first = 1 if step[4] is None else 0
            try:
                value = _index(value, step[0][1:-1].split(","), from_one=bool(first))
            except (IndexError, ValueError):
                raise ValueError(
                    f"{step[0]} does not fit the {describe(value)} (it counts from {first})"
                ) from None
        elif isinstance(value, dict) and step[1] in value:
            value = value[step[1]]
        elif isinstance(value, list) and all(type(v) is dict and step[1] in v for v in value):
            value = [item[step[1]] for item in value]  # a field of a struct array
        else:
            has = listing(value) if isinstance(value, dict) else f"a {describe(value)}"
            raise ValueError(f"{step[1]} is missing; what is there: {has}")
    return value


def _position(text: str, length: int, from_one: bool) -> int | slice:
    parts = [part.strip() for part in text.split(":")]
    if not from_one:
        return slice(*(int(p) if p else None for p in parts[:3])) if parts[1:] else int(text)
    if parts == ["", ""]:
        return slice(None)
    ends = [length if part == "end" else int(part) for part in parts]
    if len(ends) > 2 or not 1 <= ends[0] <= ends[-1] <= length:
        raise IndexError
    return slice(ends[0] - 1, ends[1]) if ends[1:] else ends[0] - 1


def _index(value: Any, texts: list[str], from_one: bool) -> Any:
    if isinstance(value, list):
        position = _position(texts[0], len(value), from_one)
        if not texts[1:]:
            return value[position]
        if isinstance(position, slice):
            return [_index(row, texts[1:], from_one) for row in value[position]]
        return _index(value[position], texts[1:], from_one)
    if not isinstance(value, np.ndarray):
        raise IndexError
    if not from_one:
        return np.asarray(value[tuple(_position(text, 0, False) for text in texts)])
    if len(texts) == 1 and value.size == max(value.shape, default=0):  # a vector takes one index
        texts = [texts[0] if length > 1 else ":" for length in value.shape]
    value = value.reshape(value.shape + (1,) * (len(texts) - value.ndim))
    positions = [_position(text, n, True) for text, n in zip(texts, value.shape, strict=True)]
    part = value[tuple(slice(p, p + 1) if isinstance(p, int) else p for p in positions)]
    while part.ndim > 2 and part.shape[-1] == 1:  # MATLAB drops only the trailing axes
        part = part[..., 0]
    return part
