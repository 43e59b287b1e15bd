"""Progress bars, which SRMLIB_PROGRESS=0 hides, and waiting that Ctrl-C can end."""

import contextlib
import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextvars import ContextVar
from typing import Any

PATIENCE = 2.0  # seconds for which a solve may be silent

_show: ContextVar[Callable[[str], None] | None] = ContextVar("show", default=None)
_restarted = 0.0


def bar(total: int | None, unit: str, wanted: bool = True, **options: Any) -> Any:
    """Return a tqdm bar that leaves no trace when it ends."""
    with warnings.catch_warnings(action="ignore"):  # of missing widgets, where text will do
        from tqdm.auto import tqdm

    hidden = not wanted or os.environ.get("SRMLIB_PROGRESS") == "0"
    return tqdm(total=total, unit=unit, leave=False, disable=hidden, **options)


@contextlib.contextmanager
def solving(wanted: bool) -> Iterator[None]:
    """Show the ticks inside the block, once it has lasted for a while."""
    start = time.monotonic()
    bars: list[Any] = []

    def show(note: str) -> None:
        if (seconds := time.monotonic() - max(start, _restarted)) > PATIENCE:
            if not bars:
                bars.append(bar(None, "step", bar_format="srmlib: solving, {desc}"))
            bars[0].set_description_str(f"{seconds:.0f} s" + f", {note}" * bool(note))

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
