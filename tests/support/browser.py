"""Debian's Chromium, and what its charts hold."""

from contextlib import contextmanager

from tests.support.needs import program

_OWN = ("http://127.0.0.1:", "https://127.0.0.1:", "file:", "blob:")
# A chart keeps what it was drawn from. One that still waits for its range's data does not count.
_DRAWN = "plot.firstChild?.drawn?.isPreview ? null : plot.firstChild?.drawn"
_VALUES = f"""plot => Object.fromEntries((({_DRAWN})?.series ?? []).map(
    ({{ name, y, low, high }}) => [name, (y ?? [...high, ...low]).filter(y => y !== null)]))"""
_RANGE = f"plot => (drawn => drawn && [drawn.range.from, drawn.range.to])({_DRAWN})"
WAITING = "[...document.querySelectorAll('.waiting')].some(node => node.checkVisibility())"


@contextmanager
def watched_page(*arguments):
    """`page.refusals` takes the statuses that a test is about to provoke.

    The browser is in a zone of its own, so that only the site's can give the right times.
    """
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    executable = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable, args=arguments)
        size = {"width": 1500, "height": 950}
        context = browser.new_context(
            viewport=size, timezone_id="Pacific/Auckland", ignore_https_errors=True
        )
        context.set_default_timeout(120_000)
        page, trouble = context.new_page(), []
        page.refusals = []

        def hear(message):
            excused = ("net::ERR", *(f"status of {status}" for status in page.refusals))
            if message.type == "error" and not any(word in message.text for word in excused):
                trouble.append(message.text)

        context.on("weberror", lambda error: trouble.append(error.error))
        context.on("console", hear)
        context.on("request", lambda r: r.url.startswith(_OWN) or trouble.append(r.url))
        yield page
        browser.close()
    assert trouble == [], trouble


def drawn(plot):
    """The values of each of a chart's lines. A band has its high values, then its low ones."""
    return plot.evaluate(_VALUES)


def wait_drawn(page):
    """Waits until the page has panels, and each has the data of the range in view."""
    page.locator(".plot svg").first.wait_for()
    page.wait_for_function(f"() => !{WAITING}")


def x_range(plot):
    return plot.evaluate(_RANGE)
