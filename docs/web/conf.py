"""Sphinx's settings for the web edition. No page may need the network."""

from typing import Any

from docutils import nodes

project = html_title = "srmlib"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
exclude_patterns = ["extra"]

nb_execution_mode = "off"
nb_merge_streams = True
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
mathjax_path = "tex-svg-full.js"

default_role = "code"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_use_ivar = True

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_extra_path = ["extra"]
html_copy_source = html_show_copyright = False


def _keep_tags(app: Any, tree: Any) -> None:
    """Sphinx would wrap a formula of several lines in `split`, where a `tag` is an error."""
    for formula in tree.findall(nodes.math_block):
        formula["nowrap"] = formula["no-wrap"] = True
        formula.children = [nodes.Text(rf"\[{formula.astext()}\]")]


def setup(app: Any) -> None:
    app.connect("doctree-read", _keep_tags)
