"""A notebook's parameters, and values for them from the command line.

papermill can set parameters too, but it only warns of a misspelled name, reads "false" as a string,
takes no lists and changes tuples. So this module checks each value against the notebook's default,
and writes the cell that sets the values.
"""

import ast
import contextlib
import difflib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from srmlib._cli.ranges import parse_numbers

PARAMETERS_TAG = "parameters"  # marks the cell with the defaults
INJECTED_TAG = "injected-parameters"  # marks the cell with the values from the command line

_KEYWORDS = {"true": True, "false": False, "none": None}
_REQUIRED_CELL_KEYS = {"cell_type", "metadata", "source"}


def read_cells(notebook: Path) -> list[dict[str, Any]]:
    """Return a notebook's cells, as the file holds them."""
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        for cell in cells:
            if not _REQUIRED_CELL_KEYS.issubset(cell.keys()):
                raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{notebook} is not a Jupyter notebook, or is damaged") from None
    return list(cells)


def tags(cell: dict[str, Any]) -> list[str]:
    """Return a cell's tags."""
    return list(cell["metadata"].get("tags", []))


def cell_source(cell: dict[str, Any]) -> str:
    """Return a cell's text, which the file may hold as a list of lines."""
    return "".join(cell["source"])


def parse_cell(cell: dict[str, Any]) -> ast.Module:
    """Return the syntax tree of a cell, which may hold IPython's commands such as %matplotlib."""
    source = cell_source(cell)
    try:
        return ast.parse(source)
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        return ast.parse(TransformerManager().transform_cell(source))


def defaults(notebook: Path) -> dict[str, Any]:
    """Return what the cell tagged "parameters" assigns. A value that is not a literal is None."""
    tagged = [cell for cell in read_cells(notebook) if PARAMETERS_TAG in tags(cell)]
    if not tagged:
        return {}
    try:
        statements = parse_cell(tagged[0]).body
    except SyntaxError as error:
        line = error.text.strip() if error.text else ""
        raise ValueError(
            f"line {error.lineno} of the parameters cell of {notebook} is not Python "
            f"({error.msg}): {line}"
        ) from None

    found = {}
    for statement in statements:
        if isinstance(statement, ast.Assign) and len(statement.targets) == 1:  # name = value
            target = statement.targets[0]
        elif isinstance(statement, ast.AnnAssign):  # name: type = value
            target = statement.target
        else:
            continue
        if isinstance(target, ast.Name) and statement.value is not None:
            found[target.id] = _literal_or_none(statement.value)
    return found


def _literal_or_none(expression: ast.expr) -> Any:
    try:
        return ast.literal_eval(expression)
    except ValueError:
        return None


def inject(notebook: Path, values: dict[str, Any]) -> Any:
    """Return the notebook with a cell that sets the values, after its parameters cell."""
    import nbformat

    content = nbformat.v4.upgrade(nbformat.read(notebook, as_version=4))
    cells = [cell for cell in content.cells if INJECTED_TAG not in tags(cell)]
    if values:
        source = "".join(f"{name} = {value!a}\n" for name, value in values.items())
        new_cell = nbformat.v4.new_code_cell(source, metadata={"tags": [INJECTED_TAG]})
        position = next(i for i, cell in enumerate(cells) if PARAMETERS_TAG in tags(cell))
        cells.insert(position + 1, new_cell)
    content.cells = cells
    return content


def check_known(name: str, known: Collection[str]) -> None:
    """Refuse a name that none of the chosen notebooks has."""
    if name in known:
        return
    similar = difflib.get_close_matches(name, known, n=1)
    hint = f"did you mean {similar[0]!r}?" if similar else f"known: {', '.join(sorted(known))}"
    raise ValueError(f"unknown parameter {name!r}; {hint}")


def parse(name: str, text: str, default: Any) -> Any:
    """Return `text` as a value of the default's kind. A string stays as it was typed."""
    if isinstance(default, str):
        return text

    # Convert the value where the default shows what is meant.
    value = _value_of(text)
    wants_list = isinstance(default, list | tuple)
    if type(default) is int and type(value) is float and value.is_integer():
        value = int(value)  # such as 1e3
    if isinstance(value, tuple) and not isinstance(default, tuple):
        value = list(value)  # such as 0,10,20
    if wants_list and _is_number(value):
        value = [value]

    # Refuse a value of another kind. Any other default, such as None, accepts every value.
    if isinstance(default, bool) and not isinstance(value, bool):
        expected = "true or false"
    elif _is_number(default) and not _is_number(value):
        expected = "one number"
    elif wants_list and not isinstance(value, list | tuple):
        expected = "a list such as 0,10,20 or 0:5:30"
    else:
        return value
    raise ValueError(f"parameter {name} must be {expected}, not {text!r}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float, complex)  # `isinstance` would count a bool as an int


def _value_of(text: str) -> Any:
    """Return the value of a Python literal or of MATLAB's list of numbers, or else the text."""
    if text.lower() in _KEYWORDS:
        return _KEYWORDS[text.lower()]
    with contextlib.suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(text.strip())
    with contextlib.suppress(ValueError):
        return _matlab_list(text)
    return text


def _matlab_list(text: str) -> list[int] | list[float]:
    """Return the numbers of a list such as 0:5:30, as ints if all of them are whole."""
    # Rounding to 15 digits turns 3 × 0.1 into 0.3.
    numbers = [float(f"{number:.15g}") for number in parse_numbers(text)]
    if all(number.is_integer() for number in numbers):
        return [int(number) for number in numbers]
    return numbers
