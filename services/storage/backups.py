"""Copying a data folder while its daemon runs, putting a copy back, and checking either."""

import hashlib
import json
import os
import secrets
import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from daq.database import connect_read_only
from daq.errors import InputError
from services.storage.folder import DataFolder

MANIFEST, VERSION = "backup.json", 1


def databases(folder: DataFolder) -> Iterator[Path]:
    """The folder's SQLite files, in the order in which they are safe to copy.

    A file that points into a store comes before it, so that no copy points past the end of another.
    The journals also come first: a scan that leaves a journal meanwhile is in the store when the
    store is copied.
    """
    first = [folder.cursors, folder.notices, folder.logbook, folder.monitor_journal]
    yield from (path for path in first if path.is_file())
    yield from sorted(folder.monitor_journal.parent.glob("device-*.sqlite"))
    last = [folder.boards, folder.marks, folder.workbench, folder.catalog, folder.store]
    yield from (path for path in last if path.is_file())
    yield from sorted(folder.runs.glob("*.sqlite"))


def back_up(folder: DataFolder, site_text: str, target: Path) -> int:
    """Copies a data folder to `target`, whole or not at all. Returns the copy's size in bytes."""
    require_data(folder)
    with _filling(target) as draft:
        for path in databases(folder):
            copy = draft / path.relative_to(folder.path)
            copy.parent.mkdir(exist_ok=True)
            with closing(connect_read_only(path)) as source, closing(sqlite3.connect(copy)) as db:
                source.backup(db)  # in one step, and so as of one moment
                db.execute("PRAGMA journal_mode = DELETE")
        if folder.sites.is_dir():
            shutil.copytree(folder.sites, draft / folder.sites.name)
        (draft / "site.toml").write_text(site_text, "utf-8")
        files = sorted(path for path in draft.rglob("*") if path.is_file())
        sums = {path.relative_to(draft).as_posix(): _digest(path) for path in files}
        (draft / MANIFEST).write_text(json.dumps({"v": VERSION, "sha256": sums}, indent=1))
        return sum(path.stat().st_size for path in files)


def require_data(folder: DataFolder) -> None:
    """Raises `InputError` if the folder holds no data."""
    if next(databases(folder), None) is None:
        raise InputError(f"there are no data in {folder.path}. Name the folder with --data.")


def restore(backup: Path, target: Path) -> None:
    """Copies a backup to `target`, which must be new or empty, and verifies every checksum."""
    sums = _manifest(backup)
    with _filling(target) as draft:
        for name, expected in sums.items():
            (draft / name).parent.mkdir(exist_ok=True)
            if not (backup / name).is_file():
                raise InputError(f"{backup} lacks {name}, so nothing was restored.")
            shutil.copyfile(backup / name, draft / name)
            if _digest(draft / name) != expected:
                raise InputError(f"{backup / name} has changed, so nothing was restored.")


def page_faults(path: Path) -> list[str]:
    """What SQLite finds wrong with a file."""
    try:
        with closing(connect_read_only(path)) as db:
            lines = [line for (line,) in db.execute("PRAGMA integrity_check(3)")]
    except sqlite3.DatabaseError as error:
        lines = [str(error)]
    return [" ".join(line.split()) for line in lines if line != "ok"]


def _manifest(backup: Path) -> dict[str, str]:
    try:
        document = json.loads((backup / MANIFEST).read_text("utf-8"))
        newer, sums = document["v"] > VERSION, dict(document["sha256"])
        if any(Path(name).is_absolute() or ".." in Path(name).parts for name in sums):
            raise ValueError
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{backup} is not a backup: it has no sound {MANIFEST}.") from None
    if newer:
        raise InputError(f"{backup} was made by a newer rigwatch: upgrade this one.")
    return sums


@contextmanager
def _filling(target: Path) -> Iterator[Path]:
    """A folder beside `target`, which takes its name once it is filled and on disk."""
    target = target.resolve()
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} is not an empty folder. Name a new one.")
    draft = target.with_name(f"{target.name}.partial-{secrets.token_hex(3)}")
    try:
        draft.mkdir(parents=True)
        yield draft
        for path in filter(Path.is_file, draft.rglob("*")):
            with path.open("r+b") as file:
                os.fsync(file.fileno())
        if target.exists():
            target.rmdir()
        draft.rename(target)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"cannot fill {target}: {getattr(error, 'strerror', error)}.") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
