"""Memory that is given back."""

import sqlite3
import sys
from contextlib import closing

import psutil
import pytest

from services.runtime.memory import put_aside


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists its mappings")
def test_a_library_that_is_put_aside_takes_less_memory_and_still_works():
    def resident():
        return sum(part.rss for part in psutil.Process().memory_maps() if "sqlite3." in part.path)

    with closing(sqlite3.connect(":memory:")) as db:
        db.executescript("CREATE TABLE t (x); INSERT INTO t VALUES (2), (3)")
        if not (before := resident()):
            pytest.skip("this Python has SQLite built in")
        put_aside("sqlite3.")
        assert resident() < before / 2
        assert db.execute("SELECT sum(x) FROM t").fetchone() == (5,)
