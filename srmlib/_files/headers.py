"""What the names of a table's rows and columns say about its numbers."""

import re

import numpy as np

from srmlib._files.limits import FileError
from srmlib._files.table import Line, Table
from srmlib._support import checks as check
from srmlib._support.checks import Array

_PARTS = {"re": "r", "real": "r", "inphase": "r", "im": "i", "imag": "i", "imaginary": "i"}
_PARTS |= {"quadrature": "i"}
_MAGNITUDE = re.compile(r"(mag|abs|amp|modul|gain)")
_PHASE = re.compile(r"(phase|ang|arg|deg|rad$)")
_POLAR = re.compile(r"(?i)(?<![a-z])(mag|abs|amp)\w*\W+(phase|ang|arg)")
RECEIVERS = {"bob": 1, "eve": 2, "eavesdropper": 2}  # the codes of `receivers`


def words(name: str) -> list[str]:
    """Split a name such as H_re, Re(h1) or hReal into words in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"[a-z]+", re.sub(r"in.phase", "inphase", spaced.lower()))


def parts(names: list[str], single_letters: bool = True) -> list[str]:
    """Return for each name an "r" for each real part that it names, and an "i" for each imaginary.

    Single letters count only in pairs: I with Q, or r with i.
    """
    split = [words(name) for name in names]
    present = {word for name in split for word in name}
    meanings = dict(_PARTS)
    if single_letters and {"i", "q"} <= present:
        meanings |= {"i": "r", "q": "i"}
    elif single_letters and {"r", "i"} <= present:
        meanings |= {"r": "r", "i": "i"}
    return ["".join(meanings.get(word, "") for word in name) for name in split]


def check_real_table(
    table: Table, titles: list[Line], comments: list[Line], re_im: str | None, joined: bool
) -> None:
    """Refuse a real table whose labels contradict `re_im`.

    Args:
        table: the table.
        titles: the lines of words above it.
        comments: the comments above it. One counts only if it names each column.
        re_im: the user's option.
        joined: whether all of the table's columns are to be joined, and not only a selection.
    """
    if "i" in "".join(parts(table.row_names)):
        raise FileError(
            f"has rows named {', '.join(table.row_names[:4]):.80}, which are real and imaginary "
            'parts; pass re_im="none" (--re-im none) and join them, as in complex(X(1,:), X(2,:))'
        )
    width = table.values.shape[1]
    if width == 1:
        return
    for line in titles:
        _check(line, table.column_names(line), re_im, joined)
    for line in comments:
        names = table.column_names(line)
        if not names and len(parts([line.text])[0]) != width:
            continue
        try:
            _check(line, names, re_im, joined)
        except FileError as doubt:
            if re_im is not None:
                raise
            check.warn(f"a table was read as real numbers, but its {doubt}")


def _check(line: Line, names: list[str], re_im: str | None, joined: bool) -> None:
    """Check one line. `names` are its cells, if it has one for each column."""
    header = f"the header is {line.text.strip()[:80]!r}"
    if _POLAR.search(line.text) or _are_polar(names):
        raise FileError(
            f"line {line.number} names magnitudes and phases ({header}); save complex numbers"
        )
    each = parts(names) if names else parts([line.text], single_letters=False)
    order = "".join(each)
    if "i" not in order:
        return
    if re_im is None:
        raise FileError(
            f"line {line.number} names imaginary parts ({header}); say where they are with the "
            "option re_im (--re-im): 'pairs', 'halves', or 'none' for a real matrix"
        )
    if "r" in order and order[0] == "i":
        raise FileError(
            f"line {line.number} names imaginary parts first ({header}); put real parts first"
        )
    fitting = [option for option in ("pairs", "halves") if order == _layout(option, len(order))]
    in_wrong_order = len(order) > 3 and re_im not in fitting
    if names and joined and len(names) % 2 == 0:
        places = zip(each, _layout(re_im, len(names)))
        in_wrong_order = any(named in ("r", "i") and named != wanted for named, wanted in places)
    if in_wrong_order:
        others = [option for option in fitting if option != re_im and len(order) > 3]
        advice = f"use --re-im {others[0]}" if others else "put them in pairs or halves"
        raise FileError(
            f"line {line.number} names the parts in another order than {re_im!r}; {advice} "
            f"({header})"
        )


def _layout(re_im: str, columns: int) -> str:
    half = columns // 2
    return "ri" * half if re_im == "pairs" else "r" * half + "i" * half


def _are_polar(names: list[str]) -> bool:
    present = [word for name in names for word in words(name)]
    return any(map(_MAGNITUDE.match, present)) and any(map(_PHASE.match, present))


def receivers(table: Table, header: list[str]) -> Array:
    """Return a matrix like the table's: whose channel each entry is, by its labels, or else 0."""
    codes = np.zeros(table.values.shape)
    for places, names in ((codes, table.row_names), (codes.T, header)):
        for place, name in zip(places, names):
            named = {RECEIVERS[word] for word in words(name) if word in RECEIVERS}
            if len(named) == 1:
                place[:] = named.pop()
    return codes
