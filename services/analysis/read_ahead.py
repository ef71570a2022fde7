"""Has a copy of this process read the later half of many files, while it reads the earlier."""

import os
import pickle
import signal
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import accumulate
from pathlib import Path
from typing import IO, NoReturn

from services.analysis.file_rows import FilePart
from services.runtime.forking import may_fork

Read = Callable[[Path], Iterator[FilePart]]

# With fewer bytes to read, a copy does not repay its start.
_WORTH_A_COPY = 1_000_000


@contextmanager
def reading_ahead(paths: Sequence[Path], read: Read) -> Iterator[Read]:
    """Gives a function like `read`, which must be called for each of `paths` in turn.

    A file on which the copy fails is read here after all. So its error is raised as usual.
    """
    later = _later_half(paths)
    if not later or (os.cpu_count() or 1) < 2 or not may_fork():
        yield read
        return
    with tempfile.TemporaryFile() as parts, tempfile.TemporaryFile() as index:
        if not (copy := os.fork()):
            _read_into(parts, index, later, read)
        places: dict[Path, list[int]] | None = None

        def take(path: Path) -> Iterator[FilePart]:
            nonlocal places
            if path in later and places is None:
                places = _wait_for(copy, index)
            for offset in (known := (places or {}).get(path, [])):
                parts.seek(offset)
                yield pickle.load(parts)
            if not known:
                yield from read(path)

        try:
            yield take
        finally:
            if places is None:
                with suppress(ProcessLookupError):
                    os.kill(copy, signal.SIGKILL)
                _wait_for(copy, index)


def _later_half(paths: Sequence[Path]) -> list[Path]:
    """The files that lie mostly beyond the middle of all their bytes, if they are worth a copy."""
    try:
        sizes = [path.stat().st_size for path in paths]
    except OSError:  # it is reported when the file is read
        return []
    middles = (end - size / 2 for end, size in zip(accumulate(sizes), sizes, strict=True))
    half = sum(sizes) / 2
    first = sum(middle <= half for middle in middles)
    return list(paths[first:]) if sum(sizes[first:]) >= _WORTH_A_COPY else []


def _read_into(parts: IO[bytes], index: IO[bytes], paths: Sequence[Path], read: Read) -> NoReturn:
    """The copy's work. `index` gets the places in `parts` of each file that was read whole."""
    try:
        places = {}
        for path in paths:
            with suppress(Exception):
                offsets = []
                for part in read(path):
                    offsets.append(parts.tell())
                    pickle.dump(part, parts)
                places[path] = offsets
        parts.flush()
        pickle.dump(places, index)
        index.flush()
    finally:
        os._exit(0)


def _wait_for(copy: int, index: IO[bytes]) -> dict[Path, list[int]]:
    with suppress(ChildProcessError):  # SIGCHLD is ignored, and the copy has ended
        os.waitpid(copy, 0)
    index.seek(0)
    with suppress(EOFError, pickle.UnpicklingError):
        return dict(pickle.load(index))
    return {}
