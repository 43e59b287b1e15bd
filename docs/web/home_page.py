"""A Sphinx extension that shows templates/home.html as the first page."""

import re
from typing import Any

import address
from address import ROOT
from sphinx.application import Sphinx
from sphinx.builders.html import StandaloneHTMLBuilder


def example() -> tuple[str, str]:
    """Return the README's Python example and its output."""
    readme = (ROOT / "README.md").read_text("utf-8")
    match = re.search(r"```python\n(.*?)```.*?```text\n(.*?)```", readme, re.DOTALL)
    if match is None:
        raise ValueError("The home page needs a python block and then a text block in README.md")
    return match[1], match[2]


def _choose_template(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: object
) -> str | None:
    if page != app.config.root_doc:
        return None
    assert isinstance(app.builder, StandaloneHTMLBuilder)
    code, output = example()
    context["example_code"] = app.builder.highlighter.highlight_block(code, "python")
    context["example_output"] = output
    context["repository"] = address.configured()
    return "home.html"


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _choose_template)
