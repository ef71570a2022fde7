"""Journal, outbox and store together, over a transport that does its worst."""

import shutil
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from daq.journal import Journal
from daq.messages import Ack, ScanBatch, scan_body
from daq.outbox import Outbox
from daq.scan import Origin, Quality, Reading, Scan
from daq.store import Store, StoreReader
from tests.support.sites import scan


class Line:
    """A journal and a store, with the messages between them in the test's hands."""

    def __init__(self, folder):
        self.folder, self.batches, self.acks, self.now, self.written = folder, [], [], 0.0, []
        self.open_journal()
        self.store = Store(folder / "store")

    def open_journal(self):
        self.journal = Journal(self.folder / "journal")
        self.outbox = Outbox(self.journal, "d", Origin.LIVE, self._send)

    def _send(self, _source, payload):
        self.batches.append(payload)
        return True

    def write(self, count):
        scans = [scan("d", len(self.written) + number, x=number / 7) for number in range(count)]
        self.journal.append([scan_body(new) for new in scans])
        self.written += scans

    def record(self, payload):
        self.acks += self.store.record([ScanBatch.model_validate_json(payload)])

    def drain(self):
        for _ in range(200):
            self.now += 20
            self.outbox.pump(self.now)
            while self.batches:
                self.record(self.batches.pop(0))
            while self.acks:
                self.outbox.acknowledge(self.acks.pop(0), self.now)
            if not self.journal.backlog:
                return

    def stored(self):
        return [replace(row, source="", seq=0) for row in self.store.scans()]


STEPS = ["write", "pump", "record", "repeat", "drop", "ack", "lose ack", "wait", "restart"]
STEPS += ["restart store"]


@settings(max_examples=40)
@given(st.lists(st.tuples(st.sampled_from(STEPS), st.integers(0, 9)), min_size=20, max_size=80))
def test_every_scan_is_stored_once_through_loss_repeats_reordering_and_restarts(steps):
    with tempfile.TemporaryDirectory() as folder, patch("daq.outbox.BATCH_BYTES", 200):
        line = Line(Path(folder))
        for step, number in steps:
            if step == "write":
                line.write(number)
            elif step in ("pump", "wait"):
                line.now += 20 * (step == "wait")
                line.outbox.pump(line.now)
            elif step == "restart":
                line.journal.close()
                line.open_journal()
            elif step == "restart store":
                line.store.close()
                line.store = Store(line.folder / "store")
            elif step in ("record", "repeat", "drop") and line.batches:
                place = number % len(line.batches)
                payload = line.batches[place] if step == "repeat" else line.batches.pop(place)
                if step != "drop":
                    line.record(payload)
            elif step in ("ack", "lose ack") and line.acks:
                ack = line.acks.pop(number % len(line.acks))
                if step == "ack":
                    line.outbox.acknowledge(ack, line.now)
            released = line.journal.released
            assert line.stored()[:released] == line.written[:released]
        line.drain()
        assert line.stored() == line.written
        assert line.journal.backlog == 0


def test_a_scan_that_is_sent_but_not_acknowledged_stays_in_the_journal(tmp_path):
    line = Line(tmp_path)
    line.write(5)
    line.outbox.pump(0)
    line.outbox.acknowledge(Ack(source="another journal", seq=5), 0)
    assert (len(line.batches), line.journal.backlog) == (1, 5)


def test_source_and_numbers_survive_a_restart_with_an_empty_journal(tmp_path):
    line = Line(tmp_path)
    line.write(5)
    line.drain()
    source = line.journal.source
    line.journal.close()
    line.open_journal()
    assert (line.journal.source, line.journal.last_seq, line.journal.backlog) == (source, 5, 0)


def test_a_deleted_journal_does_not_make_new_scans_look_like_duplicates(tmp_path):
    line = Line(tmp_path)
    line.write(5)
    line.drain()
    line.journal.close()
    (tmp_path / "journal").unlink()
    line.open_journal()
    line.write(3)
    line.drain()
    assert line.stored() == line.written


@pytest.mark.parametrize("new", [2, 5, 40])
@pytest.mark.parametrize("lose_first_batch", [False, True])
def test_a_journal_that_went_back_loses_no_new_scan_and_repeats_no_old_one(
    tmp_path, new, lose_first_batch
):
    line = Line(tmp_path)
    line.write(3)
    line.journal.close()
    shutil.copy(tmp_path / "journal", tmp_path / "backup")
    line.open_journal()
    line.write(5)
    line.drain()
    line.journal.close()
    shutil.copy(tmp_path / "backup", tmp_path / "journal")
    line.open_journal()
    line.write(new)
    with patch("daq.outbox.BATCH_BYTES", 600):
        line.outbox.pump(line.now)
        del line.batches[:lose_first_batch]
        line.drain()
    assert (line.stored(), line.store.gaps()) == (line.written, [])


@pytest.mark.parametrize("stored_before", [False, True])
def test_a_spoilt_record_is_a_recorded_gap_and_the_rest_keep_their_numbers(tmp_path, stored_before):
    line = Line(tmp_path)
    line.write(9)
    if stored_before:
        line.outbox.pump(0)
        line.record(line.batches.pop())
        line.acks.clear()
    line.journal.close()
    file = tmp_path / "journal"
    file.write_bytes(file.read_bytes().replace(b'{"time":4.0,', b'{"tame":4.0,'))
    line.open_journal()
    line.drain()
    assert line.journal.set_aside.exists()
    assert line.stored() == [sent for sent in line.written if stored_before or sent.time != 4]
    assert [gap[2:] for gap in line.store.gaps()] == ([] if stored_before else [(5, 5)])


def test_a_new_store_records_what_it_can_never_have_as_a_gap(tmp_path):
    line = Line(tmp_path)
    line.write(5)
    line.drain()
    line.store = Store(tmp_path / "new store")
    line.write(2)
    line.drain()
    assert line.stored() == line.written[5:]
    with closing(sqlite3.connect(tmp_path / "new store")) as db:
        assert db.execute("SELECT first, last FROM gaps").fetchall() == [(1, 5)]


def test_a_release_leaves_later_scans_waiting_for_the_disk(tmp_path):
    with closing(Journal(tmp_path / "journal")) as journal:
        journal.append(["{}", "{}"])
        journal.release(1)
        assert journal._db.execute("PRAGMA synchronous").fetchone() == (2,)  # FULL


def test_the_journal_gives_its_space_back(tmp_path):
    line = Line(tmp_path)
    line.write(20_000)
    line.journal.close()
    full = (tmp_path / "journal").stat().st_size
    line.open_journal()
    line.drain()
    line.journal.close()
    assert (tmp_path / "journal").stat().st_size < full / 5


@pytest.mark.parametrize("where", [0.0, 0.5])
def test_a_damaged_journal_is_set_aside_and_what_can_be_read_is_sent(tmp_path, where):
    line = Line(tmp_path)
    line.write(2000)
    line.journal.close()
    with (tmp_path / "journal").open("r+b") as file:
        file.seek(int((tmp_path / "journal").stat().st_size * where) // 4096 * 4096)
        file.write(b"\xff" * 4096)
    line.open_journal()
    line.write(1)
    line.drain()
    assert line.journal.set_aside.exists()
    assert line.stored()[-1] == line.written[-1]
    assert len(line.stored()) > (1900 if where else 0)


def test_an_open_reader_does_not_block_the_recorder(tmp_path):
    line = Line(tmp_path)
    line.write(10)
    line.drain()
    with StoreReader(tmp_path / "store") as reader:
        unfinished = reader.scans()
        next(unfinished)
        line.write(10)
        line.drain()
        assert len(line.stored()) == 20


NUMBER = st.none() | st.floats(allow_nan=False, allow_infinity=False)


@settings(max_examples=25)
@given(
    st.dictionaries(
        st.text(), st.builds(Reading, NUMBER, NUMBER, st.sampled_from(Quality)), min_size=1
    )
)
def test_any_name_and_value_reach_the_store_unchanged(readings):
    with tempfile.TemporaryDirectory() as folder:
        line = Line(Path(folder))
        sent = Scan.of("d", 1721000000.123, readings.items())
        line.journal.append([scan_body(sent)])
        line.drain()
        assert line.stored() == [sent]
