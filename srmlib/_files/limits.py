"""How much a file may ask us to hold, and what stands for a value that we do not read."""

from dataclasses import dataclass

MAX_FILE_BYTES = 2**30
MAX_TEXT_BYTES = 2**24
MAX_LINES, MAX_CELLS = 300_000, 1_500_000  # of a table, to read it in well under a minute
MAX_OCTAVE_BYTES = 2**26  # of its text, which is plainer than a table and quicker to read
MAX_GZIP_BYTES = 2**28  # once unzipped
MAX_UNPACKED_BYTES = 2**31
MAX_ITEMS = 500_000  # variables, cells and struct fields
MAX_DEPTH = 32


class FileError(ValueError):
    """What is wrong with a file, in words that follow its name."""


@dataclass(frozen=True)
class Unread:
    """A variable that cannot be a channel, such as a function handle or a table."""

    kind: str


class Budget:
    """A running count of what one file holds. Readers charge it before they allocate."""

    def __init__(self) -> None:
        self._bytes = self._items = 0

    def charge(self, size: int = 0, items: int = 0, depth: int = 0) -> None:
        """Add bytes and items that lie `depth` cells or structs deep."""
        self._bytes += size
        self._items += items
        advice = "save the channels in a file of their own"
        if self._bytes > MAX_UNPACKED_BYTES:
            raise FileError(f"unpacks to more than the limit of 2 GiB; {advice}")
        if self._items > MAX_ITEMS:
            raise FileError(f"has more than the limit of {MAX_ITEMS} cells and fields; {advice}")
        if depth > MAX_DEPTH:
            raise FileError(f"nests cells or structs deeper than the limit of {MAX_DEPTH}")
