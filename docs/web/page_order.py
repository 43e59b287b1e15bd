"""A Sphinx extension that leads from the last notebook to the first, as that notebook does."""

from typing import Any

from address import ROOT
from sphinx.application import Sphinx


def _lead_to_the_start(
    app: Sphinx, page: str, template: str, context: dict[str, Any], tree: object
) -> None:
    notebooks = sorted(path.stem for path in ROOT.glob("notebooks/*.ipynb"))
    if page == notebooks[-1]:
        first = notebooks[0]
        context["next"] = {"link": f"{first}.html", "title": app.env.titles[first].astext()}


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", _lead_to_the_start)
