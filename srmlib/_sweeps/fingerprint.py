"""A hash of what a function would do: its code, and the values and functions that it refers to."""

import dataclasses
import dis
import hashlib
import os
import random
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from srmlib._support.earlier_names import WRAPPED, earlier_module
from srmlib._sweeps.own_code import is_library


def _names(code: types.CodeType) -> list[str]:
    inner = [const for const in code.co_consts if isinstance(const, types.CodeType)]
    return sorted({*code.co_names, *(name for const in inner for name in _names(const))})


def _used(namespace: Mapping[str, Any], names: list[str], modules: set[int]) -> Iterator[Any]:
    """Yield what the names can mean in a namespace, and in the user's own modules there."""
    for name in filter(namespace.__contains__, names):
        yield name, (value := namespace[name])
        own = isinstance(value, types.ModuleType) and not is_library(value.__name__)
        if own and id(value) not in modules:
            yield from _used(vars(value), names, modules | {id(value)})


def _closure(function: types.FunctionType) -> dict[str, Any]:
    cells = zip(function.__code__.co_freevars, function.__closure__ or ())
    return {name: cell.cell_contents for name, cell in cells if cell != types.CellType()}


def _shared_generators() -> tuple[Any, Any]:
    """Return the generators behind np.random.rand and random.random. SciPy refers to the first."""
    return np.random.mtrand._rand, random._inst


@dataclasses.dataclass
class _Inner:
    """Stands for the function inside a decorator that srmlib no longer has."""

    parts: tuple[Any, ...]


def _library_function(function: types.FunctionType) -> tuple[Any, ...]:
    """Return a library function's name, with any functions that it wraps."""
    name = function.__qualname__
    module = earlier_module(function.__module__, name)
    wrapped = [value for value in _closure(function).values() if callable(value)]
    if module != function.__module__ and name in WRAPPED:
        wrapped = [_Inner((module, name, []))]
    return module, name, wrapped


def _parts(item: Any) -> Any:
    """Return what an object consists of. Line numbers, comments and addresses are left out."""
    if isinstance(item, _Inner):
        return item.parts
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_consts, item.co_names
    if isinstance(item, types.ModuleType):
        return item.__name__
    if any(item is shared for shared in _shared_generators()):
        return type(item)  # it belongs to its library, and starts differently in each process
    if isinstance(item, types.FunctionType):
        cells = {f"<{i}>": value for i, value in enumerate(_closure(item).values())}
        if is_library(item.__module__):
            return _library_function(item)
        used = _used(item.__globals__ | cells, _names(item.__code__) + list(cells), set())
        return item.__code__, item.__defaults__, item.__kwdefaults__, list(used)
    if isinstance(item, type):
        if is_library(item.__module__):
            return earlier_module(item.__module__, item.__qualname__), item.__qualname__
        return item.__bases__, {k: v for k, v in vars(item).items() if k[:2] != "__" or callable(v)}
    if isinstance(item, np.ndarray):
        return item.dtype.str, item.shape, item.tolist() if item.dtype.hasobject else item.tobytes()
    if isinstance(item, Mapping):
        return list(item.items())
    if isinstance(item, set | frozenset):
        return sorted(Fingerprint(member).digest for member in item)
    if dataclasses.is_dataclass(item):
        return type(item), [getattr(item, field.name) for field in dataclasses.fields(item)]
    if wrapped := getattr(item, "__wrapped__", None) or getattr(item, "fget", None):
        return wrapped
    try:
        pickled = item.__reduce_ex__(4)
    except Exception:  # such as an open file: the trial that is run again has to cover it
        return type(item)
    return [list(part) if isinstance(part, Iterator) else part for part in pickled]


class Fingerprint:
    """What some items consist of.

    Attributes:
        digest: a hash that is the same in a new process, and changes if their behaviour may.
        imports: the modules that their code imports while it runs, and perhaps parts of those.
        texts: the strings and paths among their values.
        generators: the random generators among their values.
    """

    def __init__(self, *items: Any) -> None:
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # keeps items alive, so no id is used twice
        self.imports: set[str] = set()
        self.texts: set[str] = set()
        self.generators: list[Any] = []
        self._lists = [item for item in items if isinstance(item, list)]
        self._visit(items)
        self.digest = self._hash.hexdigest()

    def _visit(self, item: Any) -> None:
        if isinstance(item, str | os.PathLike):
            self.texts.add(str(item))
        if isinstance(item, types.CodeType):
            module = ""
            for step in dis.get_instructions(item):
                if step.opname == "IMPORT_NAME":
                    self.imports.add(module := step.argval)
                elif step.opname == "IMPORT_FROM":
                    self.imports.add(f"{module}.{step.argval}")
        if item is None or isinstance(item, str | bytes | int | float | complex):
            self._hash.update(f"{item!r};".encode())
        elif type(item) in (tuple, list):
            self._hash.update(f"{len(item)}(".encode())
            for part in item:
                self._visit(part)
        elif id(item) in self._seen:
            self._visit(self._seen[id(item)][0])
        else:
            self._seen[id(item)] = len(self._seen), item
            if isinstance(item, np.random.Generator | np.random.RandomState | random.Random):
                self.generators.append(item)
            self._visit(_parts(item))

    def parts(self) -> dict[str, str]:
        """Return a hash for each of the user's functions and for each value that they use."""
        parts: dict[str, list[Any]] = {"the list of draws": [*self._lists]}
        for _, item in self._seen.values():
            if isinstance(item, types.FunctionType) and not is_library(item.__module__):
                own = item.__code__, item.__defaults__, item.__kwdefaults__
                parts.setdefault(f"the function {item.__name__}", []).append(own)
                cells = _closure(item)
                for name, value in _used(
                    item.__globals__ | cells, [*_names(own[0]), *cells], set()
                ):
                    if not isinstance(value, types.FunctionType | types.ModuleType):
                        parts.setdefault(name, []).append(value)
        return {name: Fingerprint(values).digest[:16] for name, values in parts.items()}
