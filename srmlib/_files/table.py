"""From lines of text to a matrix. Every likely dialect is tried, and they must not disagree."""

import cmath
import csv
import functools
import re
from typing import NamedTuple

import numpy as np

from .._checks import Array
from .limits import FileError


class Line(NamedTuple):
    """A line of a file, without its comment."""

    number: int
    text: str


class _Misfit(Exception):
    """A dialect does not fit. The arguments are how far it got (line, cell), and why."""


@functools.cache
def _grammar(decimal: str) -> re.Pattern[str]:
    digits = r"(?:\d+\.?\d*|\.\d+)" if decimal == "." else r"(?:\d+(?:,\d+)?)"
    size = rf"{digits}(?:[eEdD][+-]?\d+)?"
    real, unit = rf"(?P<re>[+-]?\s*{size})", rf"(?:(?P<im>{size})\s*\*?\s*)?(?P<unit>[ijIJ])"
    # An imaginary part needs a sign if a real part stands before it.
    return re.compile(rf"{real}?(?:\s*(?P<sign>(?(re)(?:\+-|[+-])|[+-]?))\s*{unit})?", re.ASCII)


def number(cell: str, decimal: str = ".") -> complex | float | None:
    """Return the value of a cell such as 1, (1+2j) or 1 - 2i, or None if it is no number."""
    cell = cell.strip()
    if re.fullmatch(r"\(.*[ijIJ]\s*\)", cell):  # around a real number, they could mean a minus
        cell = cell[1:-1].strip()
    found = _grammar(decimal).fullmatch(cell) if 0 < len(cell) < 200 else None
    if not found:
        return None
    plain = str.maketrans(",dD", ".ee", " \t")
    real, imaginary = (
        float((found[p] or or_).translate(plain)) for p, or_ in (("re", "0"), ("im", "1"))
    )
    value = (
        complex(real, -imaginary if "-" in found["sign"] else imaginary) if found["unit"] else real
    )
    return value if cmath.isfinite(value) else None


def _split_at_spaces(line: Line) -> list[str]:
    """Split at spaces, but not inside a number such as 1 + 2i or ( 1+2j )."""
    text = re.sub(r" ?([+-]) ", r"\1", " ".join(line.text.replace('"', " ").split()))
    cells: list[str] = []
    joined = False
    for cell in text.replace("( ", "(").replace(" )", ")").split():
        if cells and cells[-1][-1] not in "ijIJ)" and _is_bare_imaginary(cell):
            cells[-1], joined = cells[-1] + cell, True
        else:
            cells.append(cell)
    # MATLAB and NumPy print 1 +20i as one number, but then they print all numbers in full.
    if joined and not all(cell[-1] in "ijIJ)" for cell in cells):
        why = "is ambiguous, as 1 +2i can be one number or two; write 1+2i, or use commas"
        raise _Misfit(line.number, len(cells), why)
    return cells


def _is_bare_imaginary(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-][\d.,]*([eEdD][+-]?\d+)?[ijIJ]\)?", cell))


def _cells(lines: list[Line], separator: str) -> list[list[str]]:
    if separator == " ":
        return [_split_at_spaces(line) for line in lines]
    try:
        rows = [next(csv.reader([t], delimiter=separator, skipinitialspace=True)) for _, t in lines]
    except csv.Error:
        raise _Misfit(lines[0].number, 0, "has a cell that is too long") from None
    margin = min(next((i for i, cell in enumerate(row) if cell.strip()), 0) for row in rows)
    for row in rows:
        while row and not row[-1].strip():
            row.pop()
    return [row[margin:] for row in rows]


def _parse(lines: list[Line], separator: str, decimal: str) -> Array:
    rows, values = _cells(lines, separator), []
    for line, row in zip(lines, rows):
        values.append([number(cell, decimal) for cell in row])
        if None in values[-1]:
            column = values[-1].index(None)
            cell = row[column].strip()
            what = f"{cell[:40]!r}, which is not a finite number" if cell else "an empty cell"
            raise _Misfit(line.number, column + 1 / (2 + len(cell)), f"has {what}")
        if len(row) != len(rows[0]):
            why = f"has {len(row)} numbers, but line {lines[0].number} has {len(rows[0])}"
            raise _Misfit(line.number, len(row), why)
    _refuse_numbering(rows, lines[0].number)
    return np.array(values)


def _refuse_numbering(rows: list[list[str]], line: int) -> None:
    """Refuse a first row or column that counts 0, 1, 2, …, beside numbers of another form."""
    whole = [cell.strip().lstrip("-").isdigit() for row in rows for cell in row]
    for name, cells, least in (("row", rows[0], 2), ("column", [row[0] for row in rows], 3)):
        counts = ([str(start + i) for i in range(len(cells))] for start in (0, 1))
        counting = len(cells) >= least and [cell.strip() for cell in cells] in counts
        counting |= name == "row" and cells == ["0"]  # pandas heads a single column so
        if counting and len(whole) > len(cells) == sum(whole):
            raise FileError(
                f"line {line}: the first {name} looks like numbering; delete it, or write its "
                "numbers with a decimal point if they are data"
            )


def parse(lines: list[Line]) -> Array:
    """Return the matrix that the lines hold."""
    used = set().union(*(text for _, text in lines))
    separators = [separator for separator in ";\t," if separator in used] + [" "]
    dialects = [(s, d) for s in separators for d in (".," if "," in used else ".")]
    readings, misfits = [], []
    for dialect in dialects:
        try:
            readings.append(_parse(lines, *dialect))
        except _Misfit as misfit:
            misfits.append(misfit.args)
    if not readings:
        line, _, why = max(misfits, key=lambda misfit: misfit[:2])
        raise FileError(f"line {line} {why}")
    if not all(np.array_equal(reading, readings[0]) for reading in readings):
        cause = (
            "a comma can be a decimal mark or a separator here; use decimal points, or end the "
            "lines with a semicolon to mark decimal commas"
            if "," in used
            else "1 +2i can be one number or two; write 1+2i, or use commas"
        )
        raise FileError(f"line {lines[0].number} is ambiguous: {cause}")
    return readings[0]
