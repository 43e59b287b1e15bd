"""Where the bundled notebooks and figures are."""

import os
from pathlib import Path

PathLike = str | os.PathLike[str]

_PACKAGE = Path(__file__).resolve().parent.parent
_BUNDLED = _PACKAGE / "_bundled"

# An installed package has the two folders inside it. In the repository, they are beside it.
_ROOT = _BUNDLED if _BUNDLED.is_dir() else _PACKAGE.parent
NOTEBOOKS = _ROOT / "notebooks"
FIGURES = _ROOT / "figures"


def is_same(first: PathLike, second: PathLike) -> bool:
    """Return whether two paths lead to one file or folder, even where letter case is ignored."""
    try:
        return Path(first).samefile(second)
    except OSError:
        return False


def output_folder(out: PathLike) -> Path:
    """Create and return a folder for results, which must not be NOTEBOOKS or FIGURES."""
    folder = Path(out)
    folder.mkdir(parents=True, exist_ok=True)
    if is_same(folder, FIGURES) or is_same(folder, NOTEBOOKS):
        raise ValueError(
            f"{out} holds the stored reference, so choose another folder; "
            "only `make update-figures` writes there"
        )
    return folder
