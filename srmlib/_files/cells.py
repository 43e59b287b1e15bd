"""From one line of text to its cells, and from one cell to a number."""

import cmath
import csv
import functools
import re

MAX_NUMBER_LENGTH = 200  # characters
# These words stand for a number or for a missing one, so they are neither titles nor labels.
_NUMBER_WORDS = {"nan", "nani", "nanj", "inf", "infi", "infj", "na", "n", "null", "none", "i", "j"}
_NUMBER_WORDS |= {"pi", "eps"}
_WORD = re.compile(r"[(\[]?([^\W\d]\w*)(?![+-][\d.])")
_FUNCTION = re.compile(r"(sqrt|exp|sin|cos|complex)\(")
_BARE_IMAGINARY = re.compile(r"[+-][\d.,]*([eEdD][+-]?\d+)?[ijIJ]\)?")
# NumPy pads a complex number with spaces, as in "1.  -0.5j". Both parts then have a point.
_PADDED_BY_NUMPY = re.compile(r"(\d\.\d*(?:e[+-]\d+)?) +(?=[+-] *\d+\.\d*(?:e[+-]\d+)?j)")
TWO_READINGS = "is ambiguous, as 1 +2i can be one number or two; write 1+2i, or use commas"


class Unsplittable(Exception):
    """A line cannot be split into cells. The argument says why, in words that follow "line 3"."""


@functools.cache
def _grammar(decimal: str) -> re.Pattern[str]:
    digits = r"(?:\d+\.?\d*|\.\d+)" if decimal == "." else r"(?:\d+(?:,\d+)?)"
    magnitude = rf"{digits}(?:[eEdD][+-]?\d+)?"
    real = rf"(?P<re>[+-]?\s*{magnitude})"
    imaginary = rf"(?:(?P<im>{magnitude})\s*\*?\s*)?(?P<unit>[ijIJ])"
    # An imaginary part needs a sign if a real part stands before it.
    sign = r"(?P<sign>(?(re)(?:\+-|[+-])|[+-]?))"
    return re.compile(rf"{real}?(?:\s*{sign}\s*{imaginary})?", re.ASCII)


_TO_PYTHON = str.maketrans(",dD", ".ee", " \t")


def number(cell: str, decimal: str = ".") -> complex | float | None:
    """Return the value of a cell such as 1, (1+2j) or 1 - 2i, or None if it is no number."""
    cell = cell.strip()
    if re.fullmatch(r"\(.*[ijIJ]\s*\)", cell):  # around a real number, they could mean a minus
        cell = cell[1:-1].strip()
    if not 0 < len(cell) < MAX_NUMBER_LENGTH:
        return None
    parts = _grammar(decimal).fullmatch(cell)
    if not parts:
        return None
    value: complex | float = float((parts["re"] or "0").translate(_TO_PYTHON))
    if parts["unit"]:
        imaginary = float((parts["im"] or "1").translate(_TO_PYTHON))
        value = complex(value, -imaginary if "-" in parts["sign"] else imaginary)
    return value if cmath.isfinite(value) else None


def is_word(cell: str) -> bool:
    """Return whether a cell starts with a word, and not with a number or a formula for one."""
    start = _WORD.match(cell.strip())
    return bool(start and start[1].lower() not in _NUMBER_WORDS and not _FUNCTION.match(cell))


def is_whole(cell: str) -> bool:
    """Return whether a cell is an integer that is written without a decimal mark."""
    return cell.strip().removeprefix("-").isdecimal()


def split(text: str, separator: str) -> list[str]:
    """Return the cells of a line, without any empty ones at its end."""
    if separator == " ":
        cells, joined = _split_at_spaces(text)
        # MATLAB and NumPy print 1 +20i as one number, but then they print all numbers in full.
        if joined and not all(cell[-1] in "ijIJ)" for cell in cells):
            raise Unsplittable(TWO_READINGS)
        return cells
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise Unsplittable("has a cell that is too long") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def split_in_brackets(text: str, may_be_numpy: bool) -> list[str]:
    """Return the cells of a row in brackets, where both commas and spaces separate them."""
    if may_be_numpy:
        text = _PADDED_BY_NUMPY.sub(r"\1", text)
    cells = []
    for piece in text.split(","):
        found, joined = _split_at_spaces(piece)
        if joined:
            raise Unsplittable(TWO_READINGS)
        cells += found
    return cells


def _split_at_spaces(text: str) -> tuple[list[str], bool]:
    """Split at spaces, but not inside a number such as 1 + 2i or ( 1+2j ).

    Also return whether two pieces such as 1 and +2i were joined into one cell.
    """
    text = " ".join(text.replace('"', " ").split())
    text = re.sub(r" ?([+-]) ", r"\1", text)
    cells: list[str] = []
    joined = False
    for piece in text.replace("( ", "(").replace(" )", ")").split():
        if cells and cells[-1][-1] not in "ijIJ)" and _BARE_IMAGINARY.fullmatch(piece):
            cells[-1] += piece
            joined = True
        else:
            cells.append(piece)
    return cells, joined
