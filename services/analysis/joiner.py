"""Joins the rows of any number of files into scans in order of time. It sorts them on disk."""

import math
import pickle
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from config.site import Site
from daq.block import CODES, Block, Piece, batches
from daq.channel import Converter
from daq.raw_rows import MOST_ROWS, Cell, RawRows
from daq.scan import Flagged, Quality, Raw, Reading, Scan
from daq.units import Scale
from services.analysis.spans import Span, Spans

# For each device, its channels and their places in a row.
_Layout = dict[str, list[tuple[str, int]]]
_EMPTY = Flagged(Quality.MISSING)


class Joiner:
    """Collects rows between `start` and `end`, and gives them back as scans.

    Rows of one time are merged if they agree. If they differ, both are kept, and `clashes` counts
    them by device. Rows that are in order, and that no others overlap, stay arrays throughout.
    """

    def __init__(self, site: Site, start: float | None, end: float | None) -> None:
        self._site = site
        self._start = -math.inf if start is None else start
        self._end = math.inf if end is None else end
        # SQLite keeps a database with no name in a temporary file, and removes it come what may.
        self._db = sqlite3.connect("")
        self._db.execute("CREATE TABLE chunks (layout INTEGER, chunk BLOB)")
        self._db.execute("CREATE TABLE rows (time REAL, layout INTEGER, cells BLOB)")
        # Each chunk's first time, last time and number.
        self._chunks: list[tuple[float, float, int]] = []
        self._layouts: list[_Layout] = []
        self._sparse: set[int] = set()
        self.clashes: Counter[str] = Counter()
        self.count = 0
        self.spans = Spans(site)
        self.devices: set[str] = set()

    def close(self) -> None:
        """Removes the temporary database."""
        self._db.close()

    def add(
        self,
        channels: Sequence[str],
        chunks: Iterable[RawRows],
        is_sparse: bool = False,
        is_file: bool = True,
    ) -> bool:
        """Adds rows that have a cell for each of `channels`. Returns whether any is in the span.

        In sparse rows, an empty cell means that its channel was not read, and not that it failed.
        If the rows are those of one file, the time that they cover is added to `spans`.
        """
        layout: _Layout = {}
        for index, name in enumerate(channels):
            layout.setdefault(self._site.channels[name].device, []).append((name, index))
        if is_sparse:
            self._sparse.add(len(self._layouts))
        self._layouts.append(layout)
        # A counter's first value within the span needs the count before it.
        counts = any(self._site.channels[name].sensor.counts_to is not None for name in channels)
        earliest, before = -math.inf if counts else self._start, self.count
        span: Span | None = None
        for some in chunks:
            chunk = some.select((earliest <= some.time) & (some.time <= self._end))
            if not len(chunk.time):
                continue
            within = chunk.time >= self._start
            self.count += int(within.sum())
            if is_file:
                span = self.spans.extended_by(span, layout, chunk.time[within])
            for device in layout.keys() - self.devices:
                if chunk.filled()[within][:, [index for _, index in layout[device]]].any():
                    self.devices.add(device)
            added = self._db.execute(
                "INSERT INTO chunks VALUES (?, ?)", (len(self._layouts) - 1, pickle.dumps(chunk))
            )
            self._chunks.append((chunk.time.min(), chunk.time.max(), added.lastrowid or 0))
        return self.count > before

    def pieces(self, finished: Mapping[str, Scale]) -> Iterator[Piece]:
        """Converts the rows to scans. `finished` has the channels that need only a new unit."""
        site = self._site
        converters = {
            name: Converter(name, site.channels_of(name), finished) for name in site.devices
        }
        for numbers in _overlapping(self._chunks):
            block = self._block(*self._chunk(numbers[0]), converters) if len(numbers) == 1 else None
            if block is None:
                yield from batches(self._scans(numbers, converters), MOST_ROWS)
            elif len(block):
                yield block

    def _chunk(self, number: int) -> tuple[int, RawRows]:
        query = "SELECT layout, chunk FROM chunks WHERE rowid = ?"
        layout, packed = self._db.execute(query, (number,)).fetchone()
        return layout, pickle.loads(packed)

    def _block(
        self, layout: int, chunk: RawRows, converters: Mapping[str, Converter]
    ) -> Block | None:
        """The chunk's scans, if each of its rows is a later instant of the same devices."""
        time, raw, flags, whole = chunk
        if whole is not None or time[0] < self._start or (np.diff(time) <= 0).any():
            return None
        places, filled = self._layouts[layout], chunk.filled()
        columns = {d: [index for _, index in places[d]] for d in converters if d in places}
        kept = filled.any(axis=1)
        filled = filled[kept]
        if layout in self._sparse and not filled.all():
            return None
        if not all(filled[:, own].any(axis=1).all() for own in columns.values()):
            return None
        time, raw = time[kept], raw[kept]
        flags = np.where(filled, flags[kept], CODES[_EMPTY.quality]).astype(np.uint8)
        converted = (
            converters[d].columns(time, [name for name, _ in places[d]], raw[:, own], flags[:, own])
            for d, own in columns.items()
        )
        return Block(time, tuple(converted) if len(time) else ())

    def _scans(self, chunks: Iterable[int], converters: Mapping[str, Converter]) -> Iterator[Scan]:
        """Sorts and merges these chunks, row by row."""
        self._db.execute("DELETE FROM rows")
        for layout, chunk in map(self._chunk, sorted(chunks)):
            pairs = zip(chunk.time.tolist(), map(pickle.dumps, chunk.rows()), strict=True)
            self._db.executemany(f"INSERT INTO rows VALUES (?, {layout:d}, ?)", pairs)
        rows = self._db.execute("SELECT time, layout, cells FROM rows ORDER BY time, rowid")
        for time, together in groupby(rows, key=itemgetter(0)):
            versions: dict[str, list[dict[str, Raw | Reading]]] = {}
            for _, layout, packed in together:
                cells = pickle.loads(packed)
                for device, places in self._layouts[layout].items():
                    if raws := _raws(places, cells, layout in self._sparse):
                        _merge(raws, versions.setdefault(device, []))
            for device, converter in converters.items():
                for number, raws in enumerate(versions.get(device, ())):
                    scan = converter.scan(time, raws)
                    if time >= self._start:
                        if number:
                            self.clashes[device] += 1
                        yield scan


def _overlapping(chunks: Iterable[tuple[float, float, int]]) -> Iterator[list[int]]:
    """The chunks' numbers in order of time, grouped where their times overlap."""
    group: list[int] = []
    reached = -math.inf
    for first, last, number in sorted(chunks):
        if group and first > reached:
            yield group
            group = []
        group.append(number)
        reached = max(reached, last)
    if group:
        yield group


def _raws(
    places: list[tuple[str, int]], cells: Sequence[Cell], is_sparse: bool = False
) -> dict[str, Raw | Reading]:
    """One device's cells of a row. If they are all empty, the row is no scan of that device."""
    filled = {name: cell for name, index in places if (cell := cells[index]) is not None}
    if (
        is_sparse
        or len(filled) in (0, len(places))
        or isinstance(next(iter(filled.values())), Reading)
    ):
        return filled
    return {name: filled.get(name, _EMPTY) for name, _ in places}


def _merge(raws: dict[str, Raw | Reading], versions: list[dict[str, Raw | Reading]]) -> None:
    for version in versions:
        if all(_number(version.get(name, raw)) == _number(raw) for name, raw in raws.items()):
            version.update(raws | version)
            return
    versions.append(raws)


def _number(raw: Raw | Reading) -> float | None:
    return raw if isinstance(raw, float) else raw.raw
