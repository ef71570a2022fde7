import json
import math
import sqlite3
from threading import Event
from unittest.mock import patch

import pytest

from daq.journal import Journal
from drivers.base import DeviceError, Driver, Sample
from services.feeds import DeviceReader, Feed, play
from tests.support.sites import HEAD, FakeClock, scan, site_from

SITE = site_from(
    f'{HEAD}[devices.d]\ndriver = "line-logger"\nport = "loop://"\nevery = 10\n'
    '[channels.x]\ndevice = "d"\ninput = 1\nsensor = "number"'
)


class Scripted(Driver):
    """Gives, or raises, whatever is put in `next`."""

    next = ()
    opened = 0

    def open(self):
        self.opened += 1

    def read(self):
        given, self.next = self.next, ()
        if isinstance(given, Exception):
            raise given
        return [Sample({"x": value}) for value in given]

    def close(self):
        self.next = ()


@pytest.fixture
def feed(tmp_path):
    return Feed("d", Journal(tmp_path / "journal"), lambda: None)


def reading(feed):
    driver = Scripted(SITE.devices["d"], clock := FakeClock(1000.0))
    reader = DeviceReader(driver, SITE.channels_of("d"), feed, clock)

    def poll(after, given=()):
        clock.advance(after)
        driver.next = given
        reader.poll()

    return driver, poll


def journaled(feed):
    records = [json.loads(body) for _, body in feed.journal.read(0, 10**9)]
    return [(record["time"], record["value"][0] or record["quality"][0]) for record in records]


def test_each_missed_scan_is_recorded_and_is_neither_zero_nor_the_last_value(feed):
    _, poll = reading(feed)
    poll(0, [5.0])
    for _ in range(29):
        poll(1)
    poll(1, [6.0])
    assert journaled(feed) == [(1000, 5), (1015, "no_reply"), (1025, "no_reply"), (1030, 6)]


def test_lines_that_come_together_get_times_of_their_own_after_the_horizon(feed):
    _, poll = reading(feed)
    poll(0)
    promised = feed.horizon().time
    poll(0, [1.0, 2.0, 3.0])
    assert [time for time, _ in journaled(feed)] == [1000, 1000.001, 1000.002]
    assert promised < 1000


@pytest.mark.parametrize("error", [DeviceError("unplugged"), KeyError("a driver's bug")])
def test_a_lost_device_is_opened_again(feed, error):
    driver, poll = reading(feed)
    poll(0, error)
    assert feed.problem == str(error)
    poll(1, [7.0])
    assert (driver.opened, feed.problem, journaled(feed)) == (2, None, [(1001, 7)])


def test_scans_wait_in_memory_while_the_disk_is_full(feed):
    _, poll = reading(feed)
    with patch.object(feed.journal, "append", side_effect=sqlite3.OperationalError("disk is full")):
        poll(0, [1.0])
        poll(10, [2.0])
        assert (feed.disk_problem, feed.horizon()) == ("disk is full", None)
    poll(1)
    assert (journaled(feed), feed.disk_problem) == ([(1000, 1), (1010, 2)], None)


def test_a_replay_that_was_cut_short_goes_on_where_it_stopped(feed):
    scans = [scan("d", float(at), x=at + 1.0) for at in range(2500)]
    feed.write(scans[:700], None)
    play(scans, {"d": feed}, math.inf, FakeClock(), Event())
    assert journaled(feed) == [(at, at + 1) for at in range(2500)]
    assert feed.horizon().until == math.inf


def test_a_replay_keeps_to_its_speed(feed):
    clock, stop = FakeClock(), Event()
    with patch.object(stop, "wait", clock.advance):
        play([scan("d", 60.0 * at, x=1.0) for at in range(11)], {"d": feed}, 100, clock, stop)
    assert clock.monotonic() == pytest.approx(6, abs=0.11)
