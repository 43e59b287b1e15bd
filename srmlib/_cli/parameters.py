"""A notebook's parameters, and values for them from the command line.

papermill only warns of a misspelt name, reads "false" as a true string and takes no lists, so
the names and types are checked here against the notebook's own defaults.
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


def check_known(name: str, known: Collection[str]) -> None:
    """Refuse a name that none of the chosen notebooks has."""
    if name not in known:
        close = difflib.get_close_matches(name, known, 1)
        hint = f"did you mean {close[0]!r}?" if close else f"known: {', '.join(sorted(known))}"
        raise ValueError(f"unknown parameter {name!r}; {hint}")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float)


def parse(name: str, text: str, default: Any) -> Any:
    """Return `text` as a value of the default's kind. A string stays as it was typed."""
    if isinstance(default, str):
        return text
    try:
        value = _WORDS[text.lower()] if text.lower() in _WORDS else ast.literal_eval(text.strip())
    except (ValueError, SyntaxError):
        value = text
    if isinstance(value, tuple):
        value = list(value)
    if isinstance(default, bool):
        fits, expected = isinstance(value, bool), "true or false"
    elif _is_number(default):
        fits, expected = _is_number(value), "one number"
    elif isinstance(default, list | tuple):
        value = [value] if _is_number(value) else value
        fits, expected = isinstance(value, list), "a list such as [0,10,20]"
    else:
        return value
    if not fits:
        raise ValueError(f"parameter {name} must be {expected}, not {text!r}")
    return value
