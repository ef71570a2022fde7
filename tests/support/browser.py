"""Debian's Chromium, and what its charts hold."""

from contextlib import contextmanager

from tests.support.needs import program

_OWN = ("http://127.0.0.1:", "https://127.0.0.1:", "file:", "blob:")
_DRAWN = """plot => Object.fromEntries((plot.data ?? []).filter(trace => trace.name)
    .map(trace => [trace.name, trace.y.filter(y => y !== null)]))"""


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
    """The values of each of a chart's lines, as Plotly has them."""
    return plot.evaluate(_DRAWN)


def x_range(plot):
    return plot.evaluate("plot => plot.layout?.xaxis.range")
