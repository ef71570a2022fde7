import shutil

import pytest
from hypothesis import settings

from tests.support.alarms import WebServer
from tests.support.browser import watched_page
from tests.support.needs import shared_path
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
    with watched_page() as opened:
        yield opened


@pytest.fixture(scope="session")
def _imported(tmp_path_factory):
    return Lab.made_in(tmp_path_factory.mktemp("lab"))


@pytest.fixture
def lab(_imported, tmp_path):
    """The test's own copy."""
    return Lab(shutil.copytree(_imported.path, tmp_path / "lab"))


@pytest.fixture
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.fixture
def web(daemons):
    return daemons.keep(WebServer())
