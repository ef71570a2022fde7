"""Queries on scans, which are in rows while they are new and in chunks after that.

Each query lists both in one statement, so a compaction that runs meanwhile neither hides a scan nor
shows it twice.
"""

import heapq
import json
import math
import sqlite3
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from itertools import count, islice
from typing import Any, TypeVar

from daq.scan import Scan
from daq.store.schema import Rollup, unpack

T = TypeVar("T")
_ROWS = """
    SELECT time, seq, device, channels, sources.source, readings
    FROM scans JOIN layouts ON layouts.id = layout JOIN sources ON sources.id = scans.source
"""
_CHUNKS = """
    SELECT start, first, device, channels, sources.source, chunks.id
    FROM chunks JOIN layouts ON layouts.id = layout JOIN sources ON sources.id = chunks.source
"""
_OF_DEVICES = """layout IN (
    SELECT id FROM layouts
    WHERE :devices = '[]' OR device IN (SELECT value FROM json_each(:devices))
)"""
_IN_SPAN = f"""
    {_ROWS} WHERE {_OF_DEVICES} AND time > :start AND time <= :end
    UNION ALL {_CHUNKS} WHERE {_OF_DEVICES} AND "end" > :start AND start <= :end
    ORDER BY 1, 3, 2
"""


@contextmanager
def unpacking() -> Iterator[None]:
    try:
        yield
    except zlib.error as error:
        raise sqlite3.DatabaseError(f"a chunk is damaged ({error})") from None


class ScanQueries:
    """Times are seconds since 1970 UTC, and a span is ``start < time <= end``."""

    _db: sqlite3.Connection

    def scans(
        self, start: float = -math.inf, end: float = math.inf, devices: Collection[str] = ()
    ) -> Iterator[Scan]:
        """The scans of `devices`, or of all, in order of time."""
        return _merged(
            self._span(start, end, devices),
            lambda row: self._in_chunk(row, 1, start, end) or (),
            lambda row: (row[0], row[2], row[1]),
            lambda scan: (scan.time, scan.device, scan.seq),
        )

    def outline(
        self, start: float, end: float, devices: Collection[str], coarse: bool
    ) -> Iterator[Scan | Rollup]:
        """As `scans`, with rollups for what retention took, and if `coarse`, for all chunks."""

        def opened(row: Any) -> Iterable[Scan | Rollup]:
            from daq.store.chunks import rollups_of

            if not coarse and (scans := self._in_chunk(row, 1, start, end)):
                return scans
            with unpacking():
                found = rollups_of(self._blob("rollups", row[5]), _names(row[3]))
                return [one for one in found if one.last > start and one.time <= end]

        listed = self._span(start, end, devices)
        return _merged(listed, opened, lambda row: row[0], lambda one: one.time)

    def scans_after(self, source: str, seq: int, limit: int) -> list[Scan]:
        """A journal's scans after `seq`, as far as the store has them all."""
        listed = self._db.execute(
            f"""
            SELECT * FROM (
                {_ROWS} WHERE sources.source = :source AND seq > :seq AND seq <= complete
                ORDER BY seq LIMIT :limit
            ) UNION ALL {_CHUNKS} WHERE sources.source = :source AND last > :seq ORDER BY 2
            """,
            {"source": source, "seq": seq, "limit": limit},
        ).fetchall()
        scans: Iterator[Scan] = _merged(
            listed,
            lambda row: self._in_chunk(row, 0, seq, math.inf) or (),
            lambda row: row[1],
            lambda scan: scan.seq,
        )
        return list(islice(scans, limit))

    def latest_scans(self, end: float = math.inf) -> list[Scan]:
        """The newest scan of each set of channels, oldest first."""
        newest = "FROM scans WHERE layout = each.id AND time <= :end ORDER BY time DESC LIMIT 1"
        query = f"""
            {_ROWS} WHERE scans.rowid IN (SELECT (SELECT rowid {newest}) FROM layouts AS each)
            UNION ALL {_CHUNKS} WHERE chunks.id IN (SELECT (
                SELECT id FROM chunks
                WHERE layout = each.id AND start <= :end
                    AND "end" > coalesce((SELECT time {newest}), -1e99)
                ORDER BY start DESC LIMIT 1
            ) FROM layouts AS each)
        """
        found: list[Scan] = []
        for row in self._db.execute(query, {"end": end}).fetchall():
            if isinstance(row[5], bytes):
                found.append(_scan(row))
            else:
                found += self._in_chunk(row, 1, -math.inf, end, slice(-1, None)) or ()
        found.sort(key=lambda scan: scan.time)
        latest = {(scan.device, scan.channels): scan for scan in found}
        return sorted(latest.values(), key=lambda scan: scan.time)

    def _span(self, start: float, end: float, devices: Collection[str]) -> Iterable[Any]:
        named = json.dumps(list(devices))
        return self._db.execute(_IN_SPAN, {"devices": named, "start": start, "end": end})

    def _blob(self, column: str, chunk: int) -> Any:
        query = f"SELECT {column} FROM chunks WHERE id = ?"
        return self._db.execute(query, (chunk,)).fetchone()[0]

    def _in_chunk(
        self, row: Any, by: int, after: float, through: float, part: slice = slice(None)
    ) -> Iterator[Scan] | None:
        """In the order of its column `by`. None if retention has taken them."""
        from daq.store.chunks import scans_of
        from daq.store.codec import decode

        _, _, device, channels, source, chunk = row
        if (packed := self._blob("readings", chunk)) is None:
            return None
        with unpacking():
            table = decode(packed)
        table = table[:, (table[by] > after) & (table[by] <= through)]
        table = table[:, table[by].argsort(kind="stable")[part]]
        return scans_of(table, device, _names(channels), source)


@lru_cache(maxsize=1024)
def _names(channels: str) -> tuple[str, ...]:
    return tuple(json.loads(channels))


def _scan(row: Any) -> Scan:
    time, seq, device, channels, source, packed = row
    return Scan(device, time, _names(channels), *unpack(packed), source, seq)


def _merged(
    listed: Iterable[Any],
    opened: Callable[[Any], Iterable[T]],
    place_of_row: Callable[[Any], Any],
    place_of: Callable[[T], Any],
) -> Iterator[T | Scan]:
    """The rows of `listed` with what its chunks hold, in order. Each is opened when due."""
    waiting: list[tuple[Any, int, T, Iterator[T]]] = []
    ties = count()

    def hold(rest: Iterator[T]) -> None:
        if (one := next(rest, None)) is not None:
            heapq.heappush(waiting, (place_of(one), next(ties), one, rest))

    def take() -> T:
        _, _, one, rest = heapq.heappop(waiting)
        hold(rest)
        return one

    for row in listed:
        while waiting and waiting[0][0] < place_of_row(row):
            yield take()
        if isinstance(row[5], bytes):
            yield _scan(row)
        else:
            hold(iter(opened(row)))
    while waiting:
        yield take()
