"""Reading the store, from any process, without holding up the recorder."""

import json
import math
import sqlite3
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple, Self

from daq.database import open_for_reading
from daq.results import Estimate, Event, Explanation, Forecast, Prediction, Summary
from daq.store.hours import Row, prediction_of, unpack_rows, widest_step
from daq.store.scans import ScanQueries, unpacking
from daq.store.schema import COMPACTED, HOUR, MIGRATIONS, MINUTE, ROLLUP

# What lets a store that no recorder has migrated yet be read, for those before each version.
_STAND_INS = {
    3: "CREATE TEMP VIEW predictions AS SELECT *, '{}' heat, '[]' profile FROM main.predictions",
    4: COMPACTED.replace("CREATE TABLE", "CREATE TEMP TABLE"),
}
_ROWS = "SELECT time, idle, targets, figures, heat, profile FROM predictions WHERE rig = :rig"
_HOURS = "SELECT start, NULL, NULL, NULL, NULL, NULL FROM hours WHERE rig = :rig"


class Gap(NamedTuple):
    """Records of a device or a monitor that their journal no longer had when the store asked."""

    name: str
    source: str
    first: int
    last: int


class Position(NamedTuple):
    """The store has every scan of the journal `source` up to number `seq`."""

    source: str
    device: str
    seq: int


class StoreReader(ScanQueries):
    """Reads a store. It never holds up the recorder, so the daemon may be running.

    Times are seconds since 1970 UTC, and a span is ``start < time <= end``. This example first
    makes a small store, as the daemon would:

    >>> from pathlib import Path
    >>> from daq.scan import Quality, Reading, Scan
    >>> from daq.store import Store, StoreReader
    >>> air = Reading(raw=107.79, value=20.0, quality=Quality.GOOD)
    >>> with Store(Path("store.sqlite")) as store:
    ...     store.append([Scan.of("logger", time, [("air", air)]) for time in (60, 120)], [], {})
    >>> with StoreReader(Path("store.sqlite")) as store:
    ...     for scan in store.scans(start=60):
    ...         for channel, (raw, value, quality) in scan.readings():
    ...             print(scan.time, channel, raw, value, quality)
    120.0 air 107.79 20.0 good
    """

    def __init__(self, path: Path) -> None:
        self._db = self._open(path)

    def _open(self, path: Path) -> sqlite3.Connection:
        db = open_for_reading(path, "store", len(MIGRATIONS))
        (version,) = db.execute("PRAGMA user_version").fetchone()
        for since, script in _STAND_INS.items():
            if 0 < version < since:
                db.executescript(script)
        return db

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def meta(self) -> dict[str, str]:
        """What the store says about itself, such as its site and the origin of its data."""
        return dict(self._db.execute("SELECT key, value FROM meta"))

    def size(self) -> int:
        """The size of the store in bytes."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(self._db.execute(query).fetchone()[0])

    def positions(self) -> list[Position]:
        """The position in every device journal, in the order that they were first heard from."""
        query = "SELECT source, name, complete FROM sources WHERE kind = 'scans' ORDER BY id"
        return [Position(*row) for row in self._db.execute(query)]

    def gaps(self) -> list[Gap]:
        """The runs of records that never reached the store."""
        query = (
            "SELECT name, sources.source, first, last FROM gaps JOIN sources ON id = gaps.source"
        )
        return [Gap(*row) for row in self._db.execute(query)]

    def predictions(
        self, rig: str, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[Prediction]:
        """A rig's predictions in a span, in order of time."""
        return (prediction_of(rig, row) for row in self._rows(rig, start, end, "whole"))

    def prediction_outline(
        self, rig: str, start: float, end: float, step: float
    ) -> Iterator[tuple[Prediction, float | None]]:
        """Enough of a rig's predictions for a chart with this `step`.

        Each comes with the longest time step since the prediction before it in the outline, so that
        gaps can be found. That is None where the predictions are not thinned.
        """
        for row in self.prediction_rows(rig, start, end, step):
            yield prediction_of(rig, row[:6]), widest_step(row)

    def prediction_rows(self, rig: str, start: float, end: float, step: float) -> Iterator[Row]:
        """The rows of `prediction_outline`, not yet parsed."""
        finest = "outline" if step >= ROLLUP else "minutes, whole" if step >= MINUTE else "whole"
        return self._rows(rig, start, end, f"coalesce({finest}, outline)")

    def latest_prediction(self, rig: str, end: float = math.inf) -> Prediction | None:
        """A rig's last prediction at or before `end`."""
        query = f"SELECT * FROM ({_ROWS} AND time <= :end ORDER BY time DESC LIMIT 1) UNION ALL"
        query += f" SELECT * FROM ({_HOURS} AND start <= :end ORDER BY start DESC LIMIT 2)"
        listed = self._db.execute(query, {"rig": rig, "end": end}).fetchall()
        rows = [row for row in listed if row[2] is not None]
        for start in (row[0] for row in listed if row[2] is None):
            if not rows or start + HOUR > rows[-1][0]:
                rows += [row for row in self._hour(rig, start, "whole") if row[0] <= end]
                rows.sort(key=lambda row: row[0])
        return prediction_of(rig, rows[-1]) if rows else None

    def forecast(self, rig: str) -> Forecast | None:
        """A rig's newest forecast."""
        query = "SELECT time, times, targets FROM forecasts WHERE rig = ?"
        for time, times, targets in self._db.execute(query, (rig,)).fetchall():
            courses = {
                role: tuple(point and Estimate(*point) for point in course)
                for role, course in json.loads(targets).items()
            }
            return Forecast(rig, time, tuple(json.loads(times)), courses)
        return None

    def events(self, since: float = -math.inf, also: Sequence[str] = ()) -> list[Event]:
        """The events that are open, ended after `since` or are named in `also`, oldest first."""
        where = '"end" IS NULL OR "end" > ? OR id IN (SELECT value FROM json_each(?))'
        return self._events(where, (since, json.dumps(also)))

    def event(self, key: str) -> Event | None:
        """The event whose id is `key`."""
        return next(iter(self._events("id = ?", (key,))), None)

    def alarm_ids(self) -> list[str]:
        """The ids of all alarms, open or ended."""
        return [key for (key,) in self._db.execute("SELECT id FROM events WHERE level = 'alarm'")]

    def revision(self) -> int:
        """A number that goes up whenever an event is written."""
        return int(self._db.execute("SELECT coalesce(max(revision), 0) FROM events").fetchone()[0])

    def events_after(self, revision: int) -> list[Event]:
        """The events that are open or were written after `revision`, in the order raised."""
        changed = 'SELECT id FROM events WHERE "end" IS NULL OR revision > ?'
        return self._events(f"id IN ({changed})", (revision,))

    def summaries(self) -> list[Summary]:
        """Each rig's newest error statistics and figures."""
        rows = self._db.execute("SELECT rig, time, targets, figures FROM summaries ORDER BY rig")
        return [
            Summary(rig, time, json.loads(targets), json.loads(figures))
            for rig, time, targets, figures in rows
        ]

    def _events(self, where: str, arguments: tuple[object, ...]) -> list[Event]:
        rows = self._db.execute(
            'SELECT id, rig, level, cause, channels, explanations, start, raised, "end", message'
            f" FROM events WHERE {where} ORDER BY raised, id",
            arguments,
        )
        return [
            Event(
                key,
                rig,
                level,
                cause,
                tuple(json.loads(channels)),
                start,
                raised,
                end,
                message,
                explanations=_explanations(why),
            )
            for key, rig, level, cause, channels, why, start, raised, end, message in rows
        ]

    def _rows(self, rig: str, start: float, end: float, column: str) -> Iterator[Row]:
        """A prediction that was made again takes the place of the one in its hour's chunk."""
        query = f"{_ROWS} AND time > :start AND time <= :end UNION ALL"
        query += f" {_HOURS} AND start > :start - {HOUR} AND start <= :end ORDER BY 1"
        listed = self._db.execute(query, {"rig": rig, "start": start, "end": end})
        for hour, group in groupby(listed, key=lambda row: row[0] // HOUR * HOUR):
            in_hour = list(group)
            rows = [row for row in in_hour if row[2] is not None]
            if len(rows) < len(in_hour):
                by_time = {row[0]: row for row in [*self._hour(rig, hour, column), *rows]}
                rows = [by_time[time] for time in sorted(by_time) if start < time <= end]
            yield from rows

    def _hour(self, rig: str, start: float, column: str) -> list[Row]:
        query = f"SELECT {column} FROM hours WHERE rig = ? AND start = ?"
        (packed,) = self._db.execute(query, (rig, start)).fetchone()
        with unpacking():
            return unpack_rows(packed) if packed else []


def _explanations(text: str) -> tuple[Explanation, ...]:
    return tuple(
        Explanation(cause, tuple(names), *rest) for cause, names, *rest in json.loads(text)
    )
