"""The user's own modules, as against installed ones, and how a function travels to a worker."""

import contextlib
import functools
import importlib.util
import io
import os
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_INSTALLED_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python, to an installed package or to srmlib."""
    if _INSTALLED_FOLDERS & {*Path(file).parts}:
        return True
    return bool(file) and _is_in_python_or_srmlib(os.path.abspath(file))


@functools.cache
def _is_in_python_or_srmlib(file: str) -> bool:
    """Follow symbolic links: Homebrew names its Python by one path and loads it by another."""
    for root in (Path(sysconfig.get_path("stdlib")), Path(__file__).parent.parent):
        if Path(file).is_relative_to(root) or Path(file).resolve().is_relative_to(root.resolve()):
            return True
    return False


def is_library(module_name: str | None) -> bool:
    """Whether a module is installed code, which is known by its name alone."""
    package = (module_name or "").partition(".")[0]
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package != "__main__" and (package in sys.builtin_module_names or is_installed(file))


def _own_modules() -> dict[str, types.ModuleType]:
    sources = {
        n: vars(m).get("__file__") for n, m in [*sys.modules.items()] if type(m) is type(sys)
    }
    return {
        name: sys.modules[name]
        for name, file in sources.items()
        if str(file).endswith(".py") and "__main__" not in name and "-packages" not in str(file)
        if sys.modules[name].__name__ == name and not is_installed(str(file))
    }


def source_of(module_name: str) -> str | None:
    """Return the file of one of the user's modules, whether or not it is loaded yet."""
    with contextlib.suppress(Exception):  # finding a submodule runs its package's code
        spec = importlib.util.find_spec(module_name)
        if spec and spec.has_location and spec.origin and not is_installed(spec.origin):
            return spec.origin
    return None


class _Namespace:
    """Stands for the globals of a module's functions, which must be the module's own dict."""

    def __init__(self, module: types.ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def _imported(name: str) -> types.ModuleType:
    try:
        return importlib.import_module(name)
    except Exception:  # its file may be gone or half edited, but its contents follow
        return sys.modules.setdefault(name, types.ModuleType(name))


def _overlay(module: types.ModuleType, contents: dict[str, Any]) -> None:
    vars(module).update(contents)


def pack(item: Any, imports: Iterable[str]) -> bytes:
    """Pickle an item with the user's modules as they are in memory, whatever their files say now.

    A worker imports each, and then takes over all of its contents that can be pickled. The modules
    in `imports`, which the item's code imports by itself, go along too.
    """
    import cloudpickle

    own = _own_modules()
    namespaces = {id(vars(module)): _Namespace(module) for module in own.values()}

    def dumps(value: Any, whole: bool) -> bytes:
        class Pickler(cloudpickle.Pickler):
            def reducer_override(self, part: Any) -> Any:
                if type(part) is types.ModuleType and own.get(part.__name__) is part:
                    items = vars(part).items() if whole else ()
                    contents = {k: v for k, v in items if k[:2] != "__" and can_travel(v)}
                    return _imported, (part.__name__,), contents, None, None, _overlay
                reduced = super().reducer_override(part)
                function = type(part) is types.FunctionType and reduced is not NotImplemented
                if function and id(part.__globals__) in namespaces:
                    reduced[2][1]["__globals__"] = {}  # it finds them in its module
                return reduced

        pickler = Pickler(file := io.BytesIO())
        pickler.globals_ref.update(namespaces)
        pickler.dump(value)
        return file.getvalue()

    def can_travel(value: Any) -> bool:
        with contextlib.suppress(Exception):
            return bool(dumps(value, whole=False))
        return False

    with contextlib.ExitStack() as stack:
        for name in own.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(own[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, own[name])
        try:
            return dumps(([own[name] for name in imports if name in own], item), whole=True)
        except Exception as error:
            raise ValueError(
                f"draw and rates cannot be sent to other processes ({error}); open files inside "
                "the trial, or set workers=1"
            ) from error


def unpack(packed: bytes) -> Any:
    """Return the item of `pack`."""
    return pickle.loads(packed)[1]
