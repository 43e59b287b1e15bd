"""`make test-site`: the built web edition, as files and in a browser with no network."""

import re
import shutil
from urllib.parse import unquote

import pytest
from helpers import ROOT

pytestmark = pytest.mark.site
SITE = ROOT / "site"


@pytest.fixture(scope="module")
def pages():
    found = sorted([*SITE.glob("*.html"), *SITE.glob("docs/*.html")])
    wanted = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("docs/*.md")]
    assert {page.stem for page in found} >= {"index", "api", *(path.stem for path in wanted)}
    return found


@pytest.fixture(scope="module")
def phone():
    if not (chromium := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        yield browser.new_context(offline=True, viewport={"width": 360, "height": 740}).new_page()


def test_no_link_is_dead_and_no_page_loads_from_the_network(pages):
    for page in pages:
        html = page.read_text("utf-8")
        assert not re.search(r'<(?:script|link|img)[^>]*(?:src|href)="(?:https?:)?//', html)
        for name, anchor in re.findall(
            r'<\w[^>]* (?:href|src)="(?!https?:)([^"#?]*)#?([^"?]*)', html
        ):
            target = page.parent / unquote(name) if name else page
            assert target.is_file(), f"{page.name}: {name}"
            assert not anchor or f'id="{anchor}"' in target.read_text("utf-8"), (page.name, anchor)


def test_each_notebook_can_be_downloaded_as_it_is_stored():
    for path in ROOT.glob("notebooks/*.ipynb"):
        assert f'href="downloads/{path.name}"' in (SITE / f"{path.stem}.html").read_text("utf-8")
        assert (SITE / "downloads" / path.name).read_bytes() == path.read_bytes()


def test_the_maths_renders_and_no_page_scrolls_sideways(pages, phone):
    for page in pages:
        phone.goto(page.as_uri())
        phone.evaluate("window.MathJax?.startup?.promise")
        phone.evaluate("document.querySelectorAll('details').forEach(d => d.open = true)")
        assert phone.locator("mjx-container").count() == phone.locator(".math").count(), page.name
        assert not phone.locator("[data-mjx-error], mjx-container [fill=red]").count(), page.name
        assert not re.search(r"\$|\\mathbf", "".join(phone.locator("article p").all_inner_texts()))
        assert phone.evaluate("document.documentElement.scrollWidth") <= 360, page.name


def test_the_search_finds_a_term(phone):
    phone.goto(f"{(SITE / 'search.html').as_uri()}?q=Charnes-Cooper")
    assert phone.wait_for_selector("ul.search a[href*='04_sec3b']").is_visible()
