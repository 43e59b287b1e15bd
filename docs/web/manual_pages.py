"""Copy the README and the manual, with the files to which they link."""

import re
import shutil
from pathlib import Path

from address import ROOT


def write(source: Path) -> list[str]:
    """Write the pages. Return their entries in the sidebar, in the order of the README's table."""
    for page in [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *ROOT.glob("docs/*.md")]:
        text = page.read_text("utf-8")
        _copy_linked_files(page, text, source)
        # On the web, the notebooks lie beside the home page.
        text = re.sub(r"\]\((\.\./)?notebooks/", r"](\1", text)
        (source / page.relative_to(ROOT)).write_text(text, "utf-8")

    readme = (ROOT / "README.md").read_text("utf-8")
    listed = re.findall(r"(?m)^\| \[[^]]*\]\((docs/[\w-]+)\.md\)", readme)
    return ["Overview <README>", *dict.fromkeys(listed), "docs/api", "CONTRIBUTING"]


def _copy_linked_files(page: Path, text: str, source: Path) -> None:
    """Copy the pictures and other files that a page names. Sphinx reports any that is missing."""
    for link in re.findall(r'(?:\]\(|src=")([\w./-]+)', text):
        file = (page.parent / link).resolve()
        if file.suffix in (".md", ".ipynb") or not file.is_file():
            continue
        copy = source / file.relative_to(ROOT)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)
