"""Progress bars, which SRMLIB_PROGRESS=0 hides."""

import os
import warnings
from typing import Any


def bar(total: int | None, unit: str, wanted: bool = True, **options: Any) -> Any:
    """Return a tqdm bar that leaves no trace when it ends."""
    with warnings.catch_warnings(action="ignore"):  # of missing widgets, where text will do
        from tqdm.auto import tqdm

    hidden = not wanted or os.environ.get("SRMLIB_PROGRESS") == "0"
    return tqdm(total=total, unit=unit, leave=False, disable=hidden, **options)
