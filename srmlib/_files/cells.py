"""From one line of text to its cells, and from one cell to a number."""

import cmath
import csv
import functools
import re

MAX_NUMBER_LENGTH = 200  # characters; the limit keeps the patterns below quick on any cell
TWO_READINGS = "is ambiguous, as 1 +2i can be one number or two; write 1+2i, or use commas"

# These words stand for a number or for a missing one, so they are neither titles nor labels.
_NUMBER_WORDS = {"nan", "nani", "nanj", "inf", "infi", "infj", "na", "n", "null", "none", "i", "j"}
_NUMBER_WORDS |= {"pi", "eps"}
_WORD = re.compile(r"[(\[]?(?P<word>[^\W\d]\w*)(?![+-][\d.])")
_FUNCTION = re.compile(r"(sqrt|exp|sin|cos|complex)\(")

_COMPLEX_ENDINGS = "ijIJ)"  # the last character of 1+2i or (1+2j)
_COMPLEX_IN_PARENTHESES = re.compile(r"\(.*[ijIJ]\s*\)")
_BARE_IMAGINARY = re.compile(r"[+-][\d.,]*([eEdD][+-]?\d+)?[ijIJ]\)?")
# NumPy pads a complex number with spaces, as in "1.  -0.5j". Both parts then have a point.
_PADDED_BY_NUMPY = re.compile(r"(\d\.\d*(?:e[+-]\d+)?) +(?=[+-] *\d+\.\d*(?:e[+-]\d+)?j)")
# Python's `float` needs a decimal point, an e in place of Fortran's D, and no space after a sign.
_TO_PYTHON = str.maketrans(",dD", ".ee", " \t")


class SplitError(Exception):
    """A line cannot be split into cells. The message continues a sentence such as "line 3 …"."""


@functools.cache
def _number_pattern(decimal_mark: str) -> re.Pattern[str]:
    """Return the pattern of a number, in which the real or the imaginary part may be missing.

    For -1.5e3 + 2i, the groups are re = "-1.5e3", sign = "+", im = "2" and unit = "i".
    """
    digits = r"(?:\d+\.?\d*|\.\d+)" if decimal_mark == "." else r"(?:\d+(?:,\d+)?)"
    magnitude = rf"{digits}(?:[eEdD][+-]?\d+)?"
    real = rf"(?P<re>[+-]?\s*{magnitude})"
    imaginary = rf"(?:(?P<im>{magnitude})\s*\*?\s*)?(?P<unit>[ijIJ])"
    # An imaginary part needs a sign (+, - or +-) if a real part stands before it.
    sign = r"(?P<sign>(?(re)(?:\+-|[+-])|[+-]?))"
    return re.compile(rf"{real}?(?:\s*{sign}\s*{imaginary})?", re.ASCII)


def parse_number(cell: str, decimal_mark: str = ".") -> complex | float | None:
    """Return the value of a cell such as 1, (1+2j) or 1 - 2i, or None if it is no finite number."""
    cell = cell.strip()
    # Parentheses around a real number are not accepted, because a spreadsheet can mean a minus.
    if _COMPLEX_IN_PARENTHESES.fullmatch(cell):
        cell = cell[1:-1].strip()
    if not 0 < len(cell) < MAX_NUMBER_LENGTH:
        return None
    match = _number_pattern(decimal_mark).fullmatch(cell)
    if not match:
        return None

    value: complex | float = 0.0
    if match["re"]:
        value = float(match["re"].translate(_TO_PYTHON))
    if match["unit"]:
        imaginary = 1.0  # as in 2+i
        if match["im"]:
            imaginary = float(match["im"].translate(_TO_PYTHON))
        if "-" in match["sign"]:
            imaginary = -imaginary
        value = complex(value, imaginary)
    return value if cmath.isfinite(value) else None


def is_word(cell: str) -> bool:
    """Return whether a cell starts with a word, and not with a number or a formula for one."""
    match = _WORD.match(cell.strip())
    if not match:
        return False
    return match["word"].lower() not in _NUMBER_WORDS and not _FUNCTION.match(cell)


def is_whole(cell: str) -> bool:
    """Return whether a cell is an integer that is written without a decimal mark."""
    return cell.strip().removeprefix("-").isdecimal()


def split(text: str, separator: str) -> list[str]:
    """Return the cells of a line, without any empty ones at its end."""
    if separator == " ":
        cells, joined = _split_at_spaces(text)
        # MATLAB and NumPy print 1 +20i as one number, but then they print every entry as complex.
        if joined and not all(cell[-1] in _COMPLEX_ENDINGS for cell in cells):
            raise SplitError(TWO_READINGS)
        return cells
    try:
        cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:
        raise SplitError("has a cell that is too long") from None
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def split_in_brackets(text: str, may_be_numpy: bool) -> list[str]:
    """Return the cells of a row in brackets, where both commas and spaces separate them."""
    if may_be_numpy:
        text = _PADDED_BY_NUMPY.sub(r"\1", text)
    cells = []
    for piece in text.split(","):
        cells_of_piece, joined = _split_at_spaces(piece)
        if joined:
            raise SplitError(TWO_READINGS)
        cells += cells_of_piece
    return cells


def _split_at_spaces(text: str) -> tuple[list[str], bool]:
    """Split at spaces, but not inside a number such as 1 + 2i or ( 1+2j ).

    Also return whether two pieces such as 1 and +2i were joined into one cell.
    """
    # Replace quotes and runs of white space by single spaces.
    text = " ".join(text.replace('"', " ").split())
    # Remove the spaces that are certainly inside a number.
    text = re.sub(r" ?([+-]) ", r"\1", text)
    text = text.replace("( ", "(").replace(" )", ")")

    # An imaginary part with a sign continues the cell before it, unless that cell is complex.
    cells: list[str] = []
    joined = False
    for piece in text.split():
        if cells and cells[-1][-1] not in _COMPLEX_ENDINGS and _BARE_IMAGINARY.fullmatch(piece):
            cells[-1] += piece
            joined = True
        else:
            cells.append(piece)
    return cells, joined
