"""Reading the store, from any process, without holding up the recorder."""

import json
import math
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, Self

from daq.database import open_for_reading
from daq.results import Comparison, Estimate, Event, Explanation, Forecast, Prediction, Summary
from daq.scan import Scan
from daq.store.schema import MIGRATIONS, unpack

_SCANS = """
    SELECT device, time, channels, readings, sources.source, seq
    FROM scans JOIN layouts ON layouts.id = layout JOIN sources ON sources.id = scans.source
"""


class Position(NamedTuple):
    """How far the store has everything from one of a device's journals."""

    source: str
    device: str
    seq: int


class StoreReader:
    """Queries. Times are seconds since 1970 UTC, and a span is ``start < time <= end``."""

    def __init__(self, path: Path) -> None:
        self._db = self._open(path)

    def _open(self, path: Path) -> sqlite3.Connection:
        return open_for_reading(path, "store", len(MIGRATIONS))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._db.close()

    def meta(self) -> dict[str, str]:
        return dict(self._db.execute("SELECT key, value FROM meta"))

    def size(self) -> int:
        """In bytes."""
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(self._db.execute(query).fetchone()[0])

    def positions(self) -> list[Position]:
        """Every device journal, in the order they were first heard from."""
        query = "SELECT source, name, complete FROM sources WHERE kind = 'scans' ORDER BY id"
        return [Position(*row) for row in self._db.execute(query)]

    def scans(
        self, start: float = -math.inf, end: float = math.inf, devices: Collection[str] = ()
    ) -> Iterator[Scan]:
        """The scans of `devices`, or of all, in order of time."""
        own = "WHERE device IN (SELECT value FROM json_each(?))" if devices else ""
        return self._scans(
            f"WHERE layout IN (SELECT id FROM layouts {own}) AND time > ? AND time <= ?"
            " ORDER BY time, device, seq",
            (*[json.dumps(list(devices))] * bool(devices), start, end),
        )

    def scans_after(self, source: str, seq: int, limit: int) -> list[Scan]:
        """A journal's scans after `seq`, as far as the store has them all."""
        where = "WHERE sources.source = ? AND seq > ? AND seq <= complete ORDER BY seq LIMIT ?"
        return list(self._scans(where, (source, seq, limit)))

    def latest_scans(self, end: float = math.inf) -> list[Scan]:
        """The newest scan of each set of channels, oldest first."""
        newest = "SELECT rowid FROM scans WHERE layout = each.id AND time <= ?"
        newest += " ORDER BY time DESC LIMIT 1"
        where = f"WHERE scans.rowid IN (SELECT ({newest}) FROM layouts AS each) ORDER BY time"
        return list(self._scans(where, (end,)))

    def predictions(
        self, rig: str, start: float = -math.inf, end: float = math.inf
    ) -> Iterator[Prediction]:
        return self._predictions("AND time > ? AND time <= ? ORDER BY time", (rig, start, end))

    def latest_prediction(self, rig: str, end: float = math.inf) -> Prediction | None:
        return next(self._predictions("AND time <= ? ORDER BY time DESC LIMIT 1", (rig, end)), None)

    def forecast(self, rig: str) -> Forecast | None:
        query = "SELECT time, times, targets FROM forecasts WHERE rig = ?"
        for time, times, targets in self._db.execute(query, (rig,)).fetchall():
            courses = {
                role: tuple(one and Estimate(*one) for one in course)
                for role, course in json.loads(targets).items()
            }
            return Forecast(rig, time, tuple(json.loads(times)), courses)
        return None

    def events(self, since: float = -math.inf, also: Sequence[str] = ()) -> list[Event]:
        """Those that are open, ended after `since` or named in `also`, in the order raised."""
        where = '"end" IS NULL OR "end" > ? OR id IN (SELECT value FROM json_each(?))'
        return self._events(where, (since, json.dumps(also)))

    def event(self, key: str) -> Event | None:
        return next(iter(self._events("id = ?", (key,))), None)

    def alarm_ids(self) -> list[str]:
        return [key for (key,) in self._db.execute("SELECT id FROM events WHERE level = 'alarm'")]

    def revision(self) -> int:
        """A number that goes up whenever an event is written."""
        return int(self._db.execute("SELECT coalesce(max(revision), 0) FROM events").fetchone()[0])

    def events_after(self, revision: int) -> list[Event]:
        """Those that are open or were written after `revision`, in the order raised."""
        changed = 'SELECT id FROM events WHERE "end" IS NULL OR revision > ?'
        return self._events(f"id IN ({changed})", (revision,))

    def summaries(self) -> list[Summary]:
        rows = self._db.execute("SELECT rig, time, targets, figures FROM summaries ORDER BY rig")
        return [
            Summary(rig, time, json.loads(targets), json.loads(figures))
            for rig, time, targets, figures in rows
        ]

    def _scans(self, clauses: str, arguments: tuple[object, ...]) -> Iterator[Scan]:
        layouts: dict[str, tuple[str, ...]] = {}
        for device, time, channels, packed, source, seq in self._db.execute(
            _SCANS + clauses, arguments
        ):
            if channels not in layouts:
                layouts[channels] = tuple(json.loads(channels))
            yield Scan(device, time, layouts[channels], *unpack(packed), source, seq)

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

    def _predictions(self, clauses: str, arguments: tuple[object, ...]) -> Iterator[Prediction]:
        # All of its columns, for a store that no recorder has migrated yet lacks the last two.
        query = f"SELECT * FROM predictions WHERE rig = ? {clauses}"
        for rig, time, idle, targets, figures, *inside in self._db.execute(query, arguments):
            heat, profile = map(json.loads, inside or ("{}", "[]"))
            comparisons = {role: Comparison(*row) for role, row in json.loads(targets).items()}
            estimates = {name: Estimate(*row) for name, row in json.loads(figures).items()}
            yield Prediction(
                rig, time, comparisons, estimates, idle, heat=heat, profile=tuple(profile)
            )


def _explanations(text: str) -> tuple[Explanation, ...]:
    return tuple(
        Explanation(cause, tuple(names), *rest) for cause, names, *rest in json.loads(text)
    )
