"""What the names of a table's rows and columns say about its numbers.

Here "r" stands for a real part and "i" for an imaginary part. For example, the header
"re1, im1, re2, im2" has the order "riri".
"""

import re

import numpy as np

from srmlib._files.limits import FileError
from srmlib._files.table import Line, Table
from srmlib._support import checks as check
from srmlib._support.checks import Array

RECEIVERS = {"bob": 1, "eve": 2, "eavesdropper": 2}  # the codes that `receivers` returns

_PART_OF_WORD = {
    "re": "r",
    "real": "r",
    "inphase": "r",
    "im": "i",
    "imag": "i",
    "imaginary": "i",
    "quadrature": "i",
}
_MIN_PARTS_TO_TELL_ORDER = 4  # "riri" differs from "rrii", but "ri" fits both pairs and halves
_CAMEL_CASE_BOUNDARY = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_MAGNITUDE = re.compile(r"(mag|abs|amp|modul|gain)")
_PHASE = re.compile(r"(phase|ang|arg|deg|rad$)")
_MAGNITUDE_THEN_PHASE = re.compile(r"(?i)(?<![a-z])(mag|abs|amp)\w*\W+(phase|ang|arg)")


def words(name: str) -> list[str]:
    """Split a name such as H_re, Re(h1) or hReal into words in lower case."""
    text = _CAMEL_CASE_BOUNDARY.sub(" ", name).lower()
    text = re.sub(r"in.phase", "inphase", text)
    return re.findall(r"[a-z]+", text)


def parts(names: list[str], single_letters: bool = True) -> list[str]:
    """Return the parts that each name mentions: "r", "i", several of those letters, or "".

    Single letters count as names of parts only in pairs: I with Q, or r with i.
    """
    words_by_name = [words(name) for name in names]
    all_words: set[str] = set()
    for words_of_name in words_by_name:
        all_words.update(words_of_name)

    part_of_word = dict(_PART_OF_WORD)
    if single_letters and {"i", "q"} <= all_words:
        part_of_word |= {"i": "r", "q": "i"}
    elif single_letters and {"r", "i"} <= all_words:
        part_of_word |= {"r": "r", "i": "i"}

    parts_by_name = []
    for words_of_name in words_by_name:
        letters = [part_of_word.get(word, "") for word in words_of_name]
        parts_by_name.append("".join(letters))
    return parts_by_name


def check_real_table(
    table: Table, titles: list[Line], comments: list[Line], re_im: str | None, joined: bool
) -> None:
    """Refuse a real table whose labels contradict `re_im`.

    Parameters
    ----------
    table : Table
        The table.
    titles : list of Line
        The lines of words above the table.
    comments : list of Line
        The comments above the table. A comment counts only if it names each column.
    re_im : str or None
        The user's option; see `read_channels`.
    joined : bool
        Whether all of the table's columns are to be joined, and not only a selection.
    """
    if "i" in "".join(parts(table.row_names)):
        raise FileError(
            f"has rows named {', '.join(table.row_names[:4]):.80}, which are real and imaginary "
            'parts; pass re_im="none" (--re-im none) and join them, as in complex(X(1,:), X(2,:))'
        )
    if table.values.shape[1] == 1:
        return
    for line in titles:
        _check_header_line(line, table.column_names(line), re_im, joined)
    for line in comments:
        _check_comment(line, table, re_im, joined)


def _check_comment(line: Line, table: Table, re_im: str | None, joined: bool) -> None:
    """Check a comment like a header. It may be mere prose, so without `re_im` it only warns."""
    names = table.column_names(line)
    if not names:
        (order,) = parts([line.text])
        if len(order) != table.values.shape[1]:
            return
    try:
        _check_header_line(line, names, re_im, joined)
    except FileError as error:
        if re_im is not None:
            raise
        check.warn(f"a table was read as real numbers, but its {error}")


def _check_header_line(line: Line, names: list[str], re_im: str | None, joined: bool) -> None:
    """Check one line. `names` are its cells if it has one for each column, and otherwise []."""
    quote = f"the header is {line.text.strip()[:80]!r}"
    if _MAGNITUDE_THEN_PHASE.search(line.text) or _are_polar(names):
        raise FileError(
            f"line {line.number} names magnitudes and phases ({quote}); convert them to complex "
            "numbers and save those"
        )

    named_parts = parts(names) if names else parts([line.text], single_letters=False)
    order = "".join(named_parts)
    if "i" not in order:
        return
    if re_im is None:
        raise FileError(
            f"line {line.number} names imaginary parts ({quote}); say where they are with the "
            "option re_im (--re-im): 'pairs', 'halves', or 'none' for a real matrix"
        )
    if "r" in order and order[0] == "i":
        raise FileError(
            f"line {line.number} names imaginary parts first ({quote}); put real parts first"
        )

    # Compare column by column if all columns are named and joined. Otherwise compare the order.
    fitting_option = _option_for_order(order)
    if names and joined and len(names) % 2 == 0:
        is_wrong = _has_misplaced_part(named_parts, re_im)
    else:
        is_wrong = len(order) >= _MIN_PARTS_TO_TELL_ORDER and fitting_option != re_im
    if is_wrong:
        advice = "put them in pairs or halves"
        if fitting_option not in (None, re_im):
            advice = f"use --re-im {fitting_option}"
        raise FileError(
            f"line {line.number} names the parts in another order than {re_im!r}; {advice} "
            f"({quote})"
        )


def _order_for_option(re_im: str, columns: int) -> str:
    """Return the order of the parts: "riri…" for "pairs", and "rr…ii…" for "halves"."""
    half = columns // 2
    if re_im == "pairs":
        return "ri" * half
    return "r" * half + "i" * half


def _option_for_order(order: str) -> str | None:
    """Return "pairs" or "halves", if exactly one of them gives this order."""
    if len(order) < _MIN_PARTS_TO_TELL_ORDER:
        return None
    for option in ("pairs", "halves"):
        if order == _order_for_option(option, len(order)):
            return option
    return None


def _has_misplaced_part(part_by_column: list[str], re_im: str) -> bool:
    """Return whether some column is named as one part, where `re_im` expects the other."""
    expected_order = _order_for_option(re_im, len(part_by_column))
    for named, expected in zip(part_by_column, expected_order):
        if named in ("r", "i") and named != expected:
            return True
    return False


def _are_polar(names: list[str]) -> bool:
    """Return whether the names mention both a magnitude and a phase."""
    all_words = []
    for name in names:
        all_words += words(name)
    return any(map(_MAGNITUDE.match, all_words)) and any(map(_PHASE.match, all_words))


def receivers(table: Table, header: list[str]) -> Array:
    """Return whose channel each entry of a table is, by the names of its row and its column.

    The result has the table's shape. An entry is a code from `RECEIVERS`, or 0 if it is unknown.
    """
    codes = np.zeros(table.values.shape)
    for row, name in enumerate(table.row_names):
        code = _receiver_code(name)
        if code:
            codes[row, :] = code
    for column, name in enumerate(header):
        code = _receiver_code(name)
        if code:
            codes[:, column] = code
    return codes


def _receiver_code(name: str) -> int:
    """Return the code of the receiver that a name mentions, or 0 unless there is exactly one."""
    codes = {RECEIVERS[word] for word in words(name) if word in RECEIVERS}
    if len(codes) == 1:
        return codes.pop()
    return 0
