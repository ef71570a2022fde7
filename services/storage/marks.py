"""What people have marked on ranges of time: exclusions and annotations.

A mark changes no reading. One that is removed stays in the file, and can be restored.
"""

from pathlib import Path
from typing import Literal, NamedTuple

from daq.errors import InputError
from services.storage.shared_file import SharedFile

MIGRATIONS = (
    """
    CREATE TABLE IF NOT EXISTS marks (
        id INTEGER PRIMARY KEY AUTOINCREMENT,
        source TEXT NOT NULL,
        kind TEXT NOT NULL,
        start REAL NOT NULL,
        "end" REAL NOT NULL,
        text TEXT NOT NULL,
        who TEXT NOT NULL,
        made REAL NOT NULL,
        removed INTEGER NOT NULL
    )
    """,
)
Kind = Literal["exclusion", "annotation"]
# The `source` of the daemon's own readings.
DAEMON = ""


class Mark(NamedTuple):
    """A mark from `start` to `end`, both included, on the readings that a run's `source` names.

    The `text` of an exclusion is its reason.
    """

    id: int
    source: str
    kind: Kind
    start: float
    end: float
    text: str
    who: str
    made: float
    removed: bool = False


class Marks:
    """A data folder's marks, in a file that any process may add to."""

    def __init__(self, path: Path) -> None:
        self._file = SharedFile(path, "list of marks", MIGRATIONS)

    def on(self, source: str) -> list[Mark]:
        """The marks on one source, removed or not, in order of time."""
        query = "SELECT * FROM marks WHERE source = ? ORDER BY start, id"
        with self._file.reading() as db:
            return [Mark(*row) for row in db.execute(query, (source,))] if db else []

    def add(self, mark: Mark) -> Mark:
        """Stores a mark, and returns it with its id."""
        with self._file.writing() as db:
            cursor = db.execute("INSERT INTO marks VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", mark[1:])
        return mark._replace(id=cursor.lastrowid or 0)

    def set_removed(self, key: int, removed: bool) -> Mark:
        """Removes a mark, or restores it."""
        if self._file.path.exists() and 0 < key < 2**63:
            with self._file.writing() as db:
                db.execute("UPDATE marks SET removed = ? WHERE id = ?", (removed, key))
                if row := db.execute("SELECT * FROM marks WHERE id = ?", (key,)).fetchone():
                    return Mark(*row)
        raise InputError(f"there is no mark with the id {key}.")

    def forget(self, source: str) -> None:
        """Deletes the marks of readings that are gone."""
        if self._file.path.exists():
            with self._file.writing() as db:
                db.execute("DELETE FROM marks WHERE source = ?", (source,))
