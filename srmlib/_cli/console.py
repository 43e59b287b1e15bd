"""Printing that works on any console, and into a pipe whose reader has gone."""

import codecs
import io
import os
import sys
import unicodedata

_PLAIN = {"ᴴ": "^H", "ᵀ": "^T", "²": "^2", "×": "x", "±": "+/-", "≥": ">=", "≤": "<=", "−": "-"}
_PLAIN |= {"…": "...", "‖": "||", "√": "sqrt ", "°": " degrees"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Replace a character that the console's encoding lacks by plain ASCII."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    name = unicodedata.name(character, "").split()
    if character in _PLAIN:
        plain = _PLAIN[character]
    elif name[:3] == ["GREEK", "SMALL", "LETTER"]:
        plain = name[-1].lower()
    elif name[:3] == ["GREEK", "CAPITAL", "LETTER"]:
        plain = name[-1].title()
    else:
        plain = character.encode("ascii", "backslashreplace").decode()
    return plain, error.start + 1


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
        if not isinstance(error, BrokenPipeError) and os.name != "nt":  # Windows has EINVAL for it
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def complain(kind: str, message: object) -> None:
    """Print an error or a warning as one line."""
    line = "".join(
        letter if letter.isprintable() else repr(letter)[1:-1] for letter in str(message)
    )
    print(f"srmlib: {kind}: {line}", file=sys.stderr)
