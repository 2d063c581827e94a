import shutil

import pytest

QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]
# The labels of each figure that run over its edge or into each other, or that a toolbar covers.
OVERLAPS = """() => Array.from(document.querySelectorAll(".figure")).flatMap((figure) => {
  const kinds = ".legend, .modebar, .annotation, .infolayer [class$=title]:is(text)";
  const boxes = Array.from(figure.querySelectorAll(kinds), (e) => [e, e.getBoundingClientRect()]);
  const edge = figure.getBoundingClientRect();
  const meet = (a, b) => a.left < b.right - 1 && b.left < a.right - 1
    && a.top < b.bottom - 1 && b.top < a.bottom - 1;
  return boxes.filter(([e, a]) => a.width && (a.left < edge.left - 1 || a.right > edge.right + 1
    || boxes.some(([other, b]) => other !== e && meet(a, b)))).map(([e]) => e.textContent);
})"""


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

    A script error, a dialog, a request for anything else, or text that overlaps fails the test.
    """
    context, faults = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}), []

    def opened(path, width=1200):
        page, url = context.new_page(), path.resolve().as_uri()
        page.set_viewport_size({"width": width, "height": 900})
        page.route(
            lambda asked: asked != url,
            lambda route: (faults.append(route.request.url), route.abort()),
        )
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.goto(url)
        page.wait_for_selector("body[data-ready]", timeout=60_000)
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert page.evaluate(OVERLAPS) == []
        return page

    yield opened
    context.close()
    assert not faults
