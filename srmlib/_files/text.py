"""Channels as text: a table, or what MATLAB, Octave or NumPy print for one or more variables."""

import codecs
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from srmlib._files import cells, headers, table
from srmlib._files.limits import MAX_CELLS, MAX_LINES, FileError
from srmlib._files.table import Line
from srmlib._support.checks import Array

FOREIGN = "is not a MATLAB (v4 to v7.3), Octave, NumPy, HDF5 or text file, or is damaged"
MAX_ROW_LENGTH = 2**17  # characters, in a row that NumPy has wrapped over several lines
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
    """Whether a line above the numbers is words, and not a row with a label or a mistake in it."""
    tokens = [token for token in re.split(r"[\s,;\"]+", text) if token]
    words = sum(map(cells.is_word, tokens))
    with_digits = [token for token in tokens if re.search(r"\d", token)]
    numbers = [value for value in map(cells.number, with_digits) if value is not None]
    if any(isinstance(value, complex) for value in numbers):
        return words > 2 * len(numbers)
    if words == len(numbers):
        return words > 0 and not re.search(r"\d\.\d", text)
    return words > len(numbers)


@dataclass
class _Printout:
    """One matrix as printed: MATLAB may scale it, and break it into groups of columns."""

    groups: list[list[Line]] = field(default_factory=lambda: [[]])
    titles: list[Line] = field(default_factory=list)
    comments: list[Line] = field(default_factory=list)
    scale: float = 1.0
    in_brackets: bool = False
    has_semicolon: bool = False  # between its brackets, where NumPy never prints one
    open_brackets: int = 0
    row_goes_on: bool = False

    @property
    def has_rows(self) -> bool:
        return any(self.groups)

    def add(self, number: int, text: str) -> None:
        """Take in the next line."""
        stripped = text.strip()
        scale = cells.number(stripped[:-1]) if stripped.endswith("*") else None
        if re.fullmatch(r"Columns? \d+( (through|and) \d+)?:?", stripped):
            if self.groups[-1]:
                self.groups.append([])
        elif scale is not None:
            if self.has_rows or self.scale != 1:
                raise FileError(f"line {number}: a scale line must come first, and only once")
            self.scale = scale.real
        elif not self.has_rows and _is_title(text):
            self.titles.append(Line(number, text))
        elif self.open_brackets or stripped.startswith("["):
            self._add_bracketed(number, stripped)
        else:
            self.groups[-1].append(Line(number, _PAIR.sub(r"\1+\2i", text)))

    def _add_bracketed(self, number: int, text: str) -> None:
        """In MATLAB's [a b; c d] a line's end ends a row; in NumPy's [[a b] [c d]] it does not."""
        self.in_brackets = True
        rows = self.groups[-1]
        for piece in re.split(r"([\[\];])", text):
            if piece in ("[", "]", ";"):
                self._note_mark(number, piece)
            elif piece.strip(" \t,"):
                if self.row_goes_on and self.open_brackets == 2:
                    piece = f"{rows.pop().text} {piece}"
                    if len(piece) > MAX_ROW_LENGTH:
                        raise FileError(f"line {number} goes on a row that is too long")
                rows.append(Line(number, piece))
                self.row_goes_on = True

    def _note_mark(self, number: int, mark: str) -> None:
        self.row_goes_on = False
        if mark == "[":
            self.open_brackets += 1
        elif mark == "]":
            self.open_brackets -= 1
        elif self.open_brackets:
            self.has_semicolon = True
        is_block_matrix = mark == ";" and self.open_brackets == 2  # such as [[1; 2], [3; 4]]
        if is_block_matrix or not 0 <= self.open_brackets <= 2:
            raise FileError(f"line {number} has brackets that do not make a matrix")

    def matrix(self, re_im: str | None, joined: bool) -> tuple[Array, Array]:
        """Return the matrix, and the receiver of each entry (see `headers.receivers`)."""
        if self.open_brackets:
            raise FileError("ends inside a bracket, so it may be cut short")
        groups = [group for group in self.groups if group]
        if self.in_brackets:
            tables = [table.parse_in_brackets(group, not self.has_semicolon) for group in groups]
        else:
            tables = [table.parse(group, self.titles) for group in groups]
        for group, part in zip(groups, tables):
            if len(part.values) != len(tables[0].values):
                raise FileError(f"line {group[0].number}: these columns have another length")
        values = self.scale * np.hstack([part.values for part in tables])
        whole = tables[0]._replace(values=values)
        if np.isrealobj(values) and re_im != "none":
            headers.check_real_table(whole, self.titles, self.comments, re_im, joined)
        above = sorted(self.titles + self.comments)
        return values, headers.receivers(whole, whole.column_names(above[-1]) if above else [])


class Contents(NamedTuple):
    """The variables of a text, and for each plain matrix its `headers.receivers`."""

    variables: dict[str, Any]
    receivers: dict[str, Array]


def read(raw: bytes, default_name: str, re_im: str | None, joined: bool) -> Contents:
    """Return the matrices of a text. Pages such as G(:,:,2) and cells such as G{2} make a list.

    `joined` says whether `re_im` is to apply to whole matrices, and not to selections from them.
    """
    printouts = _printouts(_lines(raw), default_name)
    contents = Contents({}, {})
    for (name, page), printout in printouts.items():
        if not printout.has_rows:
            continue
        matrix, receivers = printout.matrix(re_im, joined)
        if not page:
            contents.variables[name] = matrix
            contents.receivers[name] = receivers
            continue
        pages = contents.variables.setdefault(name, [])
        if not isinstance(pages, list) or len(pages) != page - 1:
            raise FileError(f"has part {page} of {name} without the parts before it")
        pages.append(matrix)
    if not contents.variables:
        titles = list(printouts.values())[-1].titles
        first = f"; line {titles[0].number} is {titles[0].text[:40]!r}" if titles else ""
        raise FileError(f"holds no table of numbers{first}")
    return contents


def _lines(raw: bytes) -> list[str]:
    whole = _decode(raw)
    lines = re.split(r"\r\n|\r|\n", whole, maxsplit=MAX_LINES)
    if len(lines) > MAX_LINES or _CELL.subn("", whole, MAX_CELLS + 1)[1] > MAX_CELLS:
        raise FileError(
            f"is over the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells for a table in "
            "text; save it as .mat or .npy"
        )
    return lines


def _printouts(lines: list[str], default_name: str) -> dict[tuple[str, int], _Printout]:
    """Share the lines out among the variables. A key is a name and a page, or 0 for no page."""
    current = _Printout()
    printouts = {(default_name, 0): current}
    for number, line in enumerate(lines, 1):
        if line.startswith("# type: ") and lines[number - 2].startswith("# name: "):
            raise FileError(f"line {number} is one of Octave's headings; delete what is above them")
        text = _COMMENT.sub("", re.sub(r"^# name: (\w+)$", r"\1 =", line))  # Octave's heading
        named = _NAME.fullmatch(text.strip())
        if named:
            key = named[1], int(named[2] or named[3] or 0)
            if key in printouts and printouts[key].has_rows:
                raise FileError(f"line {number} sets {named[1]} a second time")
            current = _Printout()
            printouts[key] = current
            text = named[4] or ""
        if text.strip(' \t\f,;"') and not text.lstrip().startswith(">>"):
            current.add(number, text)
        elif line.strip() and not text.strip() and not named and not current.has_rows:
            current.comments.append(Line(number, line.lstrip(" \t#%/!")))
    return printouts
