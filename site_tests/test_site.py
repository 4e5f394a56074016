"""Opens the built site in Chromium, with no network. Run with `make check-site`."""

import functools
import os
import shutil
import threading
from html.parser import HTMLParser
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

SITE = Path(__file__).parents[1] / "_build" / "html"
PAGES = sorted(p.relative_to(SITE).as_posix() for p in (SITE / "book").rglob("*.html"))
PHONE = {"width": 375, "height": 750}

FIND_FAULTS = """async () => {
  if (window.MathJax?.startup) await MathJax.startup.promise;
  const all = (selector) => [...document.querySelectorAll(selector)];
  const text = (elements) => elements.map((e) => e.textContent.slice(0, 80));
  const prose = (e) => [...e.childNodes].filter((n) => n.nodeType === Node.TEXT_NODE);
  return {
    "bad formulas": text(all("mjx-merror, mjx-mtext[style*='red']")),
    "unrendered formulas": text(all(".math").filter((e) => !e.querySelector("mjx-container"))),
    "raw TeX": text(all("article :is(p, td, li, span.caption-text)").flatMap(prose))
      .filter((words) => /\\$[^\\s\\d]|\\\\[a-z]+\\{/.test(words)),
    "broken images": all("img").filter((i) => !i.naturalWidth).map((i) => i.src),
    "no alternative text": all("article img")
      .filter((i) => !i.alt || i.alt.endsWith(".png")).map((i) => i.src),
    "wider than a phone": document.documentElement.scrollWidth > window.innerWidth,
  };
}"""


class QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, *args):
        pass


class Links(HTMLParser):
    """The targets that a page offers, and the links that it makes."""

    def __init__(self, path):
        super().__init__()
        self.targets, self.links = set(), set()
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        named = dict(attributes)
        self.targets.add(named.get("id"))
        if tag == "a" and named.get("href"):
            self.links.add(named["href"])


links_of = functools.cache(Links)


@pytest.fixture(scope="module")
def address():
    handler = functools.partial(QuietHandler, directory=SITE)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("CHROMIUM") or next(
        filter(None, map(shutil.which, names)), None
    )
    assert path, "Install Chromium, or give its path in the variable CHROMIUM."
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def page(browser, address):
    """A phone-sized page. Any request that fails or leaves the site fails the test."""
    faults = []

    def refuse(route):
        faults.append(f"needs the network: {route.request.url}")
        route.abort()

    page = browser.new_page(viewport=PHONE, base_url=address)
    page.set_default_timeout(120_000)
    page.route(lambda url: not url.startswith(address), refuse)
    page.on(
        "response", lambda r: r.status >= 400 and faults.append(f"missing: {r.url}")
    )
    yield page
    page.close()
    assert not faults


def test_the_site_was_built():
    assert "book/preface.html" in PAGES


@pytest.mark.parametrize("name", PAGES)
def test_page_renders(page, name):
    page.goto(name)
    faults = page.evaluate(FIND_FAULTS)
    assert not {kind: found for kind, found in faults.items() if found}


@pytest.mark.parametrize("name", PAGES)
def test_links_lead_somewhere(name):
    here, broken = SITE / name, []
    for link in map(urlsplit, links_of(here).links):
        if link.scheme:
            continue
        there = (here.parent / unquote(link.path)).resolve() if link.path else here
        if not there.exists() or (
            link.fragment and unquote(link.fragment) not in links_of(there).targets
        ):
            broken.append(link.geturl())
    assert not broken


def test_search_finds_a_page(page):
    page.goto("search.html?q=exchangeable")
    found = page.locator("#search-results a", has_text="Why the test is exact")
    expect(found.first).to_be_visible(timeout=60_000)


def test_the_menu_opens_on_a_phone(page):
    page.goto("book/preface.html")
    chapter = page.locator(".bd-sidebar-primary a", has_text="Getting started")
    expect(chapter).not_to_be_in_viewport()
    page.locator(".primary-toggle:visible").first.click()
    chapter.click()
    expect(page.locator("article h1")).to_contain_text("Getting started")


def test_a_solution_is_collapsed_until_it_is_clicked(page):
    page.goto("book/01-monte-carlo/5-exercises.html")
    solution = page.locator(".solution").first
    closed = solution.bounding_box()["height"]
    assert closed < 120
    solution.locator(".admonition-title button").click()
    page.wait_for_function(
        "h => document.querySelector('.solution').offsetHeight > 2 * h", arg=closed
    )
