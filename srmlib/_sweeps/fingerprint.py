"""A hash of what a function would do: its code, and the values and functions that it refers to."""

import dataclasses
import hashlib
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _is_library(module_name: str | None) -> bool:
    """Whether a module is installed code, which is known by its name alone."""
    package = (module_name or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    if package == "__main__":
        return False
    return package in ("srmlib", *sys.builtin_module_names) or file.startswith(_INSTALLED)


def _names(code: types.CodeType) -> list[str]:
    inner = [const for const in code.co_consts if isinstance(const, types.CodeType)]
    return sorted({*code.co_names, *(name for const in inner for name in _names(const))})


def _used(namespace: Mapping[str, Any], names: list[str], modules: set[int]) -> Iterator[Any]:
    """Yield what the names can mean in a namespace, and in the user's own modules there."""
    for name in filter(namespace.__contains__, names):
        yield name, (value := namespace[name])
        own = isinstance(value, types.ModuleType) and not _is_library(value.__name__)
        if own and id(value) not in modules:
            yield from _used(vars(value), names, modules | {id(value)})


def _parts(item: Any) -> Any:
    """Return what an object consists of. Line numbers, comments and addresses are left out."""
    if isinstance(item, types.CodeType):
        return item.co_code, item.co_consts, item.co_names
    if isinstance(item, types.ModuleType):
        return item.__name__
    if isinstance(item, types.FunctionType):
        cells = {f"<{i}>": cell.cell_contents for i, cell in enumerate(item.__closure__ or ())}
        if _is_library(item.__module__):
            return item.__module__, item.__qualname__, [v for v in cells.values() if callable(v)]
        used = _used(item.__globals__ | cells, _names(item.__code__) + list(cells), set())
        return item.__code__, item.__defaults__, item.__kwdefaults__, list(used)
    if isinstance(item, type):
        if _is_library(item.__module__):
            return item.__module__, item.__qualname__
        return item.__bases__, {k: v for k, v in vars(item).items() if k[:2] != "__" or callable(v)}
    if isinstance(item, np.ndarray):
        return item.dtype.str, item.shape, item.tolist() if item.dtype.hasobject else item.tobytes()
    if isinstance(item, Mapping):
        return list(item.items())
    if isinstance(item, set | frozenset):
        return sorted(fingerprint(member) for member in item)
    if dataclasses.is_dataclass(item):
        return type(item), [getattr(item, field.name) for field in dataclasses.fields(item)]
    if wrapped := getattr(item, "__wrapped__", None) or getattr(item, "fget", None):
        return wrapped
    try:
        pickled = item.__reduce_ex__(4)
    except Exception:  # such as an open file: the trial that is run again has to cover it
        return type(item)
    return [list(part) if isinstance(part, Iterator) else part for part in pickled]


def fingerprint(*items: Any) -> str:
    """Return a hash that is the same in a new process, and changes if the items' behaviour may."""
    digest = hashlib.sha256()
    seen: dict[int, tuple[int, Any]] = {}  # keeps each item alive, so that no id is used twice

    def visit(item: Any) -> None:
        if item is None or isinstance(item, str | bytes | int | float | complex):
            digest.update(f"{item!r};".encode())
        elif type(item) in (tuple, list):
            digest.update(f"{len(item)}(".encode())
            for part in item:
                visit(part)
        elif id(item) in seen:
            visit(seen[id(item)][0])
        else:
            seen[id(item)] = len(seen), item
            visit(_parts(item))

    visit(items)
    return digest.hexdigest()
