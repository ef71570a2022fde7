"""The files that were opened on the board. Each is kept under a digest of its name and content."""

import hashlib
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

from daq.errors import InputError
from services.storage.folder import DataFolder

FILE_ID = r"^[0-9a-f]{20}$"
MOST_FILES = 400


def plain_name(name: str) -> str:
    """A file's name with nothing in it that could leave a folder. It keeps its ending."""
    name = re.sub(r"[^\w .()+-]", "_", name[-50:]).strip(". ") or "upload"
    is_device = re.fullmatch(r"(?i)con|prn|aux|nul|com\d|lpt\d", name.partition(".")[0].strip())
    return f"_{name}" if is_device else name


def keep(folder: DataFolder, draft: Path) -> str:
    """Moves a file from the scratch folder to the kept ones, and returns its id."""
    with draft.open("rb") as file:
        content = hashlib.file_digest(file, "sha256").digest()
    file_id = hashlib.sha256(content + draft.name.encode()).hexdigest()[:20]
    try:
        (folder.files / file_id).mkdir(parents=True, exist_ok=True)
        draft.replace(folder.files / file_id / draft.name)
    except OSError as error:
        raise InputError(f"cannot keep {draft.name}: {error.strerror}.") from None
    return file_id


def files_in(paths: Sequence[Path]) -> list[Path]:
    """The files that `paths` name, with the recordings in each folder. An archive stays whole."""
    from drivers.recordings import list_recordings

    files: dict[Path, None] = {}
    for path in paths:
        if not (path.is_file() or path.is_dir()):
            raise InputError(f"{path} is not a file." if path.exists() else f"there is no {path}.")
        for found in list_recordings([path]) if path.is_dir() else [path]:
            files[next(place for place in (found, *found.parents) if place.is_file())] = None
    if len(files) > MOST_FILES:
        raise InputError(f"these are {len(files)} files. Open {MOST_FILES} at most, or a zip file.")
    return list(files)


def keep_copy(folder: DataFolder, path: Path) -> str:
    """Keeps a copy of a user's file, and returns its id."""
    draft = folder.scratch / plain_name(path.name)
    try:
        folder.scratch.mkdir(exist_ok=True)
        shutil.copyfile(path, draft)
        return keep(folder, draft)
    except OSError as error:
        raise InputError(f"cannot open {path}: {error.strerror}.") from None


def kept(folder: DataFolder) -> dict[str, Path]:
    """The kept files by id, the newest first."""
    paths = [p for p in folder.files.glob("*/*") if re.fullmatch(FILE_ID, p.parent.name)]
    paths.sort(key=lambda path: -path.stat().st_mtime)
    return {path.parent.name: path for path in paths}


def paths_of(folder: DataFolder, ids: Sequence[str]) -> list[Path]:
    """The files with these ids, in order of their names."""
    known = kept(folder)
    if not known.keys() >= set(ids):
        raise InputError("this file is not kept here. Open it again.")
    return sorted({known[file_id] for file_id in ids}, key=lambda path: path.name)


def forget(folder: DataFolder, file_id: str) -> None:
    """Removes a kept file. A run that was made from it stays whole."""
    (path,) = paths_of(folder, [file_id])
    shutil.rmtree(path.parent, ignore_errors=True)
