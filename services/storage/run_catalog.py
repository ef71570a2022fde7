"""The list of a data folder's runs, in a file that any process may add to."""

import json
import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from daq.database import open_for_reading, open_for_writing, transaction
from daq.errors import InputError, unknown
from daq.scan import Origin
from services.wording import one_line, paragraphs

MIGRATIONS = (
    """
    CREATE TABLE IF NOT EXISTS runs (
        id INTEGER PRIMARY KEY,
        name TEXT NOT NULL UNIQUE COLLATE NOCASE,
        started_by TEXT NOT NULL,
        origin TEXT NOT NULL,
        start REAL NOT NULL,
        "end" REAL
    );
    CREATE TABLE IF NOT EXISTS versions (
        run INTEGER NOT NULL, number INTEGER NOT NULL, version TEXT NOT NULL, UNIQUE (run, number)
    );
    CREATE TABLE IF NOT EXISTS notes (run INTEGER NOT NULL, time REAL, who TEXT, text TEXT)
    """,
    """
    CREATE TABLE IF NOT EXISTS treatments (
        run INTEGER NOT NULL, rig TEXT NOT NULL, treatment TEXT NOT NULL, UNIQUE (run, rig)
    )
    """,
)
_LONGEST_NAME = 100
_HAS_TREATMENTS = 2  # the first version of the file that does
EVERY_RIG = ""


@dataclass(frozen=True)
class Version:
    """A run as one site file sees it.

    A `recorded` version is a span of the daemon's store. Every other version has a separate `store`
    in the folder of runs. `readings` is a digest of the raw values. `finished` has the unit of each
    channel that was recorded as values and not as signals. `breaks` are the times that its files
    did not cover, by device.
    """

    how: Literal["recorded", "imported", "revised"]
    made: float
    site_text: str
    store: str | None = None
    readings: str = ""
    files: Sequence[str] = ()
    warnings: Sequence[str] = ()
    finished: Mapping[str, str] = field(default_factory=dict)
    why: str = ""
    breaks: Mapping[str, Sequence[tuple[float, float]]] = field(default_factory=dict)


class Note(NamedTuple):
    """A remark that someone added to a run."""

    time: float
    who: str
    text: str


@dataclass(frozen=True)
class Run:
    """A named span of data, which includes both `start` and `end`.

    A run with no `end` goes on until it is stopped. `treatments` says what was being tried, by
    rig. The entry for `EVERY_RIG` covers the rigs that have none of their own.
    """

    name: str
    started_by: Literal["hand", "schedule", "import"]
    origin: Origin
    start: float
    end: float | None
    versions: Sequence[Version]
    notes: Sequence[Note] = ()
    treatments: Mapping[str, str] = field(default_factory=dict)

    def treatment(self, rig: str = EVERY_RIG) -> str | None:
        """The treatment that a rig had during this run, or None if it has no label."""
        return self.treatments.get(rig, self.treatments.get(EVERY_RIG))

    def is_open(self, now: float) -> bool:
        """Whether the run is still being recorded."""
        return self.started_by != "import" and (self.end is None or now < self.end)


_VERSION = TypeAdapter(Version)


def checked_name(name: str) -> str:
    """Tidies a run's name. Raises `InputError` if it cannot be used."""
    name = one_line("run's name", name, _LONGEST_NAME)
    if not name or re.search(r"@\d+$", name):
        raise InputError("a run needs a name, and one that does not end in @ and a number.")
    return name


class Catalog:
    """The list of a data folder's runs, with their versions and notes."""

    def __init__(self, path: Path) -> None:
        self._path = path

    def runs(self) -> list[Run]:
        """All runs, in the order in which they were made."""
        return self._read("1")

    def find(self, name: str) -> Run | None:
        """The run with this name, in any letter case, or None."""
        return next(iter(self._read("name = ?", name.strip())), None)

    def get(self, name: str) -> Run:
        """The run with this name. Raises `InputError` if there is none."""
        if run := self.find(name):
            return run
        names = [run.name for run in self.runs()]
        if not names:
            raise InputError(
                f"{self._path.parent} holds no run. `rigwatch import` and `runs start` make one."
            )
        raise InputError(unknown("run", name, names[-30:]))

    def add(self, run: Run) -> Run:
        run = replace(run, name=checked_name(run.name))
        with self._writing() as db:
            row = run.name, run.started_by, run.origin, run.start, run.end
            if db.execute("SELECT 1 FROM runs WHERE name = ?", row[:1]).fetchone():
                raise InputError(f"there is a run called {run.name!r} already.")
            db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)", row)
            for version in run.versions:
                _add_version(db, run.name, version)
        return run

    def add_version(self, run: Run, version: Version) -> Run:
        """Adds a version. It also saves the run's origin and span, which new files may change."""
        with self._writing() as db:
            _add_version(db, run.name, version)
            query = 'UPDATE runs SET origin = ?, start = ?, "end" = ? WHERE name = ?'
            db.execute(query, (run.origin, run.start, run.end, run.name))
        return self.get(run.name)

    def set_end(self, run: Run, end: float) -> Run:
        with self._writing() as db:
            db.execute('UPDATE runs SET "end" = ? WHERE name = ?', (end, run.name))
        return replace(run, end=end)

    def add_note(self, run: Run, time: float, who: str, text: str) -> Run:
        note = Note(time, one_line("name", who), paragraphs("note", text))
        if not note.text:
            raise InputError("the note is empty.")
        with self._writing() as db:
            query = "INSERT INTO notes SELECT id, ?, ?, ? FROM runs WHERE name = ?"
            db.execute(query, (*note, run.name))
        return self.get(run.name)

    def set_treatments(self, run: Run, treatments: Mapping[str, str]) -> Run:
        """Replaces all of a run's treatments."""
        with self._writing() as db:
            query = "DELETE FROM treatments WHERE run IN (SELECT id FROM runs WHERE name = ?)"
            db.execute(query, (run.name,))
            query = "INSERT INTO treatments SELECT id, ?, ? FROM runs WHERE name = ?"
            db.executemany(query, [(*pair, run.name) for pair in treatments.items()])
        return self.get(run.name)

    def remove(self, run: Run) -> None:
        with self._writing() as db:
            for table in ("versions", "notes", "treatments"):
                query = f"DELETE FROM {table} WHERE run IN (SELECT id FROM runs WHERE name = ?)"
                db.execute(query, (run.name,))
            db.execute("DELETE FROM runs WHERE name = ?", (run.name,))

    def _read(self, where: str, *arguments: object) -> list[Run]:
        if not self._path.exists():
            return []
        with (
            self._explained(),
            closing(open_for_reading(self._path, "list of runs", len(MIGRATIONS))) as db,
        ):
            if not db.execute("PRAGMA user_version").fetchone()[0]:
                return []
            db.execute("BEGIN")
            rows = db.execute(f"SELECT * FROM runs WHERE {where} ORDER BY id", arguments).fetchall()
            return [_run(db, *row) for row in rows]

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with (
            self._explained(),
            closing(open_for_writing(self._path, "list of runs", MIGRATIONS)) as db,
            transaction(db),
        ):
            yield db

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            raise InputError(f"cannot use {self._path}: {error}.") from None


def _add_version(db: sqlite3.Connection, name: str, version: Version) -> None:
    db.execute(
        "INSERT INTO versions SELECT id, (SELECT count(*) + 1 FROM versions WHERE run = runs.id), ?"
        " FROM runs WHERE name = ?",
        (json.dumps(_VERSION.dump_python(version, mode="json")), name),
    )


def _run(db: sqlite3.Connection, key: int, name: str, by: str, origin: str, *span: float) -> Run:
    versions = db.execute("SELECT version FROM versions WHERE run = ? ORDER BY number", (key,))
    notes = db.execute("SELECT time, who, text FROM notes WHERE run = ? ORDER BY rowid", (key,))
    return Run(
        name,
        by,  # type: ignore[arg-type]
        Origin(origin),
        span[0],
        span[1],
        [_VERSION.validate_python(json.loads(text)) for (text,) in versions],
        [Note(*row) for row in notes],
        _treatments(db, key),
    )


def _treatments(db: sqlite3.Connection, key: int) -> dict[str, str]:
    """An older file is migrated only when it is written to, and until then has no treatments."""
    if db.execute("PRAGMA user_version").fetchone()[0] < _HAS_TREATMENTS:
        return {}
    return dict(db.execute("SELECT rig, treatment FROM treatments WHERE run = ?", (key,)))
