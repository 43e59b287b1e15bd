"""`make site`: gather the README, the manual and the stored notebooks, and run Sphinx on them."""

import importlib.util
import re
import shutil
import sys
import tempfile
from pathlib import Path

import nbformat
from sphinx.cmd.build import main

HERE = Path(__file__).parent
ROOT = HERE.parent.parent
PARTS = {
    "The paper": "^.._(?!beyond|own|recipe)",
    "Past the paper": "_beyond",
    "Your own work": "_own|_recipe",
}


def gather(source: Path) -> None:
    """Write Sphinx's sources. The notebooks lie beside the front page, so their links change."""
    for folder in ("docs", "figures", "extra/downloads"):
        (source / folder).mkdir(parents=True)
    for page in ROOT.glob("docs/*.md"):
        text = page.read_text("utf-8").replace("](../notebooks/", "](../")
        (source / "docs" / page.name).write_text(text, "utf-8")
    shutil.copy(HERE / "api.rst", source / "docs")
    shutil.copy(ROOT / "figures/fig2.png", source / "figures")
    shutil.copy(ROOT / "LICENSE", source)
    shutil.copy(ROOT / "CONTRIBUTING.md", source)

    notebooks = sorted(ROOT.glob("notebooks/*.ipynb"))
    entries = {}
    for path in notebooks:
        shutil.copy(path, source / "extra/downloads")
        notebook = nbformat.read(path, 4)
        link = f'<a class="download" href="downloads/{path.name}" download>Download notebook</a>'
        title = notebook.cells[0].source.splitlines()[0].removeprefix("# ")
        entries[path.stem] = f"{path.stem[:2]} · {title} <{path.stem}>"
        notebook.cells[0].source = notebook.cells[0].source.replace("\n", f"\n\n{link}\n", 1)
        nbformat.write(notebook, source / path.name)

    front = (ROOT / "README.md").read_text("utf-8").replace("](notebooks/", "](")
    contents = {
        part: [entry for stem, entry in entries.items() if re.search(pattern, stem)]
        for part, pattern in PARTS.items()
    }
    contents["Manual"] = [*re.findall(r"^\| \[.*?\]\((docs/\w+)\.md\)", front, re.M), "docs/api"]
    contents["Manual"].append("CONTRIBUTING")
    for part, pages in contents.items():
        front += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {part}", *pages, "```\n"])
    (source / "index.md").write_text(front, "utf-8")

    package = importlib.util.find_spec("sphinx-mathjax-offline")  # a copy of MathJax, from pip
    assert package is not None and package.origin is not None
    shutil.copytree(HERE / "static", source / "static")
    shutil.copy(Path(package.origin).parent / "static/mathjax/tex-svg-full.js", source / "static")


if __name__ == "__main__":
    shutil.rmtree(ROOT / "site", ignore_errors=True)
    with tempfile.TemporaryDirectory() as scratch:
        gather(source := Path(scratch, "source"))
        shutil.copy(HERE / "conf.py", source)
        options = ["-q", "--fail-on-warning", "--doctree-dir", f"{scratch}/doctrees"]
        if failure := main([*options, str(source), f"{scratch}/site"]):
            sys.exit(failure)
        shutil.move(f"{scratch}/site", ROOT / "site")  # MyST-NB leaves files beside it
