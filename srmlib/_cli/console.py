"""Printing that works on any console, and into a pipe whose reader has gone."""

import codecs
import io
import os
import sys
import unicodedata

_ASCII_SPELLINGS = {
    "ᴴ": "^H",
    "ᵀ": "^T",
    "²": "^2",
    "×": "x",
    "±": "+/-",
    "≥": ">=",
    "≤": "<=",
    "−": "-",
    "…": "...",
    "‖": "||",
    "√": "sqrt ",
    "°": " degrees",
}


def _in_ascii(character: str) -> str:
    """Return a spelling of one character in ASCII, such as "sigma" for σ and "Sigma" for Σ."""
    if character in _ASCII_SPELLINGS:
        return _ASCII_SPELLINGS[character]
    words = unicodedata.name(character, "").split()
    if words[:3] == ["GREEK", "SMALL", "LETTER"]:
        return words[-1].lower()
    if words[:3] == ["GREEK", "CAPITAL", "LETTER"]:
        return words[-1].title()
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Return the replacement for a character that the encoding lacks, and where to continue."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    return _in_ascii(character), error.start + 1


def prepare() -> None:
    """Let both streams print mathematics under an encoding such as cp1252."""
    codecs.register_error("srmlib-plain", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="srmlib-plain")


def say(text: str) -> None:
    """Print a text. If nobody reads the output any more, as after `| head`, the work goes on."""
    try:
        print(text, flush=True)
    except OSError as error:
        # Windows reports a closed pipe as EINVAL, and not as a BrokenPipeError.
        if not isinstance(error, BrokenPipeError) and os.name != "nt":
            raise
        # All further output is discarded.
        null_device = os.open(os.devnull, os.O_WRONLY)
        os.dup2(null_device, sys.stdout.fileno())


def print_problem(kind: str, message: object) -> None:
    """Print an error or a warning as one line. Line breaks and control characters are escaped."""
    line = ""
    for character in str(message):
        if character.isprintable():
            line += character
        else:
            line += repr(character)[1:-1]  # the escape sequence, without the quotes
    print(f"srmlib: {kind}: {line}", file=sys.stderr)
