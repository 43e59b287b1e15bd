"""How the Numba code is compiled, and kept on disk."""

import functools
import hashlib
import os
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import event

_PACKAGE = Path(__file__).parent.parent
_OPTIONS = {"error_model": "numpy", "_nrt": False}  # nothing allocates, so nothing is counted
_descriptions: dict[Any, str] = {}

kernel = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
"""The decorator for a function that only other compiled code calls."""


class _Announcer(event.Listener):
    def on_start(self, compilation: Any) -> None:
        what = _descriptions.get(compilation.data["dispatcher"])
        if what and os.environ.get("SRMLIB_PROGRESS") != "0":
            print(f"srmlib: compiling {what}; this is done once and cached", file=sys.stderr)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@functools.cache
def _digest() -> str:
    files = sorted([*_PACKAGE.glob("_compiled/*.py"), *_PACKAGE.glob("_solvers/fast/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def entry(function: Callable[..., Any], what: str) -> Callable[..., Any]:
    """Return a function for Python to call, which is compiled on first use unless it is on disk."""
    # Numba's cache notices edits only in the function's own file, so the name carries the others.
    function.__qualname__ = re.sub(r"\W", "_", f"{what} {_digest()}")
    try:
        compiled = numba.njit(function, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # no folder is writable
        compiled = numba.njit(function, nogil=True, **_OPTIONS)
        what += " (set NUMBA_CACHE_DIR to keep it)"
    _descriptions[compiled] = what
    return compiled
