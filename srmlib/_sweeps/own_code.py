"""The user's own modules, as against installed ones, and how a function travels to a worker."""

import contextlib
import pickle
import sys
import sysconfig
import types
from collections.abc import Iterable
from pathlib import Path
from typing import Any

_INSTALLED = (sysconfig.get_path("stdlib"), str(Path(__file__).parent.parent))


def is_installed(file: str) -> bool:
    """Whether a file belongs to Python, to an installed package or to srmlib."""
    folders = {"site-packages", "dist-packages", "__pycache__"}
    return any(map(Path(file).is_relative_to, _INSTALLED)) or bool(folders & {*Path(file).parts})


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


def pack(item: Any, names: Iterable[str]) -> bytes:
    """Pickle an item with the user's modules as they are in memory, whatever their files say now.

    Of the modules that the item's code may import by itself, those among `names` go along too.
    """
    import cloudpickle

    own, names = _own_modules(), set(names)
    imported = {
        name: module for name, module in own.items() if names & {name, *name.split(".")[:1]}
    }
    with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
        for name in own.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(own[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, own[name])
        return bytes(cloudpickle.dumps((item, imported)))
    try:  # a module holds something like an open file, so the workers must import it themselves
        return bytes(cloudpickle.dumps((item, {})))
    except Exception as error:
        raise ValueError(
            f"draw and rates cannot be sent to other processes ({error}); open files inside the "
            "trial, or set workers=1"
        ) from error


def unpack(packed: bytes) -> Any:
    """Return the item of `pack`, and let imports find the modules that came with it."""
    item, imported = pickle.loads(packed)
    sys.modules.update(imported)
    return item
