"""Tells the user's own modules, which may change at any time, from installed ones."""

import contextlib
import functools
import importlib.util
import os
import sys
import sysconfig
import types
from pathlib import Path

_INSTALLED_FOLDERS = {"site-packages", "dist-packages", "__pycache__"}


def is_installed(file: str) -> bool:
    """Return whether a file belongs to Python, to an installed package or to srmlib."""
    if not file:
        return False
    if _INSTALLED_FOLDERS.intersection(Path(file).parts):
        return True
    return _is_in_python_or_srmlib(os.path.abspath(file))


def is_library(module_name: str | None) -> bool:
    """Return whether a module is installed code. A fingerprint covers only such code's name."""
    if not module_name:
        return False
    package = module_name.partition(".")[0]
    if package == "__main__":
        return False
    if package in sys.builtin_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None)
    if not file:
        return False
    return is_installed(file)


def own_modules() -> dict[str, types.ModuleType]:
    """Return the user's modules that are loaded, by name. The main script is not among them."""
    modules = {}
    for name, module in list(sys.modules.items()):
        if type(module) is not types.ModuleType or "__main__" in name:
            continue
        file = str(vars(module).get("__file__"))

        # This test of the text is quick, and rules out most of the loaded modules.
        if not file.endswith(".py") or "-packages" in file:
            continue

        # A module may also be listed under a second name.
        if module.__name__ == name and not is_installed(file):
            modules[name] = module
    return modules


def source_of(module_name: str) -> str | None:
    """Return the file of one of the user's modules, whether or not the module is loaded yet."""
    # The search for a submodule runs the code of its package, which may raise any exception.
    with contextlib.suppress(Exception):
        spec = importlib.util.find_spec(module_name)
        if spec and spec.has_location and spec.origin and not is_installed(spec.origin):
            return spec.origin
    return None


@functools.cache
def _is_in_python_or_srmlib(file: str) -> bool:
    path = Path(file)
    standard_library = Path(sysconfig.get_path("stdlib"))
    srmlib_folder = Path(__file__).parent.parent
    for root in (standard_library, srmlib_folder):
        if path.is_relative_to(root):
            return True
        # Follow symbolic links too. Homebrew names its Python by one path and loads it by another.
        if path.resolve().is_relative_to(root.resolve()):
            return True
    return False
