"""Channels as text: a table, or what MATLAB, Octave or NumPy print for one or more variables."""

import codecs
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._checks import Array
from . import table
from .limits import MOST_CELLS, MOST_LINES, FileError
from .table import Line

FOREIGN = "is not a MATLAB (v4 to v7.3), Octave, NumPy, HDF5 or text file, or is damaged"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LOOKALIKES = str.maketrans("\u2212\u2013\u00a0\u202f\u2009", "--   ", "\ufeff\u200b\x1a")
_COMMENT = re.compile(r"(^|[\s,;])(#(?!N/A|[A-Z/0]+[!?])|%|//|!).*")  # #N/A and #REF! are cells
_CELL = re.compile(r"[^\s,;]+")
_NAME = re.compile(r"([A-Za-z]\w*)(?:\(:,:,(\d+)\)|\{(\d+)\})? *= *(\[.*)?")
_PAIR = re.compile(r"\( *([-+.\deE]+) *, *\+?([-+.\deE]+) *\)")  # (re,im)
_PART = re.compile(r"(?i)(?<![a-z])(re|real|im|imag|imaginary)(?![a-z])")
_POLAR = re.compile(r"(?i)(?<![a-z])(mag|abs|amp)\w*\W+(phase|ang|arg)")
_MISSING = {"nan", "nani", "nanj", "inf", "infi", "infj", "na", "n", "null", "none", "i", "j"}


def _encoding(raw: bytes) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) / 4:
        encoding = "utf-16-be" if raw[::2].count(0) > raw[1::2].count(0) else "utf-16-le"
    return encoding


def as_utf8(raw: bytes) -> bytes:
    """Undo what an editor may do to a file as a whole: its encoding, its mark, its line ends."""
    if (encoding := _encoding(raw)) != "utf-8":
        raw = raw.decode(encoding, "replace").encode()
    raw = raw.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
    if end := re.match(rb"[^\r\n]*(\r\n?)", raw):
        raw = raw.replace(end[1], b"\n")
    return raw


def _decode(raw: bytes) -> str:
    try:
        text = raw.decode(_encoding(raw))
    except UnicodeDecodeError:  # the numbers are ASCII, so which code page it is does not matter
        text = raw.decode("cp1252", "replace")
    if re.search("[\0-\x08\x0e-\x19]", text):
        raise FileError(FOREIGN)
    return text.translate(_LOOKALIKES)


def _is_title(text: str) -> bool:
    """Whether a line above the numbers is words, and not a row with a mistake in it."""
    tokens = [token for token in re.split(r"[\s,;\"]+", text) if token]
    starts = [re.match(r"[(\[]?([^\W\d]\w*)(?![+-][\d.])", token) for token in tokens]
    words = sum(bool(start and start[1].lower() not in _MISSING) for start in starts)
    numbers = [n for n in map(table.number, tokens) if n is not None]
    if any(isinstance(n, complex) for n in numbers):
        return words > 2 * len(numbers)
    return words > len(numbers) or (words > 0 and (not numbers or not re.search(r"\d\.\d", text)))


@dataclass
class _Printout:
    """One matrix as printed: MATLAB may scale it, and break it into groups of columns."""

    groups: list[list[Line]] = field(default_factory=lambda: [[]])
    titles: list[Line] = field(default_factory=list)
    scale: float = 1.0
    open_brackets: int = 0
    row_goes_on: bool = False

    def add(self, number: int, text: str) -> None:
        rows, words = self.groups[-1], text.strip()
        if re.fullmatch(r"Columns? \d+( (through|and) \d+)?:?", words):
            self.groups += [[]] * bool(rows)
        elif words.endswith("*") and (scale := table.number(words[:-1])) is not None:
            if any(self.groups) or self.scale != 1:
                raise FileError(f"line {number}: a scale line must come first, and only once")
            self.scale = scale.real
        elif not any(self.groups) and _is_title(text):
            self.titles.append(Line(number, text))
        elif self.open_brackets or words.startswith("["):
            self._add_bracketed(number, words)
        else:
            rows.append(Line(number, _PAIR.sub(r"\1+\2i", text)))

    def _add_bracketed(self, number: int, text: str) -> None:
        """In MATLAB's [a b; c d] a line's end ends a row; in NumPy's [[a b] [c d]] it does not."""
        for piece in re.split(r"([\[\];])", text):
            if piece in ("[", "]", ";"):
                self.open_brackets += (piece == "[") - (piece == "]")
                self.row_goes_on = False
                if not 0 <= self.open_brackets <= 2:
                    raise FileError(f"line {number} has brackets that do not make a matrix")
            elif piece := piece.replace(",", " ").strip():
                if self.row_goes_on and self.open_brackets == 2:
                    piece = f"{self.groups[-1].pop().text} {piece}"
                    if len(piece) > 2**17:
                        raise FileError(f"line {number} goes on a row that is too long")
                self.groups[-1].append(Line(number, piece))
                self.row_goes_on = True

    def matrix(self, re_im: str | None) -> Array:
        groups = [group for group in self.groups if group]
        if self.open_brackets:
            raise FileError("ends inside a bracket, so it may be cut short")
        for group in groups:
            if len(group) != len(groups[0]):
                raise FileError(f"line {group[0].number}: these columns have another length")
        A = self.scale * np.hstack([table.parse(group) for group in groups])
        if np.isrealobj(A) and re_im != "none" and A.shape[1] > 1:
            for title in self.titles:
                _check_header(title, re_im)
        return A


def _check_header(line: Line, re_im: str | None) -> None:
    """Refuse a header that says something else of the columns than `re_im` does."""
    number, title = line
    if _POLAR.search(title):
        raise FileError(f"line {number} names magnitudes and phases; save complex numbers")
    parts = "".join(word[0].lower() for word in _PART.findall(title))
    if "i" in parts and re_im is None:
        raise FileError(
            f"line {number} names imaginary parts; say where they are with the option "
            "re_im (--re-im): 'pairs', 'halves', or 'none' for a real matrix"
        )
    if "r" in parts and parts[0] == "i":
        raise FileError(f"line {number} names imaginary parts first; put real parts first")
    half = len(parts) // 2
    named = {"ri" * half: "pairs", "r" * half + "i" * half: "halves"}.get(parts)
    if half > 1 and "i" in parts and named != re_im:
        mend = f"use --re-im {named}" if named else "put them in pairs or halves"
        raise FileError(f"line {number} names the parts in another order than {re_im!r}; {mend}")


def read(raw: bytes, default_name: str, re_im: str | None) -> dict[str, Any]:
    """Return the matrices of a text. Pages such as G(:,:,2) and cells such as G{2} make a list."""
    printouts = {(default_name, 0): (current := _Printout())}
    whole = _decode(raw)
    lines = re.split(r"\r\n|\r|\n", whole, maxsplit=MOST_LINES)
    if len(lines) > MOST_LINES or _CELL.subn("", whole, MOST_CELLS + 1)[1] > MOST_CELLS:
        raise FileError(
            f"is over the limit of {MOST_LINES:,} lines or {MOST_CELLS:,} cells for a table in "
            "text; save it as .mat or .npy"
        )
    for number, line in enumerate(lines, 1):
        if line.startswith("# type: ") and lines[number - 2].startswith("# name: "):
            raise FileError(f"line {number} is one of Octave's headings; delete what is above them")
        text = _COMMENT.sub("", re.sub(r"^# name: (\w+)$", r"\1 =", line))  # Octave's heading
        if named := _NAME.fullmatch(text.strip()):
            key, text = (named[1], int(named[2] or named[3] or 0)), named[4] or ""
            if key in printouts and any(printouts[key].groups):
                raise FileError(f"line {number} sets {named[1]} a second time")
            printouts[key] = current = _Printout()
        if text.strip(' \t\f,;"') and not text.lstrip().startswith(">>"):
            current.add(number, text)
    variables: dict[str, Any] = {}
    for (name, page), printout in printouts.items():
        if not any(printout.groups):
            continue
        if not page:
            variables[name] = printout.matrix(re_im)
        elif isinstance(pages := variables.setdefault(name, []), list) and len(pages) == page - 1:
            pages.append(printout.matrix(re_im))
        else:
            raise FileError(f"has part {page} of {name} without the parts before it")
    if not variables:
        first = "".join(f"; line {n} is {t[:40]!r}" for n, t in current.titles[:1])
        raise FileError(f"holds no table of numbers{first}")
    return variables
