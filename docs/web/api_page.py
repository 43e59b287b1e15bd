"""Write the API reference, with the groups and the order of the tables in docs/library.md."""

import inspect
import re

from address import ROOT

import srmlib

INTRODUCTION = """API reference
=============

This page gives the arguments, the result and an example for each public name. The groups are those
of :doc:`library`. In Python, ``help(srm.solve)`` shows the same text for ``solve``.
"""
PACKAGE = """
The package and its files
-------------------------

.. automodule:: srmlib
"""


def text() -> str:
    """Return the page as reStructuredText."""
    remaining = {name for name in srmlib.__all__ if not name.startswith("_")}
    parts = [INTRODUCTION]
    for title, names in _groups().items():
        entries = []
        for name in names:
            if name in remaining:
                remaining.remove(name)
                entries.append(_object_entry(name))
            elif name.startswith("srmlib."):
                entries.append(_heading(name, "~") + f".. automodule:: {name}\n   :members:\n")
        if entries:
            parts.append(_heading(title, "-"))
            parts.extend(entries)
    if remaining:
        raise ValueError(f"No table of docs/library.md has {sorted(remaining)} in its first column")
    return "\n".join([*parts, PACKAGE])


def _groups() -> dict[str, list[str]]:
    """Return the names in the first column of each table, under the title of that table.

    The title is the heading above the table. If there is none, it is the table's first cell.
    """
    manual = (ROOT / "docs/library.md").read_text("utf-8")
    groups = {}
    heading = None
    for block in re.split(r"\n\n+", manual):
        if block.startswith("##"):
            heading = block.splitlines()[0].lstrip("# ")
        elif block.startswith("|"):
            column = re.findall(r"(?m)^\|([^|]*)", block)
            title = heading or column[0].strip()
            title = re.sub(r"\[(.*)\]\(.*\)", r"\1", title)  # keep only the text of a link
            groups[title] = re.findall(r"`(?:srm\.)?((?:srmlib\.)?\w+)", " ".join(column))
            heading = None
    return groups


def _heading(title: str, underline: str) -> str:
    return f"{title}\n{underline * len(title)}\n\n"


def _object_entry(name: str) -> str:
    if inspect.isclass(getattr(srmlib, name)):
        return f".. autoclass:: srmlib.{name}\n   :members:\n"
    return f".. autofunction:: srmlib.{name}\n"
