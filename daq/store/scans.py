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
from typing import TYPE_CHECKING, Any

from daq.scan import Scan
from daq.store.schema import ROLLUP, Rollup, unpack

if TYPE_CHECKING:
    from daq.store.chunks import Block
    from daq.store.codec import Table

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
_ROW_IN_SPAN = f"{_OF_DEVICES} AND time > :start AND time <= :end"
_CHUNK_IN_SPAN = f'{_OF_DEVICES} AND "end" > :start AND start <= :end'
_IN_SPAN = f"""
    {_ROWS} WHERE {_ROW_IN_SPAN} UNION ALL {_CHUNKS} WHERE {_CHUNK_IN_SPAN} ORDER BY 1, 3, 2
"""
_FOR_A_CHART = f"""
    SELECT channels, time, readings, NULL
    FROM scans JOIN layouts ON layouts.id = layout WHERE {_ROW_IN_SPAN}
    UNION ALL SELECT channels, NULL, CASE WHEN :fine THEN readings END, rollups
    FROM chunks JOIN layouts ON layouts.id = layout WHERE {_CHUNK_IN_SPAN}
"""
_ROWS_A_BLOCK = 8192


@contextmanager
def unpacking() -> Iterator[None]:
    """Reports a chunk that cannot be decompressed as an `sqlite3.DatabaseError`."""
    try:
        yield
    except zlib.error as error:
        raise sqlite3.DatabaseError(f"a chunk is damaged ({error})") from None


class ScanQueries:
    """The queries on scans that `StoreReader` offers.

    Times are seconds since 1970 UTC, and a span is ``start < time <= end``.
    """

    _db: sqlite3.Connection

    def scans(
        self, start: float = -math.inf, end: float = math.inf, devices: Collection[str] = ()
    ) -> Iterator[Scan]:
        """The scans of `devices`, or of all, in order of time."""
        return _merged(
            self._db.execute(_IN_SPAN, _in_span(start, end, devices)),
            lambda row: self._in_chunk(row, 1, start, end) or (),
            lambda row: (row[0], row[2], row[1]),
            lambda scan: (scan.time, scan.device, scan.seq),
        )

    def devices_with(self, channel: str) -> set[str]:
        """Every device that has ever had this channel."""
        layouts = self._db.execute("SELECT device, channels FROM layouts")
        return {device for device, channels in layouts if channel in _names(channels)}

    def blocks(
        self, start: float, end: float, devices: Collection[str], step: float
    ) -> Iterator["Block"]:
        """The readings of a span for a chart, in no order. Use each block under `unpacking`.

        Rollups stand in for a chunk if `step` is at least as long as a rollup, or if retention has
        removed the chunk's scans.
        """
        from daq.store import chunks

        rows: dict[str, list[tuple[int, float, bytes]]] = {}
        rolled: dict[str, list[bytes]] = {}
        arguments = _in_span(start, end, devices) | {"fine": step < ROLLUP}
        for channels, time, readings, rollups in self._db.execute(_FOR_A_CHART, arguments):
            if time is not None:
                (same_layout := rows.setdefault(channels, [])).append((0, time, readings))
                if len(same_layout) == _ROWS_A_BLOCK:
                    yield chunks.block_of(_names(channels), chunks.table_of(rows.pop(channels)))
            elif readings is not None:
                yield chunks.block_in(_names(channels), readings, start, end)
            else:
                rolled.setdefault(channels, []).append(rollups)
        for channels, same_layout in rows.items():
            yield chunks.block_of(_names(channels), chunks.table_of(same_layout))
        for channels, packed in rolled.items():
            yield chunks.rolled_block(_names(channels), packed, start, end)

    def value_tables(
        self, start: float, end: float
    ) -> Iterator[tuple[tuple[str, ...], "Table", "Table"]]:
        """Every reading of a span, in batches of no order: channels, times, and values by channel.

        A bad reading is NaN.
        """
        from daq.store import chunks
        from daq.store.codec import decode

        listed = self._db.execute(_FOR_A_CHART, _in_span(start, end, ()) | {"fine": True})
        while batch := listed.fetchmany(_ROWS_A_BLOCK // 32):
            rows: dict[str, list[tuple[int, float, bytes]]] = {}
            for channels, time, readings, _ in batch:
                if time is not None:
                    rows.setdefault(channels, []).append((0, time, readings))
                elif readings is not None:
                    with unpacking():
                        table = decode(readings)
                    yield _names(channels), *chunks.values_of(table, start, end)
            for channels, same_layout in rows.items():
                yield _names(channels), *chunks.values_of(chunks.table_of(same_layout), start, end)

    def rollups(
        self, start: float, end: float, devices: Collection[str], only_expired: bool = False
    ) -> Iterator[Rollup]:
        """The rollups that reach into the span, chunk by chunk.

        With `only_expired`, just those whose scans retention has removed.
        """
        from daq.store.chunks import rollups_of

        query = "SELECT channels, rollups FROM chunks JOIN layouts ON layouts.id = layout"
        query += f" WHERE {_CHUNK_IN_SPAN}{' AND readings IS NULL' * only_expired} ORDER BY start"
        arguments = _in_span(start, end, devices)
        with unpacking():
            for channels, packed in self._db.execute(query, arguments):
                yield from rollups_of(_names(channels), packed, start, end)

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
        scans = _merged(
            listed,
            lambda row: self._in_chunk(row, 0, seq, math.inf) or (),
            lambda row: row[1],
            lambda scan: scan.seq,
        )
        return list(islice(scans, limit))

    def latest_scans(self, end: float = math.inf, devices: Collection[str] = ()) -> list[Scan]:
        """The newest scan of each set of channels, of `devices` or of all, oldest first."""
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
        candidates: list[Scan] = []
        for row in self._db.execute(query, {"end": end}).fetchall():
            if devices and row[2] not in devices:
                continue
            if isinstance(row[5], bytes):
                candidates.append(_scan(row))
            else:
                candidates += self._in_chunk(row, 1, -math.inf, end, slice(-1, None)) or ()
        candidates.sort(key=lambda scan: scan.time)
        latest = {(scan.device, scan.channels): scan for scan in candidates}
        return sorted(latest.values(), key=lambda scan: scan.time)

    def last_times(self) -> dict[str, list[float]]:
        """The times of each device's last two scans, in the order in which they were read."""
        query = """
            SELECT name, time FROM sources JOIN scans ON scans.source = sources.id
            AND seq > complete - 2 AND seq <= complete ORDER BY sources.id, seq
        """
        times: dict[str, list[float]] = {}
        for device, time in self._db.execute(query):
            times[device] = [*times.get(device, ())[-1:], time]
        return times

    def _in_chunk(
        self, row: Any, by: int, after: float, through: float, part: slice = slice(None)
    ) -> Iterator[Scan] | None:
        """A chunk's scans, in the order of its column `by`. None if retention has removed them."""
        from daq.store.chunks import scans_of
        from daq.store.codec import decode

        _, _, device, channels, source, chunk = row
        (packed,) = self._db.execute(
            "SELECT readings FROM chunks WHERE id = ?", (chunk,)
        ).fetchone()
        if packed is None:
            return None
        with unpacking():
            table = decode(packed)
        table = table[:, (table[by] > after) & (table[by] <= through)]
        table = table[:, table[by].argsort(kind="stable")[part]]
        return scans_of(table, device, _names(channels), source)


def _in_span(start: float, end: float, devices: Collection[str]) -> dict[str, object]:
    return {"devices": json.dumps(list(devices)), "start": start, "end": end}


@lru_cache(maxsize=1024)
def _names(channels: str) -> tuple[str, ...]:
    return tuple(json.loads(channels))


def _scan(row: Any) -> Scan:
    time, seq, device, channels, source, packed = row
    return Scan(device, time, _names(channels), *unpack(packed), source, seq)


def _merged(
    listed: Iterable[Any],
    opened: Callable[[Any], Iterable[Scan]],
    place_of_row: Callable[[Any], Any],
    place_of: Callable[[Scan], Any],
) -> Iterator[Scan]:
    """Merges the scans in rows with those in chunks, in order. A chunk is opened when it is due."""
    waiting: list[tuple[Any, int, Scan, Iterator[Scan]]] = []
    ties = count()

    def hold(rest: Iterator[Scan]) -> None:
        if (scan := next(rest, None)) is not None:
            heapq.heappush(waiting, (place_of(scan), next(ties), scan, rest))

    def take() -> Scan:
        _, _, scan, rest = heapq.heappop(waiting)
        hold(rest)
        return scan

    for row in listed:
        while waiting and waiting[0][0] < place_of_row(row):
            yield take()
        if isinstance(row[5], bytes):
            yield _scan(row)
        else:
            hold(iter(opened(row)))
    while waiting:
        yield take()
