"""How the Numba code is compiled, and kept on disk."""

import contextlib
import functools
import hashlib
import os
import re
import signal
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event

from srmlib._support import guard, progress
from srmlib.scenario import SolveError

if numba.config.DISABLE_JIT:
    raise SolveError("srmlib's solver exists only as compiled code, so unset NUMBA_DISABLE_JIT")

_ENGINE = Path(__file__).parent.parent
_OPTIONS = {"error_model": "numpy", "_nrt": False}  # nothing allocates, so nothing is counted
_descriptions: dict[Any, str] = {}

kernel = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)
"""The decorator for a function that only other compiled code calls."""


class _Compilation(event.Listener):
    """Announces a compilation, and lets Ctrl-C end it.

    LLVM calls back into Python, where an interrupt would be dropped. So it is only noted, and
    raised at the start of Numba's next pass.
    """

    def __init__(self) -> None:
        self._handler: Any = None
        self._interrupted = False

    def on_start(self, step: Any) -> None:
        if what := _descriptions.get(step.data.get("dispatcher")):
            if os.environ.get("SRMLIB_PROGRESS") != "0":
                print(f"srmlib: compiling {what}; this is done once and cached", file=sys.stderr)
            usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
            if usual and threading.current_thread() is threading.main_thread():
                self._handler = signal.signal(signal.SIGINT, self._note)
        elif self._interrupted:
            raise KeyboardInterrupt

    def _note(self, *_: Any) -> None:
        self._interrupted = True

    def on_end(self, step: Any) -> None:
        if step.data.get("dispatcher") not in _descriptions:
            return
        progress.restart()
        if self._handler:
            signal.signal(signal.SIGINT, self._handler)
            interrupted, self._handler, self._interrupted = self._interrupted, None, False
            if interrupted:
                raise KeyboardInterrupt


_listener = _Compilation()
event.register("numba:compile", _listener)
event.register("numba:run_pass", _listener)


class _QuickProbe:
    """Replaces Numba's test of a cache folder, which never ends on Windows if that is read-only."""

    get_cache_path: Callable[[], str]

    def ensure_cache_path(self) -> None:
        guard.probe_folder(Path(self.get_cache_path()))


class _CacheImplementation(caching.CompileResultCacheImpl):
    _locator_classes = tuple(
        type(locator.__name__, (_QuickProbe, locator), {})
        for locator in caching.CompileResultCacheImpl._locator_classes
    )


class _ForgivingCache(caching.FunctionCache):
    """A cache that is damaged, full or read-only only costs a compilation."""

    _impl_class = _CacheImplementation

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged pickle fails in many ways
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*arguments)


@functools.cache
def _digest() -> str:
    files = sorted([*_ENGINE.glob("compiled/*.py"), *_ENGINE.glob("primal/*.py")])
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:12]


def entry(function: Callable[..., Any], what: str) -> Callable[..., Any]:
    """Return a function for Python to call, which is compiled on first use unless it is on disk."""
    # Numba's cache notices edits only in the function's own file, so the name carries the others.
    function.__qualname__ = re.sub(r"\W", "_", f"{what} {_digest()}")
    compiled = numba.njit(function, nogil=True, **_OPTIONS)
    try:
        compiled._cache = _ForgivingCache(function)
    except RuntimeError:  # no folder is writable
        what += " (set NUMBA_CACHE_DIR to keep it)"
    _descriptions[compiled] = what
    return compiled
