"""The journal: numbered records that stay on disk until the recorder has committed them."""

import logging
import secrets
import sqlite3
import threading
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from daq.database import open_for_writing, transaction

log = logging.getLogger(__name__)

MIGRATIONS = (
    """
    CREATE TABLE records (seq INTEGER PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE head (source TEXT NOT NULL, last_seq INTEGER NOT NULL, state TEXT);
    INSERT INTO head VALUES (lower(hex(randomblob(8))), 0, NULL)
    """,
)


class Journal:
    """One writer's records, numbered from 1 under a `source` id that lives as long as the file.

    A new file gets a new id, so its numbers are never mistaken for ones already stored. A damaged
    file is renamed to `set_aside`, and what can be read of it is carried over. Threads may share
    a journal.
    """

    def __init__(self, path: Path) -> None:
        self._lock = threading.Lock()
        self.set_aside: Path | None = None
        rescued: list[str] = []
        try:
            self._db = _open_checked(path)
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode & 0xFF not in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise
            rescued = _readable_bodies(path)
            self.set_aside = _set_aside(path)
            log.error(
                "The journal %s is damaged (%s). It is kept as %s; %d records were rescued.",
                *(path, error, self.set_aside.name, len(rescued)),
            )
            self._db = _open_checked(path)
        source, last_seq = self._db.execute("SELECT source, last_seq FROM head").fetchone()
        first = self._db.execute("SELECT min(seq) FROM records").fetchone()[0]
        self.source: str = source
        self.last_seq: int = last_seq
        self.released: int = last_seq if first is None else first - 1
        if rescued:
            self.append(rescued)

    @property
    def backlog(self) -> int:
        return self.last_seq - self.released

    def append(self, bodies: Sequence[str], state: str | None = None) -> None:
        """Puts records on disk, and with them, all or nothing, the writer's own `state`."""
        with self._lock:
            last = self.last_seq + len(bodies)
            with transaction(self._db):
                rows = enumerate(bodies, start=self.last_seq + 1)
                self._db.executemany("INSERT INTO records VALUES (?, ?)", rows)
                self._db.execute(
                    "UPDATE head SET last_seq = ?, state = coalesce(?, state)", (last, state)
                )
            self.last_seq = last

    def state(self) -> str | None:
        with self._lock:
            state: str | None = self._db.execute("SELECT state FROM head").fetchone()[0]
        return state

    def read(self, after: int, max_bytes: int) -> list[tuple[int, str]]:
        """The records that follow `after`, up to and including the one that passes `max_bytes`."""
        records = []
        query = "SELECT seq, body FROM records WHERE seq > ? ORDER BY seq"
        with self._lock, closing(self._db.execute(query, (after,))) as rows:
            for seq, body in rows:
                records.append((seq, body))
                max_bytes -= len(body)
                if max_bytes <= 0:
                    break
        return records

    def release(self, through: int) -> None:
        """Drops the records up to `through` and gives their space back."""
        with self._lock:
            if through > self.released:
                with transaction(self._db):
                    self._db.execute("DELETE FROM records WHERE seq <= ?", (through,))
                self.released = through
                if self._db.execute("PRAGMA freelist_count").fetchone()[0] > 64:
                    self._db.executescript("PRAGMA incremental_vacuum")

    def change_source(self) -> None:
        """Takes a new id, for when numbers under the old one turn out to have been used."""
        with self._lock:
            source = secrets.token_hex(8)
            self._db.execute("UPDATE head SET source = ?", (source,))
            self.source = source

    def close(self) -> None:
        with self._lock:
            self._db.close()


def _open_checked(path: Path) -> sqlite3.Connection:
    db = open_for_writing(path, "journal", MIGRATIONS)
    try:
        verdict = db.execute("PRAGMA quick_check(1)").fetchone()[0]
        if verdict != "ok":
            error = sqlite3.DatabaseError(verdict)
            error.sqlite_errorcode = sqlite3.SQLITE_CORRUPT
            raise error
    except BaseException:
        db.close()
        raise
    return db


def _readable_bodies(path: Path) -> list[str]:
    """The records before the damage and those after it."""
    bodies: dict[int, str] = {}
    for order in ("ASC", "DESC"):
        with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(path)) as db:
            db.execute("PRAGMA writable_schema = ON")  # or a file cut short is refused whole
            query = f"SELECT seq, body FROM records WHERE json_valid(body) ORDER BY seq {order}"
            for seq, body in db.execute(query):
                bodies[seq] = body
    return [bodies[seq] for seq in sorted(bodies)]


def _set_aside(path: Path) -> Path:
    kept = path.with_name(f"{path.name}.damaged-{secrets.token_hex(3)}")
    for suffix in ("-wal", "-shm", ""):
        with suppress(FileNotFoundError):
            Path(f"{path}{suffix}").rename(f"{kept}{suffix}")
    return kept
