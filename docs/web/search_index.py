"""Write the text of each section of the built pages, for static/search.js.

Sphinx's own search splits "S-lemma" in two, and fetches its excerpts, which a browser forbids for
pages on a disk. This index is a script that holds the text, so it needs no server.
"""

import json
from pathlib import Path

from bs4 import BeautifulSoup, Tag

# Buttons, folded code and outputs make poor excerpts.
LEFT_OUT = "nav, script, .headerlink, details.hide, .cell_output, .explorer, .sig-param, .sig-paren"
BLOCKS = "p, li, td, th, dt, dd, pre, summary"
SECTIONS = "section[id], dl.py"
UNSEARCHED_PAGES = ("index.html", "genindex.html", "py-modindex.html", "search.html")


def write(site: Path) -> None:
    """Replace Sphinx's index with ours."""
    pages = []
    for path in [*sorted(site.glob("*.html")), *sorted(site.glob("docs/*.html"))]:
        if path.name not in UNSEARCHED_PAGES:
            pages.append(_page(path, site))
    index = json.dumps(pages, separators=(",", ":"))
    (site / "searchindex.js").write_text(f"const SEARCH_PAGES = {index};\n", "utf-8")


def _page(path: Path, site: Path) -> dict[str, object]:
    article = BeautifulSoup(path.read_text("utf-8"), "html.parser").select("article")[0]
    for element in article.select(LEFT_OUT):
        element.extract()
    for formula in article.select("div.math"):  # only inline formulas are short enough
        formula.replace_with(" … ")
    for block in article.select(BLOCKS):
        block.append(" ")

    # Each section is taken out of the page, inner ones first, so that no text occurs twice.
    sections: list[dict[str, str]] = []
    for element in reversed(article.select(SECTIONS)):
        sections.insert(0, _section(element.extract()))

    title = sections[0]["heading"]
    if path.name[:2].isdigit():
        title = f"{path.name[:2]} · {title}"
    return {"url": path.relative_to(site).as_posix(), "title": title, "sections": sections}


def _section(element: Tag) -> dict[str, str]:
    """Return the anchor, heading and text of a section, or of an entry of the API reference."""
    heading = element.select("h1, h2, h3, h4, h5, h6, dt")[0].extract()
    anchor = str(element.get("id") or heading.get("id", ""))
    name = heading.select_one(".sig-name") or heading
    return {"anchor": anchor, "heading": _text(name), "text": _text(element)}


def _text(element: Tag) -> str:
    return " ".join(element.get_text().split())
