"""Opening a versioned SQLite file, as the journal and the store both do."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePath
from urllib.parse import quote

from daq.errors import InputError


def open_for_writing(path: Path, kind: str, migrations: Sequence[str]) -> sqlite3.Connection:
    """Opens or makes `path`, and brings it to the version ``len(migrations)``.

    Each migration is a script that takes the file one version on. A commit returns only when the
    operating system says that it is on disk, and readers never block it.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    db = sqlite3.connect(path, timeout=30, isolation_level=None, check_same_thread=False)
    try:
        version = _version(db, path, kind, len(migrations))
        if version == 0:
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        db.execute("PRAGMA journal_size_limit = 4194304")
        db.execute("PRAGMA secure_delete = FAST")  # some builds write each freed page once more
        for number, script in enumerate(migrations[version:], start=version + 1):
            db.executescript(f"BEGIN; {script}; PRAGMA user_version = {number}; COMMIT")
    except BaseException:
        db.close()
        raise
    return db


def open_for_reading(path: Path, kind: str, version: int) -> sqlite3.Connection:
    """Opens `path` read-only, beside a writer if there is one."""
    if not path.is_file():
        raise InputError(f"there is no {kind} at {path}.")
    db = connect_read_only(path)
    try:
        _version(db, path, kind, version)
    except BaseException:
        db.close()
        raise
    return db


def connect_read_only(path: Path) -> sqlite3.Connection:
    """Opens any SQLite file read-only, without checking its version."""
    address = f"{sqlite_uri(path.resolve())}?mode=ro"
    return sqlite3.connect(address, uri=True, timeout=30, isolation_level=None)


def sqlite_uri(path: PurePath) -> str:
    r"""An absolute path as a URI. SQLite takes no host in it, so a server's name joins the path.

    >>> from pathlib import PureWindowsPath
    >>> sqlite_uri(PureWindowsPath(r"\\nas\lab\roof #2\store.sqlite"))
    'file:////nas/lab/roof%20%232/store.sqlite'
    """
    return "file:///" + quote(os.fsencode(path.as_posix().removeprefix("/")), safe="/:")


def remove_database(path: Path) -> None:
    """Deletes an SQLite file with its write-ahead log."""
    for suffix in ("", "-wal", "-shm"):
        Path(f"{path}{suffix}").unlink(missing_ok=True)


@contextmanager
def transaction(db: sqlite3.Connection) -> Iterator[None]:
    """Runs a block as one transaction: it is committed whole, or rolled back on an error."""
    db.execute("BEGIN IMMEDIATE")
    try:
        yield
        db.execute("COMMIT")
    finally:
        if db.in_transaction:
            db.execute("ROLLBACK")


@contextmanager
def unsynced(db: sqlite3.Connection) -> Iterator[None]:
    """Commits in this block do not wait for the disk. A power cut may undo them, each whole."""
    db.execute("PRAGMA synchronous = NORMAL")
    try:
        yield
    finally:
        db.execute("PRAGMA synchronous = FULL")


def _version(db: sqlite3.Connection, path: Path, kind: str, newest: int) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > newest:
        raise InputError(
            f"{path} is a version {version} {kind}, and this rigwatch reads up to {newest}. "
            "It was left untouched: upgrade rigwatch."
        )
    return version
