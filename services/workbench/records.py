"""What the board remembers: the files behind each run, and each rig's earlier calibrations."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import NamedTuple

from daq.database import open_for_writing
from services.storage.folder import DataFolder

MIGRATIONS = (
    """
    CREATE TABLE IF NOT EXISTS opened (readings TEXT PRIMARY KEY, files TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS calibrations (
        site TEXT NOT NULL, rig TEXT NOT NULL, id TEXT NOT NULL,
        made REAL, who TEXT NOT NULL, site_text TEXT NOT NULL, UNIQUE (site, rig, id)
    )
    """,
)


class Calibration(NamedTuple):
    """A fit, in the site file that held it. `made` is None if it was not made on the board."""

    id: str
    made: float | None
    who: str
    site_text: str


class Records:
    """The board's records in a data folder."""

    def __init__(self, folder: DataFolder) -> None:
        self._path = folder.workbench

    def note_files(self, readings: str, files: Sequence[str]) -> None:
        """Notes which kept files gave the readings that have this digest."""
        with self._opened() as db:
            db.execute("INSERT OR REPLACE INTO opened VALUES (?, ?)", (readings, json.dumps(files)))

    def files(self) -> dict[str, list[str]]:
        """The ids of the kept files, by the digest of their readings."""
        rows = self._rows("SELECT readings, files FROM opened")
        return {readings: json.loads(files) for readings, files in rows}

    def add(self, site: str, rig: str, calibration: Calibration) -> None:
        """Adds a calibration, unless it is there already."""
        with self._opened() as db:
            query = "INSERT OR IGNORE INTO calibrations VALUES (?, ?, ?, ?, ?, ?)"
            db.execute(query, (site, rig, *calibration))

    def calibrations(self, site: str, rig: str) -> list[Calibration]:
        """A rig's calibrations, the newest first."""
        query = "SELECT id, made, who, site_text FROM calibrations WHERE site = ? AND rig = ?"
        return [Calibration(*row) for row in self._rows(f"{query} ORDER BY rowid DESC", site, rig)]

    def _rows(self, query: str, *arguments: str) -> list[sqlite3.Row]:
        if not self._path.exists():
            return []
        with self._opened() as db:
            return db.execute(query, arguments).fetchall()

    @contextmanager
    def _opened(self) -> Iterator[sqlite3.Connection]:
        with closing(open_for_writing(self._path, "list of calibrations", MIGRATIONS)) as db:
            yield db
