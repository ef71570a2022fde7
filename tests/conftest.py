import shutil

import pytest
from hypothesis import settings

from tests.support.needs import program, shared_path
from tests.support.runs import Lab
from tests.support.servers import Daemons

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Gives a path under ../shared, or skips."""
    return shared_path


@pytest.fixture
def daemons(tmp_path):
    with Daemons(tmp_path) as started:
        yield started


@pytest.fixture
def page():
    """Fails the test on any error in the console, or any request to another server."""
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=120_000)
    executable = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        page, trouble = browser.new_page(viewport={"width": 1500, "height": 950}), []
        page.on("pageerror", trouble.append)
        page.on(
            "console",
            lambda m: m.type == "error" and "net::ERR" not in m.text and trouble.append(m.text),
        )
        page.on(
            "request",
            lambda r: (
                r.url.startswith(("http://127.0.0.1:", "file:", "blob:")) or trouble.append(r.url)
            ),
        )
        yield page
        browser.close()
    assert trouble == []


@pytest.fixture(scope="session")
def _imported(tmp_path_factory):
    return Lab.made_in(tmp_path_factory.mktemp("lab"))


@pytest.fixture
def lab(_imported, tmp_path):
    """The test's own copy."""
    return Lab(shutil.copytree(_imported.path, tmp_path / "lab"))
