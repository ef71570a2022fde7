"""The journal: numbered records that stay on disk until the recorder has committed them."""

import logging
import secrets
import sqlite3
import threading
import zlib
from collections.abc import Iterable, Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from daq.database import open_for_writing, remove_database, transaction, unsynced
from daq.mirror import JournalMirror

log = logging.getLogger(__name__)

MIGRATIONS = (
    """
    CREATE TABLE records (seq INTEGER PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE head (source TEXT NOT NULL, last_seq INTEGER NOT NULL, state TEXT);
    INSERT INTO head VALUES (lower(hex(randomblob(8))), 0, NULL)
    """,
    "ALTER TABLE records ADD COLUMN crc INTEGER",
    # The state may be megabytes, and the head changes with every record.
    """
    CREATE TABLE kept AS SELECT state FROM head;
    UPDATE head SET state = NULL
    """,
)


class Journal:
    """One writer's records on disk, numbered from 1 under a `source` id.

    The id lives as long as the file. A new file gets a new id, so its numbers are never mistaken
    for numbers that are already stored. A damaged file is renamed to `set_aside`, and the records
    that can still be read are carried over under the same numbers. Threads may share a journal.

    With a `mirror`, records that the journal has lost are put back from the mirror.
    """

    def __init__(self, path: Path, mirror: JournalMirror | None = None) -> None:
        self._lock = threading.Lock()
        self.set_aside: Path | None = None
        try:
            self._db = _open_checked(path)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise
            self.set_aside, rescued = _replace(path)
            log.error(
                "The journal %s is damaged (%s). It is kept as %s; %d records were rescued.",
                *(path, error, self.set_aside.name, rescued),
            )
            self._db = _open_checked(path)
        source, last_seq = self._db.execute("SELECT source, last_seq FROM head").fetchone()
        self.source: str = source
        self.last_seq: int = last_seq
        self._mirror = mirror
        if mirror:
            self._put_back(path, mirror.records(source))
        self.released = self._before_first()

    @property
    def backlog(self) -> int:
        """The number of records that the recorder has not acknowledged."""
        return self.last_seq - self.released

    def append(self, bodies: Sequence[str], state: str | None = None) -> None:
        """Puts records on disk. The writer's `state` is saved in the same transaction."""
        with self._lock:
            last = self.last_seq + len(bodies)
            with transaction(self._db):
                _insert(self._db, enumerate(bodies, start=self.last_seq + 1))
                self._db.execute("UPDATE head SET last_seq = ?", (last,))
                if state is not None:
                    self._db.execute("UPDATE kept SET state = ?", (state,))
            if self._mirror:
                self._mirror.write(self.source, enumerate(bodies, start=self.last_seq + 1))
            self.last_seq = last

    def state(self) -> str | None:
        """The state that the writer last saved with `append`."""
        with self._lock:
            state: str | None = self._db.execute("SELECT state FROM kept").fetchone()[0]
        return state

    def read(self, after: int, max_bytes: int) -> list[tuple[int, str]]:
        """The records that follow `after`, up to and including the one that passes `max_bytes`.

        Reading stops at a missing number. It gets past that number only when all the records before
        it are released.
        """
        records: list[tuple[int, str]] = []
        query = "SELECT seq, body FROM records WHERE seq > ? ORDER BY seq"
        with self._lock, closing(self._db.execute(query, (after,))) as rows:
            for seq, body in rows:
                if seq != after + len(records) + 1:
                    break
                records.append((seq, body))
                max_bytes -= len(body)
                if max_bytes <= 0:
                    break
        return records

    def release(self, through: int) -> None:
        """Drops the records up to `through` and gives their space back.

        If a power cut undoes this, they are sent again, and the recorder ignores them.
        """
        with self._lock:
            if through <= self.released:
                return
            with unsynced(self._db):
                with transaction(self._db):
                    self._db.execute("DELETE FROM records WHERE seq <= ?", (through,))
                self.released = self._before_first()
                (free,) = self._db.execute("PRAGMA freelist_count").fetchone()
                (pages,) = self._db.execute("PRAGMA page_count").fetchone()
                # Shrinking the file moves its newest records, so a long backlog waits for it.
                if free > max(64, pages / 2):
                    self._db.executescript("PRAGMA incremental_vacuum")

    def change_source(self) -> None:
        """Starts again from 1 under a new id, for when the old one's numbers have been used."""
        with self._lock:
            source, last_seq = secrets.token_hex(8), self.last_seq - self.released
            with transaction(self._db):
                self._db.execute("UPDATE records SET seq = ? - seq", (self.released,))
                self._db.execute("UPDATE records SET seq = -seq")
                self._db.execute("UPDATE head SET source = ?, last_seq = ?", (source, last_seq))
            self.source, self.last_seq, self.released = source, last_seq, 0

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _put_back(self, path: Path, mirrored: dict[int, str]) -> None:
        """Restores lost records from the mirror.

        A number that the mirror lacks too is left out, and so becomes a recorded gap. If the writer
        has a state, that state went back with the journal, and the writer makes the last records
        again itself.
        """
        first = 1 if self.set_aside else self.last_seq + 1
        last = max([self.last_seq, *mirrored]) if self.state() is None else self.last_seq
        if lost := [(seq, body) for seq, body in mirrored.items() if first <= seq <= last]:
            log.warning("The journal %s gets %d records back from its mirror.", path, len(lost))
            with transaction(self._db):
                self._db.executemany("DELETE FROM records WHERE seq = ?", (r[:1] for r in lost))
                _insert(self._db, lost)
                self._db.execute("UPDATE head SET last_seq = ?", (last,))
            self.last_seq = last

    def _before_first(self) -> int:
        (first,) = self._db.execute("SELECT min(seq) FROM records").fetchone()
        return self.last_seq if first is None else int(first) - 1


def _insert(db: sqlite3.Connection, records: Iterable[tuple[int, str]]) -> None:
    rows = ((seq, body, zlib.crc32(body.encode())) for seq, body in records)
    db.executemany("INSERT INTO records VALUES (?, ?, ?)", rows)


def _is_sound(body: bytes | None, crc: int | None) -> bool:
    return bool(body) and crc in (None, zlib.crc32(body or b""))


def _open_checked(path: Path) -> sqlite3.Connection:
    db = open_for_writing(path, "journal", MIGRATIONS)
    try:
        verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0]
        records = db.execute("SELECT cast(body AS BLOB), crc FROM records")
        if verdict == "ok" and not all(_is_sound(*record) for record in records):
            verdict = "a record's checksum is wrong"
        if verdict != "ok":
            error = sqlite3.DatabaseError(verdict)
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error
    except BaseException:
        db.close()
        raise
    return db


def _replace(path: Path) -> tuple[Path, int]:
    """Where the damaged file now is, and how many of its records the new one has."""
    bodies: dict[int, str] = {}
    for order in ("ASC", "DESC"):  # those before the damage, and those after it
        query = f"SELECT seq, cast(body AS BLOB), crc FROM records ORDER BY seq {order}"
        for seq, body, crc in _readable(path, query):
            if _is_sound(body, crc):
                bodies[seq] = body.decode(errors="replace")
    heads = _readable(path, "SELECT source, last_seq FROM head")
    if not heads:  # under a new id, the numbers start again
        bodies = dict(enumerate((bodies[seq] for seq in sorted(bodies)), start=1))
    new = path.with_name(f"{path.name}.new")
    remove_database(new)
    with closing(open_for_writing(new, "journal", MIGRATIONS)) as db, transaction(db):
        _insert(db, bodies.items())
        db.executemany("UPDATE head SET source = ?, last_seq = ?", heads)
        db.executemany("UPDATE kept SET state = ?", _readable(path, "SELECT state FROM kept"))
        db.execute("UPDATE head SET last_seq = max(last_seq, ?)", (max(bodies, default=0),))
    kept = _set_aside(path)
    new.rename(path)
    return kept, len(bodies)


def _readable(path: Path, query: str) -> list[Any]:
    """The rows that come before the first error."""
    rows = []
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA writable_schema = ON")  # or a file cut short is refused whole
        for row in db.execute(query):
            rows.append(row)
    return rows


def _set_aside(path: Path) -> Path:
    kept = path.with_name(f"{path.name}.damaged-{secrets.token_hex(3)}")
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
    return kept
