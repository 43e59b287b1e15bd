"""The limits on what a file may hold, and how the readers report what they cannot read."""

from dataclasses import dataclass

# These limits keep a damaged or mistaken file from using up the memory. Most of the error messages
# state their limit in words, so change the message together with the number.
MAX_FILE_BYTES = 2**30
MAX_GZIP_BYTES = 2**28  # after unzipping
MAX_UNPACKED_BYTES = 2**31  # of all arrays together, as doubles
MAX_ITEMS = 500_000  # variables, cells and struct fields
MAX_DEPTH = 32  # of cells and structs inside each other

# These limits keep the time to read a table in text well under a minute.
MAX_TEXT_BYTES = 2**24
MAX_LINES = 300_000
MAX_CELLS = 1_500_000
MAX_OCTAVE_BYTES = 2**26  # Octave's text is more regular than a table, and quicker to read


class FileError(ValueError):
    """A fault in a file. The message continues a sentence that starts with the file's name."""


@dataclass(frozen=True)
class Unread:
    """A stand-in for a variable that cannot be a channel, such as a function handle or a table."""

    kind: str


class Budget:
    """A running count of what one file holds. A reader adds to the count before it allocates."""

    def __init__(self) -> None:
        self._bytes = 0
        self._items = 0

    def add(self, size: int = 0, items: int = 0, depth: int = 0) -> None:
        """Count `size` bytes and some items, which lie `depth` cells or structs deep.

        Raise a FileError if the file is now over a limit.
        """
        self._bytes += size
        self._items += items
        advice = "save the channels in a file of their own"
        if self._bytes > MAX_UNPACKED_BYTES:
            raise FileError(f"unpacks to more than the limit of 2 GiB; {advice}")
        if self._items > MAX_ITEMS:
            raise FileError(f"has more than the limit of {MAX_ITEMS} cells and fields; {advice}")
        if depth > MAX_DEPTH:
            raise FileError(f"nests cells or structs deeper than the limit of {MAX_DEPTH}")
