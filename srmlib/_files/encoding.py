"""From the bytes of a text file to its characters, whichever editor has saved the file."""

import codecs
import re

from srmlib._files.limits import FileError

FOREIGN = "is not a MATLAB (v4 to v7.3), Octave, NumPy, HDF5 or text file, or is damaged"

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Typographic minus signs and spaces become plain ones, and invisible characters are deleted.
_TO_PLAIN_CHARACTERS = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ", "\ufeff\u200b\x1a")
_CONTROL_CHARACTER = re.compile("[\0-\x08\x0e-\x19]")  # these occur only in binary files
_FIRST_LINE_WITH_CR = re.compile(rb"[^\r\n]*(?P<line_end>\r\n?)")
_DOS_END_OF_FILE = b"\x1a"


def decode_text(raw: bytes) -> str:
    """Return the characters of a text file. Raise a FileError if the file is binary."""
    try:
        text = raw.decode(_guess_encoding(raw))
    except UnicodeDecodeError:  # the numbers are ASCII, so the exact code page does not matter
        text = raw.decode("cp1252", "replace")
    if _CONTROL_CHARACTER.search(text):
        raise FileError(FOREIGN)
    return text.translate(_TO_PLAIN_CHARACTERS)


def as_utf8(raw: bytes) -> bytes:
    """Undo what an editor may do to a whole file: its encoding, byte order mark and line ends."""
    encoding = _guess_encoding(raw)
    if encoding != "utf-8":
        raw = raw.decode(encoding, "replace").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8).rstrip(_DOS_END_OF_FILE)
    first_line = _FIRST_LINE_WITH_CR.match(raw)
    if first_line:
        raw = raw.replace(first_line["line_end"], b"\n")
    return raw


def _guess_encoding(raw: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    # In UTF-16, one of the two bytes of an ASCII character is zero. Big-endian puts that one first.
    if raw.count(0) > len(raw) / 4:
        if raw[::2].count(0) > raw[1::2].count(0):
            return "utf-16-be"
        return "utf-16-le"
    return "utf-8"
