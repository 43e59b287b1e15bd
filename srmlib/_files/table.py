"""From lines of text to a matrix. Every likely dialect is tried, and they must not disagree."""

import re
from typing import NamedTuple

import numpy as np

from srmlib._files import cells
from srmlib._files.limits import FileError
from srmlib._support.checks import Array

_INDEX_NAMES = {"id", "idx", "index", "no", "row", "unnamed", "user", "draw", "trial", "sample"}
_IF_DATA = "delete it, or write its numbers with a decimal point if they are data"


class Line(NamedTuple):
    """A line of a file, without its comment."""

    number: int
    text: str


class Table(NamedTuple):
    """A matrix, with the names of its rows if it has any, and the separator of its cells."""

    values: Array
    row_names: list[str]
    separator: str
    first_column: int = 0  # how many cells of each line come before the numbers

    def column_names(self, line: Line) -> list[str]:
        """Return the cells of a line above the table, if it has one for each column."""
        names = _cells_of_title(line, self.separator)
        if len(names) == self.first_column + self.values.shape[1]:
            return names[self.first_column :]
        return names if len(names) == self.values.shape[1] else []


class _Misfit(Exception):
    """A dialect does not fit. The arguments are how far it got (line, cell), and why."""


def parse(lines: list[Line], titles: list[Line]) -> Table:
    """Return the table that the lines hold. The titles are the lines of words above them."""
    used = set().union(*(line.text for line in lines))
    separators = [separator for separator in ";\t," if separator in used] + [" "]
    decimals = ".," if "," in used else "."
    readings = []
    misfits = []
    for separator in separators:
        for decimal in decimals:
            try:
                readings.append(_parse(lines, titles, separator, decimal))
            except _Misfit as misfit:
                misfits.append(misfit.args)
    if not readings:
        line, _, why = max(misfits, key=lambda misfit: misfit[:2])
        raise FileError(f"line {line} {why}")
    if not all(np.array_equal(reading.values, readings[0].values) for reading in readings):
        cause = "1 +2i can be one number or two; write 1+2i, or use commas"
        if "," in used:
            cause = (
                "a comma can be a decimal mark or a separator here; use decimal points, or end the "
                "lines with a semicolon to mark decimal commas"
            )
        raise FileError(f"line {lines[0].number} is ambiguous: {cause}")
    for title in titles:
        _refuse_row_as_title(title, readings[0])
    return readings[0]


def parse_in_brackets(lines: list[Line], may_be_numpy: bool) -> Table:
    """Return the matrix of a literal such as [1, 2; 3, 4], given one row on each line."""
    rows = []
    for line in lines:
        try:
            rows.append(cells.split_in_brackets(line.text, may_be_numpy))
        except cells.Unsplittable as error:
            raise FileError(f"line {line.number} {error}") from None
    try:
        return Table(_numbers(lines, rows, "."), [], " ")
    except _Misfit as misfit:
        line_number, _, why = misfit.args
        raise FileError(f"line {line_number} {why}") from None


def _parse(lines: list[Line], titles: list[Line], separator: str, decimal: str) -> Table:
    rows = []
    for line in lines:
        try:
            rows.append(cells.split(line.text, separator))
        except cells.Unsplittable as error:
            raise _Misfit(line.number, len(line.text.split()), str(error)) from None
    header = _cells_of_title(titles[-1], separator) if titles else []
    if len(rows) > 1 and _numbers_the_columns(rows):
        header = rows[0]
        lines, rows = lines[1:], rows[1:]

    # Empty columns on the left are a margin. The column after them may hold the rows' names.
    margin = min(_empty_cells_at_start(row) for row in rows)
    header = header[margin:]
    rows = [row[margin:] for row in rows]
    row_names = []
    if _names_the_rows(header, rows, separator):
        row_names = [row[0].strip() for row in rows]
        rows = [row[1:] for row in rows]

    values = _numbers(lines, rows, decimal)
    _refuse_numbering([] if row_names else header, rows, lines[0].number)
    return Table(values, row_names, separator, margin + bool(row_names))


def _numbers(lines: list[Line], rows: list[list[str]], decimal: str) -> Array:
    values = []
    for line, row in zip(lines, rows):
        values.append([cells.number(cell, decimal) for cell in row])
        if None in values[-1]:
            column = values[-1].index(None)
            cell = row[column].strip()
            what = f"{cell[:40]!r}, which is not a finite number" if cell else "an empty cell"
            # Of two dialects that fail in one column, the one with the shorter cell fits better.
            raise _Misfit(line.number, column + 1 / (2 + len(cell)), f"has {what}")
        if len(row) != len(rows[0]):
            why = f"has {len(row)} numbers, but line {lines[0].number} has {len(rows[0])}"
            raise _Misfit(line.number, len(row), why)
    return np.array(values)


def _cells_of_title(line: Line, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in cells.split(line.text, separator)]
    except cells.Unsplittable:
        return []


def _empty_cells_at_start(row: list[str]) -> int:
    return next((i for i, cell in enumerate(row) if cell.strip()), 0)


def _counts(row: list[str]) -> bool:
    """Return whether some cells read 0, 1, 2, … or 1, 2, 3, …."""
    if not row or row[0].strip() not in ("0", "1"):
        return False
    return all(cell.strip() == str(i) for i, cell in enumerate(row, int(row[0])))


def _written_by_python(rows: list[list[str]]) -> bool:
    """Return whether all cells are like (1+2j) or 2j. Python writes no bare integer among these."""
    in_parentheses = False
    for row in rows:
        for cell in row:
            if not cell.rstrip().endswith(("j", "j)")):
                return False
            in_parentheses = in_parentheses or cell.rstrip().endswith(")")
    return in_parentheses


def _numbers_the_columns(rows: list[list[str]]) -> bool:
    """Return whether the first row is certainly the header 0, 1, 2, … that pandas writes."""
    first, second = rows[:2]
    corner = _empty_cells_at_start(first)
    if corner > _empty_cells_at_start(second):
        return _counts(first[corner:])
    return _counts(first[corner:]) and _written_by_python([row[corner:] for row in rows[1:]])


def _names_the_rows(header: list[str], rows: list[list[str]], separator: str) -> bool:
    """Return whether the first column certainly holds labels, and no data."""
    if min(map(len, rows)) < 2:
        return False
    column = [row[0].strip() for row in rows]
    # A label is words. If the separator is the wrong one, the cell has numbers in it too.
    if all(
        cells.is_word(cell) and not re.search(r"[;\t=]|[, ][+-]?\d*[.,]\d", cell) for cell in column
    ):
        return separator != " " or not any("," in cell for cell in column)
    if len(header) == len(rows[0]) and not header[0].strip():  # as pandas heads its index
        values = [cells.number(cell, "," if "," in cell else ".") for cell in column]
        are_whole = all(isinstance(value, float) and value.is_integer() for value in values)
        return are_whole and len(set(values)) == len(values)
    return _counts(column) and _written_by_python([row[1:] for row in rows])


def _refuse_numbering(header: list[str], rows: list[list[str]], line: int) -> None:
    """Refuse a row or column at the table's edge that may be labels and may be data."""
    first_row = rows[0]
    is_numbered = _counts(first_row) and (len(first_row) > 1 or first_row == ["0"])
    if is_numbered and _mostly_fractional(rows[1:]):
        raise FileError(f"line {line}: the first row looks like numbering; {_IF_DATA}")
    if len(first_row) < 2:
        return
    has_header = len(header) == len(first_row)
    if has_header and not header[0].strip():
        raise FileError(
            f"line {line}: the first column has no heading, so it may be an index; delete it, or "
            "give it a heading if it is data"
        )
    mirrored = header[::-1], [row[::-1] for row in rows]
    for side, (names, table) in {"first": (header, rows), "last": mirrored}.items():
        if _starts_with_index(names, table, is_usual_side=side == "first"):
            headed = f", headed {names[0][:40]!r}," if has_header else ""
            raise FileError(
                f"line {line}: the {side} column{headed} looks like numbering; {_IF_DATA}"
            )


def _starts_with_index(header: list[str], rows: list[list[str]], is_usual_side: bool) -> bool:
    """Return whether the first column is whole numbers that its heading or its order marks out."""
    column = [row[0].strip() for row in rows]
    if not all(map(cells.is_whole, column)):
        return False
    heading = header[0] if len(header) == len(rows[0]) else ""
    # The headings user1, user2, … belong to channels; a heading "user" by itself does not.
    has_own_heading = bool(heading) and _stem(heading) not in map(_stem, header[1:])
    if has_own_heading and _stem(heading).partition(" ")[0] in _INDEX_NAMES:
        return True
    if len(set(column)) < max(len(column), 2) or not _mostly_fractional([r[1:] for r in rows]):
        return False
    if len(header) == len(rows[0]) - 1 and _counts(column):
        return True
    return is_usual_side and (has_own_heading or (_counts(column) and len(column) > 2))


def _mostly_fractional(rows: list[list[str]]) -> bool:
    """Return whether most of the nonzero cells are not written as integers."""
    nonzero = [cell for row in rows for cell in row if cell.strip() != "0"]
    return 2 * sum(map(cells.is_whole, nonzero)) < len(nonzero)


def _stem(name: str) -> str:
    """Return what the names of like columns share: "h" for H_1, h2, h_re and re(h); "" for re."""
    words = re.findall(r"[^\W\d_]+", name.lower())
    return " ".join(word for word in words if word not in ("re", "real", "im", "imag", "i", "q"))


def _refuse_row_as_title(title: Line, table: Table) -> None:
    """Refuse a title that has numbers where the table has them: it may be a row with a mistake."""
    name, equals, rest = title.text.partition("=")
    row = table.column_names(Line(title.number, rest) if equals and name.strip() else title)
    is_number = [cells.number(cell) is not None and re.search(r"\d", cell) for cell in row]
    if not any(is_number):
        return
    if table.separator == " " and not is_number[0]:  # a sentence, such as "Run 3"
        return
    raise FileError(
        f"line {title.number} can be a title or a row of the table: {title.text.strip()[:60]!r}. "
        "Put # before a title; write a row with numbers only"
    )
