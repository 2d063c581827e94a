import shutil

import pytest

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture(scope="module")
def browser():
    """The Chromium on PATH. Playwright runs an event loop, so it is stopped after each module."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if path is None:
        pytest.skip("no chromium on PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        launched = playwright.chromium.launch(executable_path=path, args=QUIET)
        yield launched
        launched.close()


@pytest.fixture
def open_page(browser):
    """Open a local file with the network blocked, and return the page once its figures are drawn.

    A script error, a dialog or a request for anything else fails the test.
    """
    context, faults = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}), []

    def opened(path):
        page, url = context.new_page(), path.resolve().as_uri()
        page.route(
            lambda asked: asked != url,
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        page.wait_for_selector("body[data-ready]", timeout=60_000)
        return page

    yield opened
    context.close()
    assert not faults
