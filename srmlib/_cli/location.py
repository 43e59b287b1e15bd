"""The file and the name in a FILE[:NAME] argument."""

import os
from pathlib import Path
from typing import NamedTuple

from srmlib._files.reading import Contents
from srmlib._files.selection import Selection


class Location(NamedTuple):
    """A file, and the expression that picks a channel from it. The expression may be empty."""

    path: Path
    name: str


class Source(NamedTuple):
    """One argument, looked up in its file.

    Attributes
    ----------
    path : Path
        The file.
    name : str
        The expression that picks the channel.
    contents : Contents
        What the file holds.
    parts : list of Selection
        One selection, or two for a real and an imaginary part.
    """

    path: Path
    name: str
    contents: Contents
    parts: list[Selection]

    @property
    def selection(self) -> Selection:
        """The only selection, or that of the real part."""
        return self.parts[0]


def locate(argument: str | None, main_file: str | None) -> Location:
    """Split FILE[:NAME]. Both parts may hold colons, so the files that exist decide where.

    `main_file` is the command's own FILE argument, in which a bare NAME is looked up.
    """
    text = "" if argument is None else argument

    # 'FILE:NAME', since cmd.exe passes single quotes on to the program.
    is_quoted = len(text) > 1 and text.startswith("'") and text.endswith("'")
    if is_quoted and not os.path.isfile(text):
        text = text[1:-1]

    # FILE
    if os.path.isfile(text):
        return Location(Path(text), "")

    # FILE:NAME
    for i, letter in enumerate(text):
        if letter == ":" and os.path.isfile(text[:i]):
            return Location(Path(text[:i]), text[i + 1 :])

    # NAME or :NAME
    if main_file is not None:
        return Location(Path(main_file), text.removeprefix(":"))

    # FILE with an index directly after it, as in H.npy[0]
    for i, letter in enumerate(text):
        if letter in "([{" and os.path.isfile(text[:i]):
            return Location(Path(text[:i]), text[i:])

    if argument is None:
        raise ValueError("give a FILE with the variables h and G, or both --bob and --eve")
    raise ValueError(
        f"there is no file for {argument!r}; check the path, or write FILE:NAME for a variable in "
        "a file"
    )
