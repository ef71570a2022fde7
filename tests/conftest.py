import pytest
from hypothesis import settings

from tests.support.needs import shared_path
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
