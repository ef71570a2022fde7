"""Scans kept in a file, to be gone through any number of times with few of them in memory."""

import pickle
from collections.abc import Iterable, Iterator
from itertools import islice
from operator import attrgetter
from typing import IO

from daq.scan import Scan

_BLOCK = 500
_FIELDS = attrgetter("device", "time", "channels", "raw", "values", "qualities")


class Tape:
    """It is scratch for one command and its children, and no format to keep."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def write(self, scans: Iterable[Scan]) -> None:
        rest = iter(scans)
        while block := list(map(_FIELDS, islice(rest, _BLOCK))):
            pickle.dump(block, self._file)
        self._file.flush()

    def __iter__(self) -> Iterator[Scan]:
        offset = 0
        while True:
            self._file.seek(offset)
            try:
                block = pickle.load(self._file)
            except EOFError:
                return
            offset = self._file.tell()
            yield from (Scan(*fields) for fields in block)
