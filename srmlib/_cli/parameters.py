"""A notebook's parameters, and values for them from the command line.

papermill only warns of a misspelt name, reads "false" as a true string, takes no lists and
mangles tuples, so the values are checked here against the notebook's defaults, and written here.
"""

import ast
import contextlib
import difflib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

from srmlib._cli.ranges import parse_numbers

_WORDS = {"true": True, "false": False, "none": None}


def read_cells(notebook: Path) -> list[dict[str, Any]]:
    """Return a notebook's cells, as the file holds them."""
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        if not all({"cell_type", "metadata", "source"} <= cell.keys() for cell in cells):
            raise ValueError
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(f"{notebook} is not a Jupyter notebook, or is damaged") from None
    return list(cells)


def tags(cell: dict[str, Any]) -> list[str]:
    """Return a cell's tags."""
    return list(cell["metadata"].get("tags", []))


def parse_cell(cell: dict[str, Any]) -> ast.Module:
    """Return the syntax tree of a cell, which may hold IPython's commands such as %matplotlib."""
    source = "".join(cell["source"])
    try:
        return ast.parse(source)
    except SyntaxError:
        from IPython.core.inputtransformer2 import TransformerManager

        return ast.parse(TransformerManager().transform_cell(source))


def defaults(notebook: Path) -> dict[str, Any]:
    """Return what the cell tagged "parameters" assigns; None for a value that is no literal."""
    tagged = [cell for cell in read_cells(notebook) if "parameters" in tags(cell)]
    try:
        statements = parse_cell(tagged[0]).body if tagged else []
    except SyntaxError as error:
        line = (error.text or "").strip()
        raise ValueError(
            f"line {error.lineno} of the parameters cell of {notebook} is not Python "
            f"({error.msg}): {line}"
        ) from None
    found = {}
    for statement in statements:
        match statement:
            case (
                ast.Assign(targets=[ast.Name(name)], value=value)
                | ast.AnnAssign(target=ast.Name(name), value=ast.expr() as value)
            ):
                try:
                    found[name] = ast.literal_eval(value)
                except ValueError:
                    found[name] = None
    return found


def inject(notebook: Path, values: dict[str, Any]) -> Any:
    """Return the notebook with a cell that sets the values, after its parameters cell."""
    import nbformat

    content = nbformat.v4.upgrade(nbformat.read(notebook, 4))
    cells = [c for c in content.cells if "injected-parameters" not in c.metadata.get("tags", [])]
    if values:
        place = next(i for i, c in enumerate(cells) if "parameters" in c.metadata.get("tags", []))
        source = "".join(f"{name} = {value!a}\n" for name, value in values.items())
        tags = {"tags": ["injected-parameters"]}
        cells.insert(place + 1, nbformat.v4.new_code_cell(source, metadata=tags))
    content.cells = cells
    return content


def check_known(name: str, known: Collection[str]) -> None:
    """Refuse a name that none of the chosen notebooks has."""
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(sorted(known))}"
        raise ValueError(f"unknown parameter {name!r}; {hint}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float, complex)


def _literal(text: str) -> Any:
    """Return the value of a Python literal or of MATLAB's list of numbers, or else the text."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    with contextlib.suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(text.strip())
    with contextlib.suppress(ValueError):
        numbers = [float(f"{number:.15g}") for number in parse_numbers(text)]  # 3 × 0.1 is 0.3
        return list(map(int, numbers)) if all(map(float.is_integer, numbers)) else numbers
    return text


def parse(name: str, text: str, default: Any) -> Any:
    """Return `text` as a value of the default's kind. A string stays as it was typed."""
    if isinstance(default, str):
        return text
    value = _literal(text)
    if type(default) is int and type(value) is float and value.is_integer():
        value = int(value)  # such as 1e3
    if isinstance(value, tuple) and not isinstance(default, tuple):
        value = list(value)
    if isinstance(default, bool):
        fits, expected = isinstance(value, bool), "true or false"
    elif _is_number(default):
        fits, expected = _is_number(value), "one number"
    elif isinstance(default, list | tuple):
        value = [value] if _is_number(value) else value
        fits, expected = isinstance(value, list | tuple), "a list such as 0,10,20 or 0:5:30"
    else:
        return value
    if not fits:
        raise ValueError(f"parameter {name} must be {expected}, not {text!r}")
    return value
