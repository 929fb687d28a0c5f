import os
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driving import CHROMIUM_FLAGS, dashboard, find_chromium

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture(scope="session")
def browser():
    chromium = find_chromium()
    if chromium is None:
        reason = "no Chromium on PATH: install it, or set CHROMIUM to a Chrome executable"
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS)


@pytest.fixture(scope="session")
def server(browser, tmp_path_factory):
    with dashboard(tmp_path_factory.mktemp("server")) as (url, _):
        yield url


@pytest.fixture
def new_tab(browser):
    """Opens tabs as separate visitors, and fails the test if one contacts another host."""
    contexts, requested = [], []

    def open_tab(**options):
        context = browser.new_context(**{"viewport": {"width": 1400, "height": 1000}} | options)
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", lambda request: requested.append(request.url))
        contexts.append(context)
        tab = context.new_page()
        tab.on("websocket", lambda websocket: requested.append(websocket.url))
        return tab

    yield open_tab
    for context in contexts:
        context.close()
    assert {urlsplit(url).hostname for url in requested} <= {"127.0.0.1", None}


@pytest.fixture
def tab(new_tab):
    return new_tab()
