"""A small SQLite file of the data folder that any process may read and change."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from daq.database import open_for_reading, open_for_writing, transaction
from daq.errors import InputError


@dataclass(frozen=True)
class SharedFile:
    """It is made when it is first written to. Any failure is raised as an `InputError`."""

    path: Path
    kind: str
    migrations: Sequence[str]

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection | None]:
        """The file as of one moment, or None if nothing has been written to it yet."""
        if not self.path.exists():
            yield None
            return
        version = len(self.migrations)
        with self._explained(), closing(open_for_reading(self.path, self.kind, version)) as db:
            db.execute("BEGIN")
            yield db if db.execute("PRAGMA user_version").fetchone()[0] else None

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """The file in one transaction."""
        with (
            self._explained(),
            closing(open_for_writing(self.path, self.kind, self.migrations)) as db,
            transaction(db),
        ):
            yield db

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.Error, OSError, UnicodeError) as error:
            raise InputError(f"cannot use {self.path}: {error}.") from None
