"""Turn the stored notebooks into pages: fold cells, describe pictures, and add the buttons."""

import re
import shutil
from pathlib import Path

import address
import nbformat
from address import ROOT
from nbformat import NotebookNode

# The pages are in numerical order. Each of these notebooks starts a new part of the sidebar.
PARTS = {
    "00": "The paper",
    "15": "Beyond the paper",
    "19": "Your own work",
    "26": "Beyond the paper, continued",
    "28": "More recipes",
    "31": "Python for MATLAB users",
}
BRANCH = "main"


def write(source: Path) -> dict[str, list[str]]:
    """Write each notebook's page and its download. Return the sidebar's entries for each part."""
    downloads = source / "extra/downloads"
    downloads.mkdir(parents=True)
    repository = address.configured()
    contents: dict[str, list[str]] = {}
    entries: list[str] = []
    for path in sorted(ROOT.glob("notebooks/*.ipynb")):
        shutil.copy(path, downloads)
        notebook = nbformat.read(path, 4)
        heading, _, introduction = notebook.cells[0].source.partition("\n")
        buttons = _buttons(path.name, repository)
        notebook.cells[0].source = f"{heading}\n\n{buttons}\n\n{introduction}"
        # The foot of each page already has a link to the next one.
        notebook.cells[-1].source = re.sub(r"(?m)^\*\*Next:\*\* .*", "", notebook.cells[-1].source)
        notebook.cells = _cells_for_the_web(notebook.cells)
        nbformat.write(notebook, source / path.name)

        number = path.name[:2]
        if number in PARTS:
            entries = contents.setdefault(PARTS[number], [])
        entries.append(f"{number} · {heading.removeprefix('# ')} <{path.stem}>")
    return contents


def _buttons(name: str, repository: str | None) -> str:
    """Return the links that open a notebook. Colab and Binder need the repository's address."""
    links = [f'<a href="downloads/{name}" download>Download notebook</a>']
    if repository is not None:
        project = repository.removeprefix(address.GITHUB)
        colab = f"https://colab.research.google.com/github/{project}/blob/{BRANCH}/notebooks/{name}"
        binder = f"https://mybinder.org/v2/gh/{project}/{BRANCH}?labpath=notebooks%2F{name}"
        links.append(f'<a href="{colab}">Open in Colab</a>')
        links.append(f'<a href="{binder}">Open in Binder</a>')
    return f'<nav class="notebook-buttons" aria-label="This notebook">{" ".join(links)}</nav>'


def _cells_for_the_web(cells: list[NotebookNode]) -> list[NotebookNode]:
    """Leave out the cell for Colab, and put the web's sliders in the place of Jupyter's."""
    kept = []
    for cell in cells:
        tags = cell.metadata.get("tags", [])
        if "install" in tags:
            continue
        if "sliders" in tags:
            explorer = Path(__file__).with_name("explorer.html").read_text("utf-8")
            kept.append(nbformat.v4.new_markdown_cell(f"```{{raw}} html\n{explorer}```"))
            cell.outputs = []
        if cell.cell_type == "code":
            _label(cell)
        kept.append(cell)
    return kept


def _label(cell: NotebookNode) -> None:
    """Take the label of a cell's fold, and the alt text of its picture, from its first comment."""
    tags = cell.metadata.get("tags", [])
    first_line = cell.source.partition("\n")[0]
    label = "Code"
    if "parameters" in tags:
        label = "Parameters: the settings that you can change in Jupyter."
        tags.append("hide-input")
    elif first_line.startswith("# "):
        label = first_line.removeprefix("# ")

    options: dict[str, object] = {"code_prompt_show": label, "code_prompt_hide": label}
    if label.startswith("Picture: "):
        options["image"] = {"alt": label.removeprefix("Picture: ")}
    cell.metadata["mystnb"] = options
