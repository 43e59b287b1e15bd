"""Progress bars, which SRMLIB_PROGRESS=0 hides, and waiting that Ctrl-C can end."""

import contextlib
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import ContextVar
from typing import Any, Self

PATIENCE = 2.0  # seconds for which a solve may be silent
PATIENCE_IN_A_FILE = 10.0  # the same if stderr is a file, where each line stays

_show: ContextVar[Callable[[str], None] | None] = ContextVar("show", default=None)
_restarted = 0.0


class _Log:
    """Stands for a progress bar where stderr is a file: it prints one line for each quarter."""

    def __init__(self, total: int, unit: str, initial: int) -> None:
        self._total = total
        self._unit = unit
        self._done = initial
        self._start = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        pass

    def update(self, count: int) -> None:
        quarters_before = 4 * self._done // self._total
        self._done += count
        seconds = time.monotonic() - self._start
        if 4 * self._done // self._total > quarters_before and seconds > PATIENCE_IN_A_FILE:
            line = f"srmlib: {self._done} of {self._total} {self._unit}s after {seconds:.0f} s"
            print(line, file=sys.stderr)


def _is_hidden() -> bool:
    return os.environ.get("SRMLIB_PROGRESS") == "0" or sys.stderr is None


def _can_redraw() -> bool:
    """Return whether stderr is a terminal or a notebook, where a line can be written over."""
    return "ipykernel" in type(sys.stderr).__module__ or sys.stderr.isatty()


def _tqdm(**options: Any) -> Any:
    with warnings.catch_warnings(action="ignore"):  # of missing widgets, where text will do
        from tqdm.auto import tqdm

    return tqdm(leave=False, **options)


def bar(total: int, unit: str, wanted: bool = True, initial: int = 0) -> Any:
    """Return a progress bar, which is a context manager with a method `update(count)`."""
    hidden = not wanted or _is_hidden()
    if hidden or _can_redraw():
        return _tqdm(total=total, unit=unit, initial=initial, disable=hidden)
    return _Log(total, unit, initial)


@contextlib.contextmanager
def solving(wanted: bool) -> Iterator[None]:
    """Show the ticks inside the block, once it has lasted for a while."""
    start = time.monotonic()
    bars: list[Any] = []
    next_line = PATIENCE_IN_A_FILE  # in a file, the lines come at ever longer intervals

    def show(note: str) -> None:
        nonlocal next_line
        seconds = time.monotonic() - max(start, _restarted)
        if seconds <= PATIENCE or _is_hidden():
            return
        state = f"{seconds:.0f} s, {note}" if note else f"{seconds:.0f} s"
        if not _can_redraw():
            if seconds > next_line:
                print(f"srmlib: solving, {state}", file=sys.stderr)
                next_line = 4 * seconds
            return
        if not bars:
            bars.append(_tqdm(bar_format="srmlib: solving, {desc}"))
        bars[0].set_description_str(state)

    token = _show.set(show if wanted else None)
    try:
        yield
    finally:
        _show.reset(token)
        for shown in bars:
            shown.close()


def restart() -> None:
    """Count a solve's time from now: what came before was a compilation."""
    global _restarted
    _restarted = time.monotonic()


def tick(note: str = "") -> None:
    """Say that a solve is getting on."""
    if show := _show.get():
        show(note)


def patiently(work: Callable[[], Any]) -> Any:
    """Return `work()`, which runs in a thread: compiled code would neither tick nor see Ctrl-C."""
    result: Future[Any] = Future()

    def run() -> None:
        try:
            result.set_result(work())
        except BaseException as error:
            result.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not wait([result], 0.25).done:
        tick()
    return result.result()
