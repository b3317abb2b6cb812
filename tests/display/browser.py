"""Headless Chromium for the tests of pages. CANONDB_SCREENSHOTS names a folder for pictures."""

import os
import shutil
from pathlib import Path
from urllib.parse import urlsplit

import pytest

HOSTILE = '<img src=x onerror="window.hacked=1"></textarea></style>\'"&amp;{{7*7}}'


# Playwright keeps an event loop running in this thread, which must not outlast its tests.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    with sync_playwright() as playwright:
        # No name resolves, so neither a page nor the browser itself can reach another host.
        rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=path, args=[rules])
        yield browser
        browser.close()


@pytest.fixture
def page(browser):
    """A page that must ask no other host for anything, and run no injected script."""
    faults = []

    def on_request(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            faults.append(request.url)

    with browser.new_context(viewport={"width": 1200, "height": 800}) as context:
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        yield page
    assert not faults


def check(page, name):
    """Check what holds for every page, and return the number of its drawings."""
    page.wait_for_load_state()
    images = page.evaluate("[...document.images].map(i => [i.src.slice(0, 18), i.naturalWidth])")
    assert all(source == "data:image/svg+xml" and width > 0 for source, width in images), images
    assert page.evaluate("window.hacked") is None
    assert page.evaluate("document.documentElement.scrollWidth <= window.innerWidth")
    if folder := os.environ.get("CANONDB_SCREENSHOTS"):
        page.screenshot(path=Path(folder, f"{name}.png"), full_page=True)
    return len(images)
