"""A notebook's parameters, and values for them from the command line.

papermill only warns of a misspelt name, reads "false" as a true string, takes no lists and
mangles tuples, so the values are checked here against the notebook's defaults, and written here.
"""

import ast
import difflib
import json
from collections.abc import Collection
from pathlib import Path
from typing import Any

_WORDS = {"true": True, "false": False, "none": None}


def defaults(notebook: Path) -> dict[str, Any]:
    """Return what the cell tagged "parameters" assigns; None for a value that is no literal."""
    try:
        cells = json.loads(notebook.read_bytes())["cells"]
        tagged = [c for c in cells if "parameters" in c["metadata"].get("tags", [])]
        statements = ast.parse("".join(tagged[0]["source"])).body if tagged else []
    except (ValueError, KeyError, TypeError, SyntaxError):
        raise ValueError(f"{notebook} is not a notebook with a plain parameters cell") from None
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


def parse(name: str, text: str, default: Any) -> Any:
    """Return `text` as a value of the default's kind. A string stays as it was typed."""
    if isinstance(default, str):
        return text
    try:
        value = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text.strip())
    except (ValueError, SyntaxError, TypeError):
        value = text
    if isinstance(value, tuple) and not isinstance(default, tuple):
        value = list(value)
    if isinstance(default, bool):
        fits, expected = isinstance(value, bool), "true or false"
    elif _is_number(default):
        fits, expected = _is_number(value), "one number"
    elif isinstance(default, list | tuple):
        value = [value] if _is_number(value) else value
        fits, expected = isinstance(value, list | tuple), "a list such as [0,10,20]"
    else:
        return value
    if not fits:
        raise ValueError(f"parameter {name} must be {expected}, not {text!r}")
    return value
