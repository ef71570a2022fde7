"""The store's tables, and how a scan's readings are packed into one row."""

import math
import struct
from functools import lru_cache
from typing import NamedTuple

from daq.scan import Quality, Scan

HOUR, DAY = 3600.0, 86400.0
# The longest span of one rollup, in seconds.
ROLLUP = 600.0
MINUTE = 60.0

COMPACTED = """
    -- Scans of one journal, one layout and one UTC day. Retention leaves only the `rollups`.
    CREATE TABLE chunks (
        id INTEGER PRIMARY KEY,
        source INTEGER NOT NULL,
        layout INTEGER NOT NULL,
        first INTEGER NOT NULL,
        last INTEGER NOT NULL,
        count INTEGER NOT NULL,
        start REAL NOT NULL,
        "end" REAL NOT NULL,
        rollups BLOB NOT NULL,
        readings BLOB
    );
    -- A rig's predictions of one hour. Retention leaves only the `outline`.
    -- `minutes` is a finer outline, for a rig that is fast enough to need one.
    CREATE TABLE hours (
        rig TEXT NOT NULL,
        start REAL NOT NULL,
        outline BLOB NOT NULL,
        minutes BLOB,
        whole BLOB,
        UNIQUE (rig, start)
    )
"""

MIGRATIONS = (
    """
    CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL);

    -- A journal that has been heard from. Every record up to `complete` is here, or is in `gaps`.
    CREATE TABLE sources (
        id INTEGER PRIMARY KEY,
        source TEXT NOT NULL UNIQUE,
        kind TEXT NOT NULL,
        name TEXT NOT NULL,
        complete INTEGER NOT NULL
    );
    -- Records that their journal had dropped before this store saw them.
    CREATE TABLE gaps (source INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL);

    -- The channels of a scan, as a JSON list.
    CREATE TABLE layouts (
        id INTEGER PRIMARY KEY,
        device TEXT NOT NULL,
        channels TEXT NOT NULL,
        UNIQUE (device, channels)
    );
    CREATE TABLE scans (
        source INTEGER NOT NULL REFERENCES sources,
        seq INTEGER NOT NULL,
        time REAL NOT NULL,
        layout INTEGER NOT NULL REFERENCES layouts,
        readings BLOB NOT NULL,
        UNIQUE (source, seq)
    );
    CREATE INDEX scans_by_time ON scans (layout, time);

    CREATE TABLE predictions (
        rig TEXT NOT NULL,
        time REAL NOT NULL,
        idle TEXT,
        targets TEXT NOT NULL,
        figures TEXT NOT NULL,
        PRIMARY KEY (rig, time)
    ) WITHOUT ROWID;
    CREATE TABLE events (
        id TEXT PRIMARY KEY,
        rig TEXT,
        level TEXT NOT NULL,
        cause TEXT NOT NULL,
        channels TEXT NOT NULL,
        start REAL NOT NULL,
        raised REAL NOT NULL,
        "end" REAL,
        message TEXT NOT NULL,
        explanations TEXT NOT NULL
    );
    CREATE TABLE summaries (
        rig TEXT PRIMARY KEY,
        time REAL NOT NULL,
        targets TEXT NOT NULL,
        figures TEXT NOT NULL
    )
    """,
    """
    -- Counts up each time any event is written, so that a reader can ask what has changed.
    ALTER TABLE events ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
    UPDATE events SET revision = rowid;
    CREATE INDEX events_by_revision ON events (revision);
    CREATE INDEX events_by_end ON events ("end")
    """,
    """
    ALTER TABLE predictions ADD COLUMN heat TEXT NOT NULL DEFAULT '{}';
    ALTER TABLE predictions ADD COLUMN profile TEXT NOT NULL DEFAULT '[]';
    -- Only the newest of each rig.
    CREATE TABLE forecasts (
        rig TEXT PRIMARY KEY,
        time REAL NOT NULL,
        times TEXT NOT NULL,
        targets TEXT NOT NULL
    )
    """,
    f"""
    {COMPACTED};
    CREATE INDEX chunks_by_time ON chunks (layout, "end", start);
    CREATE INDEX chunks_by_number ON chunks (source, last)
    """,
)

QUALITIES = tuple(Quality)
_CODES = {quality: code for code, quality in enumerate(QUALITIES)}


class Rolled(NamedTuple):
    """One channel in a rollup: the count of good readings, their mean and their extremes.

    `bad` is the first reading that was not good. Each pair has its time first.
    """

    good: int
    mean: float | None
    low: tuple[float, float] | None
    high: tuple[float, float] | None
    bad: tuple[float, Quality] | None


class Rollup(NamedTuple):
    """A summary of the scans from `time` to `last`, which have no gap between them."""

    time: float
    last: float
    channels: tuple[str, ...]
    rolled: tuple[Rolled, ...]


Unpacked = tuple[tuple[float | None, ...], tuple[float | None, ...], tuple[Quality, ...]]


def pack(scan: Scan) -> bytes:
    """Packs a scan's readings for one row of the store.

    The raw values come first, then the values, as little-endian doubles with NaN for none. One byte
    for each quality follows.
    """
    raw = _packed_numbers(scan.raw)
    values = raw if scan.values is scan.raw else _packed_numbers(scan.values)
    return raw + values + _packed_qualities(scan.qualities)


def _packed_numbers(numbers: tuple[float | None, ...]) -> bytes:
    try:
        return struct.pack(f"<{len(numbers)}d", *numbers)
    except struct.error:  # there is a None, which is rare enough not to look for first
        return struct.pack(f"<{len(numbers)}d", *(math.nan if x is None else x for x in numbers))


@lru_cache(maxsize=256)
def _packed_qualities(qualities: tuple[Quality, ...]) -> bytes:
    return bytes(map(_CODES.__getitem__, qualities))


def unpack(packed: bytes) -> Unpacked:
    """The raw values, the values and the qualities that `pack` packed."""
    count = len(packed) // 17
    doubles = struct.unpack_from(f"<{2 * count}d", packed)
    numbers = tuple(None if math.isnan(number) else number for number in doubles)
    return numbers[:count], numbers[count:], tuple(QUALITIES[code] for code in packed[-count:])
