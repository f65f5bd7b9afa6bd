import os
import shutil

import pytest


@pytest.fixture(scope="module")
def visit():
    """Open an HTML file in headless Chromium. Any console error or request fails the test."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-background-networking", "--disable-gpu"]
        browser = playwright.chromium.launch(executable_path=chromium, args=flags)

        def open_page(path):
            page = browser.new_page(offline=True, viewport={"width": 1300, "height": 900})
            page.set_default_timeout(90_000)
            page.problems = problems = []
            page.on("pageerror", lambda error: problems.append(error))
            page.on("console", lambda said: said.type == "error" and problems.append(said.text))
            page.on("request", lambda r: r.url != path.as_uri() and problems.append(r.url))
            page.goto(path.as_uri())
            return page

        yield open_page
        browser.close()
