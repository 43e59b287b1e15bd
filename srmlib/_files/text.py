"""Channels as text: a table, or what MATLAB, Octave or NumPy print for one or more variables."""

import re
from typing import Any, NamedTuple

from srmlib._files.encoding import decode_text
from srmlib._files.limits import MAX_CELLS, MAX_LINES, FileError
from srmlib._files.printout import Printout
from srmlib._files.table import Line
from srmlib._support.checks import Array

# A comment starts with #, %, // or !. A spreadsheet's errors, such as #N/A and #REF!, are cells.
_COMMENT = re.compile(r"(^|[\s,;])(#(?!N/A|[A-Z/0]+[!?])|%|//|!).*")
_CELL = re.compile(r"[^\s,;]+")
# A variable starts with "G =", "G(:,:,2) =" or "G{2} =". A bracket may follow on the same line.
_ASSIGNMENT = re.compile(
    r"(?P<name>[A-Za-z]\w*)(?:\(:,:,(?P<page>\d+)\)|\{(?P<cell>\d+)\})? *= *(?P<rest>\[.*)?"
)
_OCTAVE_NAME = re.compile(r"^# name: (\w+)$")
_PROMPT = ">>"
_WHOLE_VARIABLE = 0  # the page of a name without an index


class TextContents(NamedTuple):
    """The variables of a text, and `headers.receivers` for each one that is a single matrix."""

    variables: dict[str, Any]
    receivers: dict[str, Array]


class _Target(NamedTuple):
    """The variable that a printout belongs to. The page is 2 for both G(:,:,2) and G{2}."""

    name: str
    page: int


def read(raw: bytes, default_name: str, re_im: str | None, joined: bool) -> TextContents:
    """Return the matrices of a text. Pages such as G(:,:,2) and cells such as G{2} make a list.

    `joined` says whether `re_im` is to apply to whole matrices, and not to selections from them.
    """
    printouts = _split_into_printouts(_split_into_lines(raw), default_name)
    contents = TextContents({}, {})
    for (name, page), printout in printouts.items():
        if not printout.has_rows:
            continue
        matrix, receivers = printout.to_matrix(re_im, joined)
        if page == _WHOLE_VARIABLE:
            contents.variables[name] = matrix
            contents.receivers[name] = receivers
        else:
            pages = contents.variables.setdefault(name, [])
            if not isinstance(pages, list) or len(pages) != page - 1:
                raise FileError(
                    f"has part {page} of {name}, but the earlier parts of that array are missing"
                )
            pages.append(matrix)

    if not contents.variables:
        message = "holds no table of numbers"
        titles = list(printouts.values())[-1].titles
        if titles:
            message += f"; line {titles[0].number} is {titles[0].text[:40]!r}"
        raise FileError(message)
    return contents


def _split_into_lines(raw: bytes) -> list[str]:
    """Return the lines of a file, if the file is within the limits for a table."""
    text = decode_text(raw)
    lines = re.split(r"\r\n|\r|\n", text, maxsplit=MAX_LINES)
    if len(lines) > MAX_LINES or _has_too_many_cells(text):
        raise FileError(
            f"is over the limit of {MAX_LINES:,} lines or {MAX_CELLS:,} cells for a table in "
            "text; save it as .mat or .npy"
        )
    return lines


def _has_too_many_cells(text: str) -> bool:
    # A substitution counts the cells without making a list of them, and stops past the limit.
    _, count = _CELL.subn("", text, MAX_CELLS + 1)
    return count > MAX_CELLS


def _split_into_printouts(lines: list[str], default_name: str) -> dict[_Target, Printout]:
    """Give each line to its variable. The lines before the first name go to `default_name`."""
    current = Printout()
    printouts = {_Target(default_name, _WHOLE_VARIABLE): current}
    for i, line in enumerate(lines):
        number = i + 1
        # Octave's text arrives here only if other lines hide the start of its first record.
        if line.startswith("# type: ") and lines[i - 1].startswith("# name: "):
            raise FileError(
                f"line {number} is one of Octave's headings, but other text comes before the "
                "first heading; delete that text"
            )

        # The comment "# name: G" counts as "G =". All other comments are removed.
        text = _OCTAVE_NAME.sub(r"\1 =", line)
        text = _COMMENT.sub("", text)

        # An assignment starts a new printout.
        assignment = _ASSIGNMENT.fullmatch(text.strip())
        if assignment:
            target = _target_of(assignment)
            if target in printouts and printouts[target].has_rows:
                raise FileError(f"line {number} sets {target.name} a second time")
            current = Printout()
            printouts[target] = current
            text = assignment["rest"] or ""

        has_cells = bool(text.strip(' \t\f,;"'))
        if has_cells and not text.lstrip().startswith(_PROMPT):
            current.add_line(number, text)
        elif not assignment and not current.has_rows:
            # A comment above the numbers is kept, because it may name the columns.
            is_comment = bool(line.strip()) and not text.strip()
            if is_comment:
                current.comments.append(Line(number, line.lstrip(" \t#%/!")))
    return printouts


def _target_of(assignment: re.Match[str]) -> _Target:
    if assignment["page"]:
        return _Target(assignment["name"], int(assignment["page"]))
    if assignment["cell"]:
        return _Target(assignment["name"], int(assignment["cell"]))
    return _Target(assignment["name"], _WHOLE_VARIABLE)
