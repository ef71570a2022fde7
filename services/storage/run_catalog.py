"""The list of a data folder's runs, in a file that any process may add to."""

import json
import re
import sqlite3
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, NamedTuple

from pydantic import TypeAdapter

from daq.clock import EARLIEST, EARLIEST_READ, LATEST, storable
from daq.errors import InputError, unknown
from daq.scan import Origin
from services.storage.shared_file import SharedFile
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
    did not cover, by device. A run that was marked on a range of another shares that one's store,
    and `part_of` is that run's `source`.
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
    part_of: str | None = None
    # The name and the SHA-256 of each of its files, as it was when it was imported.
    digests: Sequence[tuple[str, str]] = ()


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

    An older release took any date. A run that `is_misdated` has one that cannot be true, and is
    given with the nearest time that can be written in its place.
    """

    name: str
    started_by: Literal["hand", "schedule", "import"]
    origin: Origin
    start: float
    end: float | None
    versions: Sequence[Version]
    notes: Sequence[Note] = ()
    treatments: Mapping[str, str] = field(default_factory=dict)
    is_misdated: bool = False

    @property
    def source(self) -> str:
        """Names the readings. It is empty for the daemon's, and alike for a run and its parts."""
        first = self.versions[0]
        return (first.store or "") if first.part_of is None else first.part_of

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


def check_span(run: Run) -> None:
    """Raises `InputError` if a run's start or end cannot be true."""
    times = run.start, run.start if run.end is None else run.end
    if run.started_by != "import":
        for time in times:
            storable(time, "a run's start and end")
    elif not all(EARLIEST_READ <= time <= LATEST for time in times):
        raise InputError(
            "the readings are not all dated between 1900 and 2255. Check the file's dates and "
            "--start, or leave the wrong ones out with --from and --to."
        )
    if times[1] < times[0]:
        raise InputError(f"{run.name!r} would end before it starts.")


class Catalog:
    """The list of a data folder's runs, with their versions and notes."""

    def __init__(self, path: Path) -> None:
        self._file = SharedFile(path, "list of runs", MIGRATIONS)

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
            folder = self._file.path.parent
            raise InputError(f"{folder} holds no run. `rigwatch import` and `runs start` make one.")
        raise InputError(unknown("run", name, names[-30:]))

    def add(self, run: Run) -> Run:
        run = replace(run, name=checked_name(run.name))
        check_span(run)
        with self._file.writing() as db:
            row = run.name, run.started_by, run.origin, run.start, run.end
            if db.execute("SELECT 1 FROM runs WHERE name = ?", row[:1]).fetchone():
                raise InputError(f"there is a run called {run.name!r} already.")
            db.execute("INSERT INTO runs VALUES (NULL, ?, ?, ?, ?, ?)", row)
            for version in run.versions:
                _add_version(db, run.name, version)
        return run

    def add_version(self, run: Run, version: Version) -> Run:
        """Adds a version. It also saves the run's origin and span, which new files may change."""
        with self._file.writing() as db:
            _add_version(db, run.name, version)
            query = 'UPDATE runs SET origin = ?, start = ?, "end" = ? WHERE name = ?'
            db.execute(query, (run.origin, run.start, run.end, run.name))
        return self.get(run.name)

    def set_span(self, run: Run, start: float, end: float | None) -> Run:
        """Changes a run's start and end."""
        check_span(replace(run, start=start, end=end))
        with self._file.writing() as db:
            query = 'UPDATE runs SET start = ?, "end" = ? WHERE name = ?'
            db.execute(query, (start, end, run.name))
        return self.get(run.name)

    def add_note(self, run: Run, time: float, who: str, text: str) -> Run:
        note = Note(time, one_line("name", who), paragraphs("note", text))
        if not note.text:
            raise InputError("the note is empty.")
        with self._file.writing() as db:
            query = "INSERT INTO notes SELECT id, ?, ?, ? FROM runs WHERE name = ?"
            db.execute(query, (*note, run.name))
        return self.get(run.name)

    def set_treatments(self, run: Run, treatments: Mapping[str, str]) -> Run:
        """Replaces all of a run's treatments."""
        with self._file.writing() as db:
            query = "DELETE FROM treatments WHERE run IN (SELECT id FROM runs WHERE name = ?)"
            db.execute(query, (run.name,))
            query = "INSERT INTO treatments SELECT id, ?, ? FROM runs WHERE name = ?"
            db.executemany(query, [(*pair, run.name) for pair in treatments.items()])
        return self.get(run.name)

    def remove(self, run: Run) -> None:
        with self._file.writing() as db:
            for table in ("versions", "notes", "treatments"):
                query = f"DELETE FROM {table} WHERE run IN (SELECT id FROM runs WHERE name = ?)"
                db.execute(query, (run.name,))
            db.execute("DELETE FROM runs WHERE name = ?", (run.name,))

    def _read(self, where: str, *arguments: object) -> list[Run]:
        with self._file.reading() as db:
            if db is None:
                return []
            rows = db.execute(f"SELECT * FROM runs WHERE {where} ORDER BY id", arguments).fetchall()
            return [_run(db, *row) for row in rows]


def _add_version(db: sqlite3.Connection, name: str, version: Version) -> None:
    db.execute(
        "INSERT INTO versions SELECT id, (SELECT count(*) + 1 FROM versions WHERE run = runs.id), ?"
        " FROM runs WHERE name = ?",
        (json.dumps(_VERSION.dump_python(version, mode="json")), name),
    )


def _run(db: sqlite3.Connection, key: int, name: str, by: str, origin: str, *span: float) -> Run:
    versions = db.execute("SELECT version FROM versions WHERE run = ? ORDER BY number", (key,))
    notes = db.execute("SELECT time, who, text FROM notes WHERE run = ? ORDER BY rowid", (key,))
    start, end = _writable(span[0]), span[1] and _writable(span[1])
    return Run(
        name,
        by,  # type: ignore[arg-type]
        Origin(origin),
        start,
        end,
        [_VERSION.validate_python(json.loads(text)) for (text,) in versions],
        [Note(*row) for row in notes],
        _treatments(db, key),
        is_misdated=(start, end) != span,
    )


def _writable(time: float) -> float:
    """A time that is too late becomes one that leaves a chart room for a day after it."""
    return EARLIEST if time < EARLIEST_READ else LATEST - 86400 if time > LATEST else time


def _treatments(db: sqlite3.Connection, key: int) -> dict[str, str]:
    """An older file is migrated only when it is written to, and until then has no treatments."""
    if db.execute("PRAGMA user_version").fetchone()[0] < _HAS_TREATMENTS:
        return {}
    return dict(db.execute("SELECT rig, treatment FROM treatments WHERE run = ?", (key,)))
